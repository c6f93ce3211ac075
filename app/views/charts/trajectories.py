"""The past and the forecast of a clustering's series, in the terms in which they were compared.

A clustering compares a total over a window of steps with a base. So a trajectory is the running total over
that window: an index on which the base is 100 under `growth`, less the base under `change`, and as it is
under `level`. That keeps the season out of the picture, and it ends at the figure that the result gives.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from app.calendar.panel import Series
from app.clusters.headings import MEDIAN
from app.views.charts.thinning import Numbers
from app.views.charts.time_axis import x_of

BASE_INDEX = 100
_PAST_HORIZONS = 2
_FEWEST_PAST_STEPS = 12


@dataclass(frozen=True)
class Comparison:
    """What a clustering compared. The names are those of the options of `forecast_density`."""

    compare: str
    horizon: int
    window: int
    base_lag: int

    @classmethod
    def of(cls, distance: Mapping[str, Any]) -> Self:
        """Read a result's `distance`. Release 0.1.0 compared the value at the horizon with the last one."""
        horizon = distance["horizon"]
        return cls(distance["compare"], horizon, distance.get("window", 1), distance.get("base_lag", horizon))

    @property
    def past(self) -> int:
        """How many steps of the past a trajectory has by default: the base, and enough to see a trend."""
        return max(_PAST_HORIZONS * self.horizon, self.base_lag + self.window, _FEWEST_PAST_STEPS)

    @property
    def neutral(self) -> float | None:
        """Where a trajectory lies if it is at its base. None under `level`, which has no base."""
        return {"growth": BASE_INDEX, "change": 0}.get(self.compare)

    def on_scale(self, outlook: Numbers) -> Numbers:
        """Put forecasts that are in the terms of `compare` on the scale of the trajectories."""
        return BASE_INDEX * (1 + outlook) if self.compare == "growth" else outlook


@dataclass(frozen=True)
class Member:
    """One series of a cluster, with its forecast in its own unit."""

    series: Series
    means: Numbers
    """For each step up to the horizon."""
    widths: Numbers
    """For each step: the gap between its outermost quantiles."""
    outlook: Numbers
    """Its row of `Headings.outlooks`."""


@dataclass(frozen=True)
class Trajectories:
    """Those of one cluster. Columns are steps: those of the past, lined up by their ends, then the future."""

    ids: list[str]
    members: Numbers
    """A row for each of `ids`, with NaN where it has no value. Each ends at its own median forecast."""
    typical: Numbers
    """Their median, which ends at the cluster's median forecast."""
    quantiles: Numbers
    """A row for each probability, from the last step of the past on. Each ends at the cluster's quantile."""

    def fan_values(self, shown: NDArray[np.bool_]) -> Numbers:
        """Return every value that the typical line and the quantiles have in the columns `shown`."""
        values = np.append(self.typical[shown], self.quantiles[:, shown[-self.quantiles.shape[1] :]])
        return values[~np.isnan(values)]

    def envelope(self, shown: NDArray[np.bool_], probabilities: Sequence[float]) -> Numbers:
        """Return these quantiles of the members in each column `shown` that most have, end to end."""
        columns = self.members[:, shown & ~np.isnan(self.typical)]
        return np.ravel(np.nanquantile(columns, probabilities, axis=0) if columns.size else columns)


def trace_cluster(
    members: Sequence[Member], outlook: Numbers, comparison: Comparison, past: int
) -> Trajectories:
    """Work out a cluster's trajectories over `past` steps and the horizon. `outlook` is the cluster's own.

    A result has the distribution of the running total at the horizon alone. On the way there, the fan opens
    as the sum of the members' ranges at each step does.
    """
    horizon = comparison.horizon
    paths = np.array([_running_total(member, comparison, past) for member in members])
    openings = np.array([_opening(member.widths, comparison.window) for member in members])
    medians = comparison.on_scale(np.array([member.outlook[MEDIAN] for member in members]))
    paths[:, -horizon:] += openings * (medians - paths[:, -1])[:, None]

    typical = _median_where_known(paths)
    opening = np.median(openings, axis=0)
    median, *ends = comparison.on_scale(outlook[MEDIAN:])
    typical[-horizon:] += opening * (median - typical[-1])
    quantiles = typical[-horizon - 1 :] + np.outer(np.array(ends) - median, np.append(0, opening))
    if comparison.compare == "growth" and min(ends, default=0) >= 0:
        quantiles = np.maximum(quantiles, 0)
    return Trajectories([member.series.id for member in members], paths, typical, quantiles)


def shared_x(series: Sequence[Series], past: int, horizon: int) -> tuple[Numbers, int]:
    """Return the x of the trajectories' columns, from the commonest end, and how many end elsewhere."""
    ends = [float(x_of(one.timeline, [len(one.values) - 1])[0]) for one in series]
    ((end, count),) = Counter(ends).most_common(1)
    usual = series[ends.index(end)]
    return x_of(usual.timeline, len(usual.values) + np.arange(-past, horizon)), len(series) - count


def _running_total(member: Member, comparison: Comparison, past: int) -> Numbers:
    """Return a member's last `past` totals and those of its mean forecast, set against its base."""
    window = comparison.window
    values = np.append(member.series.values, member.means)
    means = _running_means(values, window, past + comparison.horizon)
    if comparison.compare == "level":
        return window * means
    base = _base(member, comparison, last_mean=means[-1])
    return BASE_INDEX * means / base if comparison.compare == "growth" else window * (means - base)


def _running_means(values: Numbers, window: int, count: int) -> Numbers:
    """Return the last `count` means over `window` steps. One that lacks most of its values is NaN."""
    means = np.full(count, np.nan)
    tail = values[-(count + window - 1) :]
    if len(tail) >= window:
        totals = sliding_window_view(np.nan_to_num(tail), window).sum(axis=1)
        known = sliding_window_view(~np.isnan(tail), window).sum(axis=1)
        np.divide(totals, known, out=means[-len(totals) :], where=2 * known > window)
    return means


def _base(member: Member, comparison: Comparison, last_mean: float) -> float:
    """Return the mean of a member's base, or NaN if nothing can be set against it.

    Where the job had to look elsewhere for a base, the one that it took follows from its mean forecast.
    """
    stop = max(len(member.series.values) + comparison.horizon - comparison.base_lag, 0)
    values = member.series.values[max(stop - comparison.window, 0) : stop]
    known = values[~np.isnan(values)]
    mean_outlook = float(member.outlook[0])
    if comparison.compare == "change":
        return float(known.mean()) if len(known) else last_mean - mean_outlook / comparison.window
    if known.sum() > 0:
        return float(known.mean())
    return last_mean / (1 + mean_outlook) if last_mean > 0 and mean_outlook > -1 else np.nan


def _opening(widths: Numbers, window: int) -> Numbers:
    """Return how wide a running total's range is at each step ahead, as a share of that at the horizon."""
    totals = np.convolve(widths, np.ones(min(window, len(widths))))[: len(widths)]
    return totals / totals[-1] if totals[-1] > 0 else np.arange(1, len(widths) + 1) / len(widths)


def _median_where_known(paths: Numbers) -> Numbers:
    """Return the median of each column in which at least half the rows have a value, and else NaN."""
    enough = 2 * np.count_nonzero(~np.isnan(paths), axis=0) >= len(paths)
    median = np.full(paths.shape[1], np.nan)
    median[enough] = np.nanmedian(paths[:, enough], axis=0)
    return median
