"""Point anomalies in retrospect, and the chapter's own score: Aggarwal, Data Mining (2015), section 14.6.1.

With the seasons removed, a point is looked at in two ways, and the higher score stands. Its forecast error
finds a spike or a step, even in a series that wanders. Its distance from a slow trend finds a stretch that
strays gently, each point of which the one before would have foretold.
"""

from collections.abc import Sequence

import numpy as np

from worker.engine.arrays import BoolArray, FloatArray, IntArray
from worker.engine.decompose.decomposition import Decomposition
from worker.engine.decompose.stl import StlOptions, stl
from worker.engine.describe.periods import settle_periods
from worker.engine.mine.scoring.real_time import PointScores, score_in_real_time
from worker.engine.mine.scoring.robust_filter import WARM_UP, filter_state_size, next_errors
from worker.engine.mine.scoring.robust_scale import robust_scale
from worker.engine.notes import InputError, collect_notes, warn
from worker.engine.prepare.gaps import interpolate_gaps, trim_missing
from worker.engine.prepare.standardize import Standardized, standardize

_FEWEST_VALUES = 5
_FEWEST_CYCLES = 3
# Points this many scales from a first fit are left out of the second.
_SUSPECT = 4.0
# Bands of the season or the trend get a scale of their own: at most so many, of at least so many points.
_MOST_BANDS, _BAND_POINTS = 8, 48


def score_points(y: FloatArray, periods: Sequence[int], real_time: bool, robust: bool = True) -> PointScores:
    """Without `robust`, a score is the error less the mean error, over the errors' standard deviation."""
    series = check_scorable(y, real_time)
    if real_time:
        found = score_in_real_time(y, periods)
    else:
        # About the median, since one wild value moves the mean far enough to cost the others their digits.
        center = float(np.nanmedian(y))
        z = (y - center) / series.scale * (not series.constant)
        errors, scores = _in_retrospect(z, periods, center / series.scale, robust)
        found = PointScores(y - errors * series.scale, scores)
    if robust:
        return found
    return PointScores(found.expected, _standard_scores((y - found.expected) / series.scale, real_time))


def check_scorable(y: FloatArray, real_time: bool) -> Standardized:
    series = standardize(y)
    if series.count < (needed := WARM_UP + 3 if real_time else _FEWEST_VALUES):
        raise InputError(
            "too_short",
            f"Scoring {'in real time' if real_time else 'anomalies'} needs {needed} values, but the "
            f"series has {series.count}. Give a longer series.",
        )
    if series.constant:
        warn("constant_series", "The series is flat, so no point of it is odd.")
    return series


def usable_periods(
    y: FloatArray, given: Sequence[int] | None, suggested: Sequence[int] = ()
) -> tuple[int, ...]:
    """Of two cycles that differ, neither can be called the odd one."""
    periods, y = settle_periods(y, given, suggested), trim_missing(y)[0]
    for period in periods:
        if len(y) < _FEWEST_CYCLES * period:
            warn(
                "period_dropped",
                f"Period {period} was dropped: telling a season from an anomaly takes {_FEWEST_CYCLES} "
                f"cycles, which is {_FEWEST_CYCLES * period} points, and the series has {len(y)}.",
            )
    return tuple(period for period in periods if len(y) >= _FEWEST_CYCLES * period)


def _in_retrospect(
    z: FloatArray, periods: Sequence[int], origin: float, both_views: bool
) -> tuple[FloatArray, FloatArray]:
    from scipy.ndimage import median_filter

    span = max(2 * max(periods, default=0), len(z) // 10, 15) | 1
    rounding = 16 * float(np.finfo(np.float64).eps) * abs(origin) + 1e-9 * float(np.nanmedian(np.abs(z)))
    parts = _clean_decomposition(z, periods, span)
    season = parts.seasonal.sum(axis=0)
    adjusted = z - season
    rounding += 1e-12 * float(np.abs(season).max() + np.abs(parts.trend).max())

    slow = adjusted - parts.trend
    sudden = _forecast_errors(z, season, np.isnan(parts.values), origin)
    sudden = np.where(np.isnan(sudden), slow, sudden)
    sudden[np.abs(sudden) <= rounding] = slow[np.abs(slow) <= rounding] = 0.0
    sudden_scores = sudden / _scales(sudden, z, (season, parts.trend))
    if not both_views:
        return sudden, sudden_scores
    # Loess follows a slope to the very ends but blurs a step, and a running median does the opposite.
    scales = _scales(slow, z, (season, parts.trend))
    from_median = adjusted - median_filter(interpolate_gaps(adjusted, report=False), span, mode="reflect")
    slow = np.where(np.abs(from_median) < np.abs(slow), from_median, slow)
    higher = np.abs(slow) / scales > np.abs(sudden_scores)
    return np.where(higher, slow, sudden), np.where(higher, slow / scales, sudden_scores)


def _clean_decomposition(z: FloatArray, periods: Sequence[int], span: int) -> Decomposition:
    """A robust fit finds the suspects, and a plain one without them gives the parts.

    The robust fit itself hugs the points that it favours, which would make all the others look odd.
    """
    window = None if periods else span
    with collect_notes():
        first = stl(z, periods, StlOptions(robust=True, outer_iterations=6, trend_window=window))
        suspect = np.abs(first.remainder) > _SUSPECT * robust_scale(first.remainder, z)
        for _ in range(2):
            parts = stl(np.where(suspect, np.nan, z), periods, StlOptions(trend_window=window))
            remainder = z - parts.trend - parts.seasonal.sum(axis=0)
            suspect &= np.abs(remainder) > _SUSPECT * robust_scale(remainder, z)
    return parts


def _forecast_errors(z: FloatArray, season: FloatArray, suspect: BoolArray, origin: float) -> FloatArray:
    """The opening points have too little past, so they are forecast backwards from those that follow."""

    def errors_along(positions: IntArray) -> FloatArray:
        x, out = z[positions], np.empty((2, len(positions)))
        # The filter cannot fend off an outlier before it has a scale.
        x[suspect[positions] & (np.cumsum(~suspect[positions]) < WARM_UP)] = np.nan
        next_errors(x, season[positions], 0, origin, np.zeros(filter_state_size(0)), out)
        return np.asarray(out[0])

    present = np.flatnonzero(~np.isnan(z))
    opening = present[min(2 * WARM_UP, len(present) // 2)]
    backwards = np.arange(present[min(20 * WARM_UP, len(present) - 1)], -1, -1)
    return np.concatenate(
        [errors_along(backwards)[::-1][:opening], errors_along(np.arange(len(z)))[opening:]]
    )


def _scales(errors: FloatArray, z: FloatArray, parts: Sequence[FloatArray]) -> FloatArray:
    """The series' scale, raised at the levels of a part where errors run larger: as in a rush hour."""
    scales = np.full(len(z), robust_scale(errors, z) or 1.0)
    bands = min(_MOST_BANDS, len(z) // _BAND_POINTS)
    for part in parts:
        if bands > 1 and part.any():
            for band in map(np.sort, np.array_split(np.argsort(part, kind="stable"), bands)):
                scales[band] = np.maximum(scales[band], robust_scale(errors[band], z[band]))
    return scales


def _standard_scores(errors: FloatArray, real_time: bool) -> FloatArray:
    """Equation 14.22. In real time the mean and the deviation are those of the errors so far."""
    present = ~np.isnan(errors)
    e = errors[present]
    if real_time:
        counts = np.arange(1, len(e) + 1)
        mean = np.cumsum(e) / counts
        deviation = np.sqrt(np.maximum(np.cumsum(e * e) / counts - mean * mean, 0.0))
    else:
        mean, deviation = e.mean(), e.std()
    scores = errors.copy()
    scores[present] = (e - mean) / np.where(deviation > 0, deviation, 1.0)
    return scores
