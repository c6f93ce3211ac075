"""Points out numbers, such as -999, that probably stand for a missing value. Only the user can say."""

import numpy as np

from app.calendar.panel import Panel
from app.ingest.report import Report, shown
from app.words import counted

_NINES = [
    float("9" * whole + "." + "9" * decimals)
    for whole in range(9)
    for decimals in range(4)
    if whole + decimals
]
_LOW = [-1, -32768, -8888, -888, *(-number for number in _NINES)]
_HIGH = [number for number in _NINES if number >= 99]
_MOST_EXAMINED = 500


def warn_of_sentinels(panel: Panel, report: Report) -> None:
    """Warn of each usual mark for no value that is some series' extreme, and stands apart from the rest."""
    values = panel.values[0 : int(panel.lengths.sum())]
    found: dict[float, tuple[int, str]] = {}
    for extreme, suspects in ((np.fmin, _LOW), (np.fmax, _HIGH)):
        extremes = extreme.reduceat(values, panel.offsets)
        for index in np.flatnonzero(np.isin(extremes, suspects))[:_MOST_EXAMINED].tolist():
            series = values[panel.offsets[index] :][: panel.lengths[index]]
            mark = float(extremes[index])
            count = int(np.count_nonzero(series == mark))
            others = series[(series != mark) & ~np.isnan(series)]
            if len(others) > 2 and _stands_apart(mark, count, others):
                total, first = found.get(mark, (0, panel.ids[index]))
                found[mark] = total + count, first
    for mark, (count, first) in list(found.items())[:10]:
        report.warn(
            "suspected_missing",
            f"{mark:.12g} lies far from the other values, and is often written where a value is missing. It "
            f"was kept as a number in {counted(count, 'cell')}, starting in series {shown(first)}. If it "
            f"means that there is no value, set `missing` to {mark:.12g}.",
        )


def _stands_apart(mark: float, count: int, others: np.ndarray) -> bool:
    """Tell whether a mark is the only negative value, or lies further from the others than they span."""
    low = float(others.min())
    high = float(others.max())
    if mark < 0 <= low:
        return mark <= -99 or (count > 1 and (high > 1 or mark != -1))
    return abs(mark) >= 99 and max(low - mark, mark - high) > 2 * (high - low)
