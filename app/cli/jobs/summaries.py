"""What a result says in a few lines, for the kinds whose table alone would hide it."""

import shutil
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from app.cli.jobs.tables import aligned, number

_UNITS = {
    "P1Y": "year",
    "P3M": "quarter",
    "P1M": "month",
    "P1W": "week",
    "P1D": "day",
    "weekday": "weekday",
    "PT1H": "hour",
}
_TERMS = {"growth": "growth", "change": "change from the last value", "level": "level"}


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def groups(result: Any, frequency: str | None, most_ids: int) -> Iterator[str]:
    """A clustering's groups, where each is heading, and its members from the most typical down."""
    if result["compare"]:
        ahead = counted(result["horizon"], _UNITS.get(frequency or "", "step"))
        basis = f"the {_TERMS[result['compare']]} that is forecast {ahead} ahead"
    else:
        basis = f"the distance {result['distance']['name']}"
    yield f"{counted(result['k'], 'group')}, by {basis}:"
    members = defaultdict(list)
    for entry in sorted(result["series"], key=lambda entry: -(entry["silhouette"] or 0)):
        members[entry["cluster"]].append(entry["id"])
    for cluster in result["clusters"]:
        facts = [f"{cluster['size']} series"]
        if cluster["forecast"]:
            facts.append(_heading(cluster["forecast"], result["compare"]))
        facts += [
            f"{name} {cluster[name]:.2f}" for name in ("silhouette", "stability") if cluster[name] is not None
        ]
        yield ""
        yield f"Group {cluster['id']}: {', '.join(facts)}"
        if ids := members[cluster["id"]][:most_ids]:
            rest = cluster["size"] - len(ids)
            yield from _wrapped([*ids, f"and {rest:,} more"] if rest else ids)


def strengths(result: Any, most_rows: int) -> Iterator[str]:
    """How much of each series of a decomposition is trend, and how much is each season."""
    entries = [entry for entry in result["series"] if not entry["error"]]
    periods = sorted({season["period"] for entry in entries[:most_rows] for season in entry["seasonal"]})
    rows = []
    for entry in entries[:most_rows]:
        seasons = {season["period"]: season["strength"] for season in entry["seasonal"]}
        values = [entry["trend_strength"], *map(seasons.get, periods)]
        rows.append([entry["id"], *("" if value is None else str(round(value, 3)) for value in values)])
    yield from aligned(["id", "trend_strength", *(f"strength_{period}" for period in periods)], rows)
    if len(entries) > most_rows:
        yield f"… {most_rows:,} of {len(entries):,} series."
    yield ""


def _heading(forecast: Any, compare: str) -> str:
    def amount(value: float) -> str:
        if compare == "growth":
            return f"{value:+,.1%}"
        return "+" * (compare == "change" and value >= 0) + number(value)

    quantiles = {quantile["probability"]: quantile["value"] for quantile in forecast["quantiles"]}
    heading = f"heading {'for ' * (compare == 'level')}{amount(forecast['median'])}"
    if 0.1 in quantiles and 0.9 in quantiles:
        return f"{heading} (80% between {amount(quantiles[0.1])} and {amount(quantiles[0.9])})"
    return heading


def _wrapped(ids: Sequence[str]) -> Iterator[str]:
    """A line breaks between ids, and never inside one."""
    width, line = min(shutil.get_terminal_size().columns, 120), f"  {ids[0]}"
    for id in ids[1:]:
        if len(line) + len(id) + 3 > width:
            yield f"{line};"
            line = f"  {id}"
        else:
            line += f"; {id}"
    yield line
