"""A clustering in plain words: its summary, and the series that it could not measure."""

from collections.abc import Sequence
from typing import Literal

from app.clusters.headings import Headings
from app.words import counted
from worker.engine.density.heading import STATUS_REASONS
from worker.engine.notes import warn

Distinct = Literal["all", "some", "none"]
"""How many of a partition's clusters stand apart from their neighbours."""

_BANDS = {
    "growth": "bands from faster to slower growth",
    "change": "bands from rising to falling",
    "level": "bands from higher to lower",
}


def continuum(headings: Headings | None) -> str:
    """Say what the clusters are where there are no clear groups."""
    return _BANDS[headings.compare] if headings else "slices of a continuum"


def summarize(count: int, k: int, compared: str, distinct: Distinct | None, headings: Headings | None) -> str:
    """Write the result's `summary`. `distinct` is None where it was not judged."""
    summary = f"{count:,} series in {counted(k, 'group')}, by {compared}."
    if distinct is None:
        return summary
    if distinct == "all":
        return f"{summary} The series fall into distinct groups."
    if distinct == "some":
        return f"{summary} Some groups are distinct, and the others are {continuum(headings)}."
    has_outsiders = headings is not None and not headings.is_ordinary.all()
    aside = "Apart from series that start or stop, the" if has_outsiders else "The"
    return f"{summary} {aside} groups are not distinct: they are {continuum(headings)}."


def warn_of_statuses(ids: Sequence[str], headings: Headings) -> None:
    """Sum up the series whose growth has no meaning, in a sentence for each kind."""
    for status, reason in STATUS_REASONS.items():
        named = [id for id, own in zip(ids, headings.statuses, strict=True) if own == status]
        if named:
            verb = "is" if len(named) == 1 else "are"
            warn(
                f"{status}_series",
                f"{len(named):,} of {len(ids):,} series {verb} {status}, with {reason}. Such series are "
                f"grouped, but have no growth to report. The first is {named[0]!r}.",
            )
