"""Ward's method with a pull towards compact regions (Chavent, Kuentz-Simonet, Labenne and Saracco 2018).

A cluster's inertia is Σ d² / (2n·size) over its ordered pairs, with d² = (1 − α)·D₀² + α·D₁² and both
matrices scaled by their maxima. Heights are the increases in inertia, as in R's ClustGeo. The kernels spare
the temporary copies of the matrices that array expressions would make.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.cluster import hierarchy

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.cluster.condensed import series_count
from worker.engine.cluster.tree import Tree, tree_of
from worker.engine.interrupt import checkpoint
from worker.engine.jit import kernel

ALPHAS = tuple(step / 10 for step in range(11))
_FEATURE_SHARE_KEPT = 0.9
_ROUNDING = 1e-12


@dataclass(frozen=True)
class TradeOff:
    """The tree at one α, and the shares of the inertia in features and in space that its clusters explain."""

    alpha: float
    explained_feature: float
    explained_space: float
    tree: Tree


def spatial_ward(features: FloatArray, places: FloatArray, alpha: float) -> Tree:
    """Build Ward's tree on a mix of two condensed matrices.

    `alpha` is the weight of `places`, from 0 to 1.
    """
    mixed = np.empty_like(features)
    _mix(
        features,
        math.sqrt(1 - alpha) / _largest(features),
        places,
        math.sqrt(alpha) / _largest(places),
        mixed,
    )
    linkage = hierarchy.linkage(mixed, "ward")
    linkage[:, 2] = linkage[:, 2] ** 2 / (2 * series_count(features))
    return tree_of(linkage)


def trade_off_curve(features: FloatArray, places: FloatArray, k: int) -> list[TradeOff]:
    """Build the tree for α = 0, 0.1, … 1, and measure what its k clusters explain of each inertia."""
    curve = []
    for alpha in ALPHAS:
        checkpoint()
        tree = spatial_ward(features, places, alpha)
        labels = tree.cut(k)
        curve.append(TradeOff(alpha, explained(features, labels), explained(places, labels), tree))
    return curve


def choose_alpha(curve: list[TradeOff]) -> TradeOff:
    """Choose the α that explains most of space, while keeping nine tenths of the features' share at α = 0.

    A tie goes to the least α.
    """
    floor = _FEATURE_SHARE_KEPT * curve[0].explained_feature
    affordable = [point for point in curve if point.explained_feature >= floor]
    most = max(point.explained_space for point in affordable)
    return next(point for point in affordable if point.explained_space >= most - _ROUNDING)


def explained(condensed: FloatArray, labels: IntArray) -> float:
    """Return the share of the inertia that lies between the clusters, or 0 if there is none to explain."""
    sizes = np.bincount(labels)
    squares = np.zeros(len(sizes))
    total = _sum_squares(condensed, labels, squares)
    return max(0.0, 1 - float(np.sum(squares / sizes)) * len(labels) / total) if total else 0.0


def _largest(condensed: FloatArray) -> float:
    return float(condensed.max()) or 1.0


@kernel
def _mix(
    features: FloatArray, feature_weight: float, places: FloatArray, place_weight: float, mixed: FloatArray
) -> None:
    """Fill `mixed` with √((feature_weight · features)² + (place_weight · places)²)."""
    for pair in range(len(mixed)):
        feature = features[pair] * feature_weight
        place = places[pair] * place_weight
        mixed[pair] = math.sqrt(feature * feature + place * place)


@kernel
def _sum_squares(condensed: FloatArray, labels: IntArray, squares: FloatArray) -> float:
    """Add the squared distances within each cluster to `squares`, and return the sum of all."""
    total = 0.0
    pair = 0
    for i in range(len(labels)):
        own = 0.0
        for j in range(i + 1, len(labels)):
            square = condensed[pair] * condensed[pair]
            total += square
            own += square if labels[j] == labels[i] else 0.0
            pair += 1
        squares[labels[i]] += own
    return total
