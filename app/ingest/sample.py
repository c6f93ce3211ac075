"""The sample of real data: World Bank fertility rates, from the copy that statsmodels ships."""

import csv
from importlib.util import find_spec
from pathlib import Path

from app.calendar.frequency import Frequency
from app.calendar.panel import Panel
from app.calendar.timeline import Calendar, Moment

_YEARS = [str(year) for year in range(1960, 2012)]


def sample_panel() -> Panel:
    """Read the births per woman from 1960 to 2011, for each of the 192 series that has every year.

    188 are countries or territories, and four are the World Bank's aggregates, such as "OECD members".
    """
    # Finding a top-level package does not import it, and the API must not load statsmodels.
    package = find_spec("statsmodels")
    assert package is not None
    assert package.origin is not None
    path = Path(package.origin).parent / "datasets" / "fertility" / "fertility.csv"
    with path.open(encoding="utf-8", newline="") as file:
        rows = [row for row in csv.DictReader(file) if all(row[year] for year in _YEARS)]
    return Panel.packed(
        [row["Country Name"] for row in rows],
        [len(_YEARS)] * len(rows),
        [float(row[year]) for row in rows for year in _YEARS],
        calendar=Calendar(Frequency("month", 12), None, "D"),
        starts=Moment.parse(_YEARS[0]).first,
        attributes=[{"code": row["Country Code"]} for row in rows],
    )
