"""Where the series of a clustering are heading, one by one and cluster by cluster.

The worker describes the job's own clusters with this, and the API those of any other k.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from app.schemas.clustering_distances import Compare
from app.schemas.clustering_results import ClusterForecast, SeriesHeading, SeriesStatus
from app.schemas.densities import Quantile

Numbers = NDArray[np.float64]
Labels = NDArray[np.int64]

MEDIAN = 1
"""The column of an outlook that holds the median. The mean comes before it, and the quantiles after."""
ENDING = -0.9
"""A series with this growth or less is as good as gone."""

# Just under the top of the bounded scale, where growth would be infinite.
_HIGHEST_BOUNDED = 2 - 1e-12


def to_bounded(growth: Numbers) -> Numbers:
    """Turn a/b − 1 into 2(a − b)/(|a| + b)."""
    return np.asarray(2 * growth / (np.abs(1 + growth) + 1))


def from_bounded(bounded: Numbers) -> Numbers:
    """Turn 2(a − b)/(a + b) into a/b − 1."""
    bounded = np.minimum(bounded, _HIGHEST_BOUNDED)
    return 2 * bounded / (2 - bounded)


@dataclass(frozen=True)
class Headings:
    """The forecasts of the series that were clustered, in input order and in the terms of `compare`."""

    outlooks: Numbers
    """A row for each series: its mean, its median, then its quantiles. NaN where it has a status."""
    statuses: Sequence[SeriesStatus | None]
    probabilities: Sequence[float]
    compare: Compare
    bounded: bool

    @property
    def medians(self) -> Numbers:
        """Return each series' median forecast, with NaN where it has a status."""
        return self.outlooks[:, MEDIAN]

    @cached_property
    def is_measured(self) -> NDArray[np.bool_]:
        """Tell for each series whether it has a forecast."""
        return ~np.isnan(self.medians)

    @cached_property
    def is_ordinary(self) -> NDArray[np.bool_]:
        """Tell for each series whether it has a forecast and is not ending. The others stand apart."""
        return self.medians > ENDING if self.bounded else self.is_measured

    @cached_property
    def as_compared(self) -> Numbers:
        """Return the outlooks on the scale on which distances were taken."""
        return to_bounded(self.outlooks) if self.bounded else self.outlooks

    def of_series(self, position: int) -> SeriesHeading | None:
        """Give the forecast of one series, or None if its growth has no meaning."""
        if not self.is_measured[position]:
            return None
        _, median, *values = self.outlooks[position].tolist()
        return SeriesHeading(median=median, quantiles=self._quantiles(values))

    def averages(self, labels: Labels) -> Numbers:
        """Average the outlooks of each cluster's measured members. A cluster without any gets zeros."""
        totals = np.zeros((labels.max() + 1, self.outlooks.shape[1]))
        np.add.at(totals, labels[self.is_measured], self.as_compared[self.is_measured])
        means = totals / np.maximum(self.measured(labels), 1)[:, None]
        return from_bounded(means) if self.bounded else means

    def measured(self, labels: Labels) -> Labels:
        """Count each cluster's members that have a forecast."""
        return np.bincount(labels[self.is_measured], minlength=labels.max() + 1)

    def of_clusters(self, labels: Labels) -> list[ClusterForecast]:
        """Give the forecast of each cluster, by id."""
        counts = self.measured(labels).tolist()
        lowest = np.full(len(counts), np.nan)
        highest = np.full(len(counts), np.nan)
        np.fmin.at(lowest, labels, self.medians)
        np.fmax.at(highest, labels, self.medians)
        return [
            ClusterForecast(
                mean=mean,
                median=median,
                quantiles=self._quantiles(values),
                measured=counts[cluster],
                lowest_median=lowest[cluster] if counts[cluster] else None,
                highest_median=highest[cluster] if counts[cluster] else None,
            )
            for cluster, (mean, median, *values) in enumerate(self.averages(labels).tolist())
        ]

    def _quantiles(self, values: Sequence[float]) -> list[Quantile]:
        pairs = zip(self.probabilities, values, strict=True)
        return [Quantile(probability=probability, value=value) for probability, value in pairs]
