"""Maharaj's (1996) statistic for the hypothesis that two independent series have the same autoregression.

Both are fitted by least squares at the higher of their two orders. A kernel, because each pair has a small
linear system of its own.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from app.limits import MOST_DEFAULT_MAHARAJ_ORDER
from worker.engine.arrays import FloatArray, IntArray
from worker.engine.distance.base import Distance
from worker.engine.distance.entity import Entity
from worker.engine.distance.features import FEWEST_TO_REGRESS, usual_max_order
from worker.engine.distance.prepared import Prepared
from worker.engine.interrupt import checkpoint
from worker.engine.jit import kernel
from worker.engine.prepare.standardize import Standardized, standardize
from worker.engine.regression.autoregression import regress_on_lags, select_autoregression, widest_regression

_PAIRS_PER_CALL = 100_000
# Added to each coefficient's variance, so that two exact fits are a finite distance apart.
_LEAST_VARIANCE = 1e-10


@dataclass(frozen=True)
class Maharaj(Distance):
    """The statistic (π − π′)ᵀ (V + V′)⁻¹ (π − π′), summed over the channels.

    π is a series' autoregressive coefficients, and V their covariance. In a prepared item, a channel's column
    holds its own order and the highest that it can bear, and then a `_fit` for each order from 1.
    """

    max_order: int | None = None

    def settle(self, entities: Sequence[Entity]) -> dict[str, float]:
        """Set `max_order` to `usual_max_order`, within a limit that keeps the items small."""
        return {"max_order": self.max_order or min(usual_max_order(entities), MOST_DEFAULT_MAHARAJ_ORDER)}

    def prepare(self, entity: Entity) -> FloatArray:
        """Fit each channel at every order, since a pair is compared at the higher of its two."""
        entity.require(FEWEST_TO_REGRESS, "The maharaj distance")
        entity.warn_if_flat("its coefficients count as 0")
        return np.column_stack([self._fits(channel) for channel in entity.channels()])

    def between(self, a: Prepared, b: Prepared) -> FloatArray:
        """Return the statistic of each pair."""
        assert self.max_order is not None
        starts = 2 + np.cumsum([_fit_size(order) for order in range(self.max_order + 1)])
        work = np.empty((self.max_order + 1, self.max_order + 1))
        statistics = np.zeros((len(a), len(b)))
        step = _PAIRS_PER_CALL // len(b) + 1
        for channel in range(a.values.shape[1]):
            x = a.channel(channel).matrix()
            y = b.channel(channel).matrix()
            for first in range(0, len(a), step):
                checkpoint()
                _add_statistics(x[first : first + step], y, starts, work, statistics[first : first + step])
        return statistics

    def _fits(self, y: FloatArray) -> FloatArray:
        """Return one channel's column of a prepared item."""
        assert self.max_order is not None
        series = standardize(y)
        own = len(select_autoregression(y, self.max_order, min_order=1).lags)
        highest = len(widest_regression(series, self.max_order, 1).variances) - 1
        fits = [_fit(series, order) for order in range(1, highest + 1)]
        unused = sum(_fit_size(order) for order in range(highest + 1, self.max_order + 1))
        return np.concatenate([[own, highest], *fits, np.zeros(unused)])


def _fit_size(order: int) -> int:
    """Count the numbers that `_fit` gives for an order."""
    return order * (order + 3) // 2


def _fit(series: Standardized, order: int) -> FloatArray:
    """Return the coefficients at this order, and then the lower triangle of their covariance V.

    V = s² (XᵀX)⁻¹, where the regression's factor is that of XᵀX.
    """
    regression = regress_on_lags(series, range(1, order + 1))
    factor = regression.factor[1:-1, 1:-1].copy()
    s2 = regression.variances[-1] * regression.rows / max(regression.rows - order - 1, 1)
    # The data say nothing of a lag that the others determine. Its coefficient is 0, with a variance of 1.
    unknown = np.flatnonzero(factor.diagonal() == 0)
    factor[unknown] = 0.0
    factor[unknown, unknown] = math.sqrt(s2)
    inverse = linalg.lapack.dtrtri(factor, lower=1)[0]
    covariance = s2 * inverse.T @ inverse
    return np.concatenate([regression.solve()[1:], covariance[np.tri(order, dtype=bool)]])


@kernel
def _add_statistics(
    x: FloatArray, y: FloatArray, starts: IntArray, work: FloatArray, out: FloatArray
) -> None:
    """Add each pair's statistic to `out`. The fit of order p begins at `starts[p − 1]` of a row.

    V + V′ is factored as L Lᵀ row by row, and L z = π − π′ is solved on the way. The statistic is zᵀz. `work`
    is room for L, and for z in its last row.
    """
    z = len(work) - 1
    for i in range(len(x)):
        for j in range(len(y)):
            order = int(min(max(x[i, 0], y[j, 0]), x[i, 1], y[j, 1]))
            start = starts[order - 1]
            entry = start + order
            for r in range(order):
                gap = x[i, start + r] - y[j, start + r]
                for c in range(r + 1):
                    rest = x[i, entry] + y[j, entry]
                    entry += 1
                    for k in range(c):
                        rest -= work[r, k] * work[c, k]
                    if c < r:
                        work[r, c] = rest / work[c, c]
                        gap -= work[r, c] * work[z, c]
                    else:
                        work[r, r] = math.sqrt(max(rest, 0.0) + _LEAST_VARIANCE)
                work[z, r] = gap / work[r, r]
                out[i, j] += work[z, r] ** 2
