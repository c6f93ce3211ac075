"""A clustering in plain words: its summary, and the series that it could not measure."""

from collections.abc import Sequence
from typing import Literal

from app.clusters.headings import Headings
from app.schemas.clustering_results import Cluster
from app.words import amount, counted
from worker.engine.density.heading import STATUS_REASONS
from worker.engine.notes import warn

Distinct = Literal["all", "some", "none"]
"""How many of a partition's clusters stand apart from their neighbours."""

_MOST_GROUPS_TOLD = 6
_BANDS = {
    "growth": "bands from faster to slower growth",
    "change": "bands from rising to falling",
    "level": "bands from higher to lower",
}


def continuum(headings: Headings | None) -> str:
    """Say what the clusters are where there are no clear groups."""
    return _BANDS[headings.compare] if headings else "slices of one gradual range"


def summarize(
    clusters: Sequence[Cluster], compared: str, distinct: Distinct | None, headings: Headings | None
) -> str:
    """Write the result's `summary`. `distinct` is None where it was not judged."""
    count = sum(cluster.size for cluster in clusters)
    summary = f"{count:,} series in {counted(len(clusters), 'group')}, by {compared}."
    if headings and len(clusters) <= _MOST_GROUPS_TOLD:
        summary = f"{summary} {_who_goes_where(clusters, headings.compare)}"
    if distinct is None:
        return summary
    if distinct == "all":
        return f"{summary} The series fall into distinct groups."
    if distinct == "some":
        return f"{summary} Some groups are distinct, and the others are {continuum(headings)}."
    has_outsiders = headings is not None and not headings.is_ordinary.all()
    aside = "Apart from series that start or stop, the" if has_outsiders else "The"
    return f"{summary} {aside} groups are not distinct: they are {continuum(headings)}."


def _who_goes_where(clusters: Sequence[Cluster], compare: str) -> str:
    """Give each group's name, size and typical forecast, from the highest forecast down."""

    def median(cluster: Cluster) -> float | None:
        """Return the group's forecast, unless most of its members have none."""
        forecast = cluster.forecast
        return forecast.median if forecast and 2 * (forecast.measured or 0) >= cluster.size else None

    phrases = []
    for cluster in sorted(clusters, key=lambda one: (median(one) is None, -(median(one) or 0))):
        typical = median(cluster)
        is_in_name = typical is None or amount(typical, compare) in str(cluster.name)
        figure = "" if typical is None or is_in_name else f", typically {amount(typical, compare)}"
        phrases.append(f"{cluster.name}: {cluster.size:,} series{figure}.")
    return " ".join(phrases)


def warn_of_statuses(ids: Sequence[str], headings: Headings) -> None:
    """Sum up the series whose growth has no meaning, in a sentence for each kind."""
    for status, reason in STATUS_REASONS.items():
        named = [id for id, own in zip(ids, headings.statuses, strict=True) if own == status]
        if named:
            verb = "has" if len(named) == 1 else "have"
            warn(
                f"{status}_series",
                f"{len(named):,} of {len(ids):,} series {verb} the status `{status}`, which means {reason}. "
                "The base is the past that a forecast is compared with. Such series are grouped, but have no "
                f"growth to report. The first is {named[0]!r}.",
            )
