"""Plain names for clusters, from where they are heading: "Growing fast", "Flat, uncertain", "New"."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from app.clusters.headings import ENDING, MEDIAN, Headings, Labels, Numbers
from app.schemas.clustering_results import SeriesStatus
from app.words import TURNS_NEGATIVE, amount

STATUS_NAMES: dict[SeriesStatus, str] = {
    "new": "New",
    "dead": "Discontinued",
    "idle": "Idle",
    "stale": "No recent data",
    "negative": "Below zero",
}

_ENDING_NAME = "Ending"
_NEGATIVE_NAME = "Turning negative"
# Each name holds from this growth up to the next one's.
_GROWTH_NAMES = {
    -np.inf: _ENDING_NAME,
    ENDING: "Falling very fast",
    -0.4: "Falling fast",
    -0.13: "Falling",
    -0.05: "Falling slowly",
    -0.015: "Flat",
    0.015: "Growing slowly",
    0.05: "Growing",
    0.15: "Growing fast",
    0.65: "Growing very fast",
}
# A change has no scale of its own. It is flat within this share of its range, or of the largest change.
_FLAT_SHARE = 0.05
# A cluster is uncertain if its range is this many times that of the typical series, or of its namesake.
_WIDER_THAN_TYPICAL = 2.0
_WIDER_THAN_NAMESAKE = 1.3
# A kind of member is part of a cluster's name if it makes up this share of it.
_NAMED_SHARE = 0.2


def cluster_names(labels: Labels, headings: Headings | None, ids: Sequence[int] = ()) -> list[str]:
    """Name each cluster, by label. No two names are the same.

    Without forecasts, a name is the cluster's id: its label, unless `ids` gives another.
    """
    ids = ids or range(labels.max() + 1)
    if headings is None:
        return [f"Cluster {id}" for id in ids]
    averages = headings.averages(labels)
    medians = averages[:, MEDIAN]
    measured = headings.measured(labels)
    ranges = _ranges(averages, headings.compare)
    directions = _directions(medians, ranges, headings.compare)
    if headings.compare == "growth":
        # A profit that turns into a loss is not coming to an end.
        negative = np.bincount(labels[headings.medians < TURNS_NEGATIVE], minlength=len(measured))
        for cluster in np.flatnonzero(2 * negative > measured):
            directions[cluster] = _NEGATIVE_NAME
    names = _with_statuses(directions, labels, headings)

    is_plain = (np.array(names) == np.array(directions)) & ~np.isin(names, [_ENDING_NAME, _NEGATIVE_NAME])
    for cluster in np.flatnonzero(is_plain & _is_uncertain(names, ranges, headings)):
        names[cluster] += ", uncertain"

    def figure(cluster: int) -> str:
        has_figure = measured[cluster] and directions[cluster] != _NEGATIVE_NAME
        return amount(medians[cluster], headings.compare) if has_figure else ""

    return _told_apart(_told_apart(names, figure), lambda cluster: f"cluster {ids[cluster]}")


def _ranges(outlooks: Numbers, compare: str) -> Numbers:
    """Measure the width between each row's outer quantiles.

    For growth it is relative to the outcome's size.
    """
    widths: Numbers = np.ptp(outlooks[:, MEDIAN:], axis=1)
    return widths / (1 + np.maximum(outlooks[:, MEDIAN], 0)) if compare == "growth" else widths


def _directions(medians: Numbers, ranges: Numbers, compare: str) -> list[str]:
    """Choose a word or two for each cluster's median."""
    if compare == "growth":
        limits = list(_GROWTH_NAMES)
        return [_GROWTH_NAMES[limits[bisect_right(limits, median) - 1]] for median in medians.tolist()]
    if compare == "level":
        return _by_rank(medians)
    largest = np.abs(medians).max()
    is_flat = np.abs(medians) <= _FLAT_SHARE * np.maximum(ranges, largest)
    names = np.where(is_flat, "Flat", np.where(medians > 0, "Rising", "Falling")).tolist()
    counts = Counter(names)
    for name, steepest in (("Rising", medians.argmax()), ("Falling", medians.argmin())):
        if counts[name] > 1 and names[steepest] == name:
            names[steepest] += " most"
    return list(names)


def _by_rank(levels: Numbers) -> list[str]:
    """Call the clusters low, middle or high, by the order of their levels."""
    last = len(levels) - 1
    if last == 0:
        return ["All series"]
    words = ["Middle"] * len(levels)
    for rank in range(len(levels) // 2):
        words[rank] = "Low"
        words[last - rank] = "High"
    if len(levels) > 3:
        words[0] = "Lowest"
        words[last] = "Highest"
    return [words[rank] for rank in levels.argsort().argsort()]


def _with_statuses(directions: list[str], labels: Labels, headings: Headings) -> list[str]:
    """Name each cluster after its one or two commonest kinds of member: "New", "Growing fast or new"."""
    kinds: list[Counter[str]] = [Counter() for _ in directions]
    for cluster, status in zip(labels.tolist(), headings.statuses, strict=True):
        kinds[cluster][STATUS_NAMES[status] if status else directions[cluster]] += 1
    names = []
    for counts in kinds:
        first, *others = sorted(counts, key=lambda kind: (-counts[kind], kind))
        named = [kind.lower() for kind in others[:1] if counts[kind] >= _NAMED_SHARE * counts.total()]
        names.append(" or ".join([first, *named]))
    return names


def _is_uncertain(names: list[str], ranges: Numbers, headings: Headings) -> NDArray[np.bool_]:
    """Tell whether each cluster's range is wide beside the typical series', or beside its one namesake's."""
    if not headings.is_ordinary.any():
        return np.zeros(len(names), bool)
    typical = np.median(_ranges(headings.outlooks[headings.is_ordinary], headings.compare))
    is_wide = (ranges > _WIDER_THAN_TYPICAL * typical) & (headings.compare != "level")
    namesakes = defaultdict(list)
    for cluster, name in enumerate(names):
        namesakes[name].append(cluster)
    for clusters in namesakes.values():
        if len(clusters) == 2:
            narrow, wide = sorted(clusters, key=lambda cluster: ranges[cluster])
            is_wide[wide] |= ranges[wide] > _WIDER_THAN_NAMESAKE * ranges[narrow]
    return is_wide


def _told_apart(names: list[str], detail: Callable[[int], str]) -> list[str]:
    """Add each cluster's `detail`, in brackets, to the names that are shared."""
    counts = Counter(names)
    details = [detail(cluster) if counts[name] > 1 else "" for cluster, name in enumerate(names)]
    return [f"{name} ({text})" if text else name for name, text in zip(names, details, strict=True)]
