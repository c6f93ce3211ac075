"""Whether clusters of forecasts are distinct groups or bands of a continuum, and how many bands to cut.

Sales panels have one peak and long tails: most series move a little, a few vanish, and a few multiply.
Setting the tails apart earns the best silhouette, beats any even cloud, and tells a buyer nothing about all
the rest. So the questions are asked of the series' median forecasts, which lie on a line.
"""

import math
from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.cluster.scores import Criterion, Score, choose_k, is_lopsided

# A gap holds at most this share of the series in as wide a stretch on either side, and is short of them by
# this many standard deviations of a count.
_GAP_SHARE = 0.5
_GAP_DEVIATIONS = 2.5
# A small panel cannot show that. There an empty gap will do, if each side has this share of all the series.
_SIDE_SHARE = 0.1
# A lump holds more than this share of the series, and their growth differs by more than this much between
# the first and the ninth decile. One that gaps set apart from its neighbours may be wider.
_LARGEST_SHARE = 0.6
_WIDEST_BAND = 0.05
_WIDEST_GROUP = 0.1
# Among bands, a silhouette that is no more than this much better does not earn a further cluster.
_SILHOUETTE_TIE = 0.05


def find_gaps(labels: IntArray, medians: FloatArray) -> list[bool]:
    """Tell for each two neighbouring clusters, from the lowest up, whether a gap lies between their medians.

    A gap is a stretch with far fewer series than one as wide on each side of it, which a distribution with a
    single peak cannot have. Clusters of one series are passed over.
    """
    clusters = [np.sort(medians[labels == cluster]) for cluster in np.flatnonzero(np.bincount(labels) > 1)]
    clusters.sort(key=np.median)
    ordered = np.sort(medians)
    return [_is_gap(lower, upper, ordered) for lower, upper in pairwise(clusters)]


def choose_bands(scores: Mapping[int, Score], growth: FloatArray, by: Criterion) -> int:
    """Choose k as `choose_k` does, but leave no lump, and cut no more bands than the score clearly earns.

    A lump is a cluster that holds most of the series although their growth differs widely. `growth` is each
    series' median, or NaN for one that starts or stops and so belongs to no band.
    """
    known = ~np.isnan(growth)
    partitions = {k: scores[k].labels[known] for k in sorted(scores)}
    ks = _without_lumps(partitions, growth[known])
    best = choose_k({k: scores[k] for k in ks}, by)
    if by != "silhouette" or all(find_gaps(partitions[best], growth[known])):
        return best
    tied = [k for k in ks if scores[k].silhouette >= scores[best].silhouette - _SILHOUETTE_TIE]
    # Merging bands must not make a majority, or enlarge one.
    largest = max(known.sum() / 2, np.bincount(partitions[best]).max())
    return min(k for k in tied if np.bincount(partitions[k]).max() <= largest)


def _is_gap(lower: FloatArray, upper: FloatArray, ordered: FloatArray) -> bool:
    """Tell whether few series lie where two clusters meet.

    They are counted in a stretch half as wide as the clusters' centres are apart. `ordered` has the medians
    of all the series, sorted.
    """
    width = (np.median(upper) - np.median(lower)) / 2
    if width <= 0:
        return False
    border = (np.quantile(lower, 0.9) + np.quantile(upper, 0.1)) / 2
    below = ordered[ordered < border - width / 2]
    above = ordered[ordered > border + width / 2]
    inside = len(ordered) - len(below) - len(above)
    beside = min(_most_within(below, width), _most_within(above, width))
    if inside == 0 and beside >= max(2, _SIDE_SHARE * len(ordered)):
        return True
    return inside <= _GAP_SHARE * beside and beside - inside >= _GAP_DEVIATIONS * math.sqrt(beside + inside)


def _most_within(ordered: FloatArray, width: float) -> int:
    """Count the most of these sorted values that one stretch of this width holds."""
    counts = np.searchsorted(ordered, ordered + width, "right") - np.arange(len(ordered))
    return int(counts.max(initial=0))


def _without_lumps(partitions: Mapping[int, IntArray], growth: FloatArray) -> list[int]:
    """List the k that are worth choosing from. If every one has a lump, it is the first with the smallest."""
    shares = {k: _lump_share(labels, growth) for k, labels in partitions.items()}
    ks = [k for k, share in shares.items() if share == 0] or [min(shares, key=shares.__getitem__)]
    return [k for k in ks if not is_lopsided(partitions[k])] or ks


def _lump_share(labels: IntArray, growth: FloatArray) -> float:
    """Return the share of the series that are in a lump, or 0 if there is none."""
    members = growth[labels == np.bincount(labels).argmax()]
    share = len(members) / len(labels)
    if share <= _LARGEST_SHARE:
        return 0.0
    low, high = np.quantile(members, [0.1, 0.9])
    widest = _WIDEST_GROUP if all(find_gaps(labels, growth)) else _WIDEST_BAND
    return share if high - low > widest else 0.0
