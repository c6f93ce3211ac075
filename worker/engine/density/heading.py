"""Where a series is heading: the total of its simulated future over a window, set against a base in its past.

The window is the `window` steps that end at the horizon, and the base is as many steps, `base_lag` earlier.
With a for the window's total on one path and b for the base's, the heading is the distribution of

    a               level
    a − b           change
    a/b − 1         growth, which if `bounded` is compared as 2(a − b)/(|a| + |b|)
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.density.distances import (
    Compare,
    Metric,
    in_terms_of,
    kernel_density,
    sample_signature,
    signature,
)
from worker.engine.density.grid_density import GridDensity
from worker.engine.density.quantiles import sample_quantiles
from worker.engine.notes import InputError, warn
from worker.engine.prepare.gaps import drop_missing, trim_missing
from worker.engine.prepare.order_statistics import extremes

Status = Literal["new", "dead", "idle", "stale", "negative"]

STATUS_REASONS: dict[Status, str] = {
    "new": "a launch within the base or since",
    "dead": "nothing in the base, since then or ahead",
    "idle": "nothing in the base, and nothing since or probably ahead",
    "stale": "no value since long before the other series end",
    "negative": "a base below zero",
}

# The ends of the bounded scale: something from nothing, and nothing ahead.
_FROM_NOTHING = 2.0
_TO_NOTHING = -2.0
# Under the metrics that compare heights, no density on the bounded scale is kernel_density by less than this.
# A spike would otherwise be as far from everything as it is tall.
_LEAST_BOUNDED_BANDWIDTH = 0.002
# A series is new if it was launched more than this share into its base. Fewer steps are just left out.
_LAUNCHED_SHARE = 0.25
# A series is dead if no more than this share of its paths show anything.
_DEAD_CHANCE = 0.05
# One with no base is new, and not idle, if it has lived since and this share of its paths show something.
_ALIVE_CHANCE = 0.5
# A series is signed if more than this share of its absolute total is negative. Less is stray refunds.
_SIGNED_SHARE = 0.1
# A base this small beside the window is rounding, and would make growth overflow.
_NEGLIGIBLE = 1e-12
_CURVE_ENDS = np.array([0.002, 0.998])
_CURVE_POINTS = 48
_HALF = np.array([0.5])


@dataclass(frozen=True)
class Terms:
    """What is compared with what. The names are those of the options of `forecast_density`."""

    compare: Compare
    horizon: int
    window: int
    base_lag: int
    spread_weight: float = 1.0
    bounded: bool = False

    @property
    def is_from_last_value(self) -> bool:
        """Whether the base is the series' last value."""
        return self.window == 1 and self.base_lag == self.horizon

    @property
    def needs_paths(self) -> bool:
        """Whether the heading is more than the density at the horizon, shifted and scaled."""
        return self.window > 1 or self.bounded


@dataclass(frozen=True)
class Heading:
    """Where one series is heading."""

    signature: FloatArray
    """What distances are taken between."""
    outlook: FloatArray
    """The mean, the median and the quantiles, in the terms of `compare`. NaN where there is a status."""
    status: Status | None = None
    """Why growth has no meaning for it."""
    curve: FloatArray | None = None
    """If it was read from the paths: two rows, of values in the terms of `compare` and of their density."""


def find_heading(
    paths: FloatArray,
    distribution: GridDensity,
    history: FloatArray,
    terms: Terms,
    metric: Metric,
    probabilities: FloatArray,
    is_stale: bool = False,
) -> Heading:
    """Set a series' forecast against its past.

    `paths` is steps by replicates, and `distribution` that of the last step. `history` has NaN where a value
    is missing or was set aside. `probabilities` are those of the outlook's quantiles. `is_stale` says that
    the series stopped long before the others.
    """
    probabilities = np.concatenate([_HALF, probabilities])
    if not terms.needs_paths:
        base = 0.0 if terms.compare == "level" else float(_base(history, terms)[0])
        if not terms.is_from_last_value:
            _check_positive(base, terms)
        compared = in_terms_of(distribution, base, terms.compare)
        outlook = np.concatenate([[compared.mean], compared.quantiles(probabilities)])
        return Heading(signature(compared, metric, terms.spread_weight), outlook)
    if terms.bounded:
        return _bounded_heading(paths, history, terms, metric, probabilities, is_stale)

    bases = np.zeros(terms.window) if terms.compare == "level" else _base(history, terms)
    totals, base = _totals(paths, history, bases)
    _check_positive(base, terms)
    values = totals / base - 1 if terms.compare == "growth" else totals - base
    return Heading(
        sample_signature(values, metric, terms.spread_weight),
        _outlook(values, probabilities),
        curve=_chart_curve(values),
    )


def is_signed(values: FloatArray) -> bool:
    """Tell whether negative values are a real part of a series, as opposed to stray refunds."""
    if extremes(values)[0] >= 0:
        return False
    present = drop_missing(values)
    sizes = float(np.abs(present).sum())
    return (sizes - float(present.sum())) / 2 > _SIGNED_SHARE * sizes


def _bounded_heading(
    paths: FloatArray,
    history: FloatArray,
    terms: Terms,
    metric: Metric,
    probabilities: FloatArray,
    is_stale: bool,
) -> Heading:
    """Place the series on the bounded scale, which has room for those whose growth has no meaning."""

    def signature_of(bounded: FloatArray) -> FloatArray:
        return sample_signature(bounded, metric, terms.spread_weight, _LEAST_BOUNDED_BANDWIDTH)

    def without_growth(status: Status, bounded: FloatArray | None = None) -> Heading:
        warn(
            f"{status}_series", f"No growth can be given for this series, as it has {STATUS_REASONS[status]}."
        )
        if bounded is None:
            bounded = np.full(paths.shape[1], _FROM_NOTHING if status == "new" else _TO_NOTHING)
        return Heading(signature_of(bounded), np.full(len(probabilities) + 1, np.nan), status)

    if is_stale:
        return without_growth("stale")
    positions = _base_positions(history, terms)
    before_launch = positions < _launch(history)
    if before_launch.mean() > _LAUNCHED_SHARE:
        return without_growth(_status_without_base(paths, history, positions))

    totals, base = _totals(paths, history, np.where(before_launch, np.nan, _base(history, terms)))
    if not is_signed(history):
        # Stray refunds cannot take a series below nothing.
        totals = np.maximum(totals, 0)
    elif base < 0:
        return without_growth("negative", _bounded(totals, base))
    if base <= _NEGLIGIBLE * np.abs(totals).max():
        return without_growth(_status_without_base(paths, history, positions))
    bounded = _bounded(totals, base)
    return Heading(
        signature_of(bounded), _outlook(totals / base - 1, probabilities), curve=_growth_curve(bounded)
    )


def _bounded(totals: FloatArray, base: float) -> FloatArray:
    """Return growth on the bounded scale, 2(a − b)/(|a| + |b|), which runs from −2 to 2."""
    return 2 * (totals - base) / (np.abs(totals) + abs(base))


def _launch(history: FloatArray) -> int:
    """Return the position of the first value that is not zero, or the length if there is none."""
    is_something = np.abs(history) > 0
    return int(is_something.argmax()) if is_something.any() else len(history)


def _status_without_base(paths: FloatArray, history: FloatArray, base_positions: IntArray) -> Status:
    """Tell new from dead and idle, by its life since the base and the chance of anything in the window."""
    window = len(base_positions)
    known = history[len(history) - max(window - len(paths), 0) :]
    chance = np.mean(paths[-window:].sum(axis=0) + np.nansum(known) > 0)
    has_lived_since = (history[max(base_positions[0], 0) :] > 0).any()
    if has_lived_since and chance >= _ALIVE_CHANCE:
        return "new"
    return "idle" if has_lived_since or chance > _DEAD_CHANCE else "dead"


def _base_positions(history: FloatArray, terms: Terms) -> IntArray:
    """Return where the base lies in the history. Positions before its start are negative."""
    if terms.is_from_last_value:
        return np.flatnonzero(~np.isnan(history))[-1:]
    stop = len(history) + terms.horizon - terms.base_lag
    return np.arange(stop - terms.window, stop)


def _values_at(history: FloatArray, positions: IntArray) -> FloatArray:
    return np.where(positions >= 0, history[np.maximum(positions, 0)], np.nan)


def _base(history: FloatArray, terms: Terms) -> FloatArray:
    """Return the base's value at each step of the window, with NaN where it is missing.

    At least one is known: an empty base is replaced by an earlier one, or by the nearest values, with a
    warning.
    """
    if terms.is_from_last_value:
        return trim_missing(history)[0][-1:]
    positions = _base_positions(history, terms)
    for stop in range(positions[-1], -1, -terms.base_lag):
        values = _values_at(history, positions - (positions[-1] - stop))
        if not np.isnan(values).all():
            if stop < positions[-1]:
                earlier = positions[-1] - stop
                warn(
                    "base_moved",
                    "The past period that its forecast is compared with (the base) has no values, so the "
                    f"period {earlier:,} steps earlier was used.",
                )
            return values
    warn(
        "base_moved",
        "The past period that its forecast is compared with (the base) has no values, so the average of the "
        "nearest values was used. Those may be from another season, which would then look like growth.",
    )
    known = np.flatnonzero(~np.isnan(history))
    nearest = known[np.argsort(np.abs(known - positions.mean()), kind="stable")[: terms.window]]
    return np.full(terms.window, history[nearest].mean())


def _totals(paths: FloatArray, history: FloatArray, bases: FloatArray) -> tuple[FloatArray, float]:
    """Add up the window on each path, in rising order, and the base.

    A window longer than the paths begins with known values. A step that is missing from either side is left
    out of both, and the totals are scaled up to the whole window.
    """
    window = len(bases)
    past = max(window - len(paths), 0)
    known = _values_at(history, np.arange(len(history) - past, len(history)))
    kept = ~np.isnan(bases)
    kept[:past] &= ~np.isnan(known)
    count = int(np.count_nonzero(kept))
    if count == 0:
        bases = np.full(window, 0.0 if np.isnan(bases).all() else np.nanmean(bases))
        kept[past:] = True
        count = window - past
    if count < window:
        warn(
            "base_incomplete",
            f"Only {count:,} of the window's {window:,} steps could be compared. The others are missing from "
            "its history, or were set aside.",
        )
    totals = paths[-window:][kept[past:]].sum(axis=0) + known[kept[:past]].sum()
    return np.sort(totals) * (window / count), float(bases[kept].sum()) * (window / count)


def _check_positive(base: float, terms: Terms) -> None:
    if terms.compare == "growth" and base <= 0:
        raise InputError(
            "not_positive",
            f"Growth is measured from a past period (the base), whose total must be above zero and is "
            f'{base:g}. Set `bounded` to true, or set `compare` to "change" to compare amounts.',
        )


def _outlook(ordered: FloatArray, probabilities: FloatArray) -> FloatArray:
    """Return the mean of sorted values, followed by their quantiles."""
    return np.append(ordered.mean(), sample_quantiles(ordered, probabilities))


def _chart_curve(ordered: FloatArray) -> FloatArray:
    """Return a few points of the density of sorted values, as a row of values and a row of heights.

    A point mass has one point, of no height.
    """
    distribution = kernel_density(ordered)
    if distribution.sd == 0:
        return np.array([[distribution.mean], [0.0]])
    low, high = distribution.quantiles(_CURVE_ENDS)
    values = np.linspace(low, high, _CURVE_POINTS)
    return np.array([values, np.interp(values, distribution.grid, distribution.density)])


def _growth_curve(bounded: FloatArray) -> FloatArray:
    """Return the `_chart_curve` of growth g = 2s/(2 − s), from its values on the bounded scale s.

    It is smoothed on that scale, whose tails are short.
    """
    values, density = _chart_curve(bounded)
    values = values.clip(_TO_NOTHING, _FROM_NOTHING - _LEAST_BOUNDED_BANDWIDTH)
    return np.array([2 * values / (2 - values), density * (2 - values) ** 2 / 4])
