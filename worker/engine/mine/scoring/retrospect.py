"""Anomalies judged by the whole series.

With the seasons removed, a point is looked at in two ways. Its forecast error finds a spike or a step, even
in a series that wanders. Its distance from a slow trend finds a stretch that strays gently, each point of
which the one before would have foretold. Runs then find what is mild at every point.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from worker.engine.arrays import BoolArray, FloatArray, IntArray
from worker.engine.decompose.decomposition import Decomposition
from worker.engine.decompose.stl import StlOptions, stl
from worker.engine.mine.scoring.episodes import JOINED_WITHIN, RunTrace, Stretch, find_stretches
from worker.engine.mine.scoring.expectation import Expectation, KnownEffects, could_be_counts
from worker.engine.mine.scoring.habits import habit_scales, missed_spikes
from worker.engine.mine.scoring.idle import idle_points
from worker.engine.mine.scoring.robust_filter import WARM_UP, filter_state_size, next_errors
from worker.engine.mine.scoring.robust_scale import robust_scale
from worker.engine.mine.scoring.runs import (
    RECOVERY_STATE_SIZE,
    find_runs,
    run_points,
    run_threshold,
    with_level,
    without_recoveries,
)
from worker.engine.mine.scoring.tails import ORDINARY, Rarity, widened, widening
from worker.engine.mine.scoring.verdict import AnomalyScores, judge_points
from worker.engine.notes import collect_notes
from worker.engine.prepare.gaps import interpolate_gaps
from worker.engine.prepare.standardize import standardize

# Bands of the season, the trend and their sum get their own scale: up to so many, of at least so many points.
_MOST_BANDS = 8
_BAND_POINTS = 48
# Nine outliers in a series are still outliers. Ten or more are its way, if they come in one block of four.
_SUDDEN = Rarity(blocks=4, times=10)
# A series has room for far fewer departures that last, so those are ordinary sooner.
_LASTING = Rarity(blocks=24, times=5)
# With so many cycles a season may grow along a line. With fewer, the line would follow the noise.
_CYCLES_FOR_GROWTH = 30
# A run is reported at the furthest of its first points.
_OPENING_POINTS = 12
# Idle phases are set apart only if the others have so many values.
_FEWEST_BUSY = 5
# The trend is what a point is shown against, if its errors are at most so many times the forecast's.
_MOST_TREND_ERROR_RATIO = 2.0


@dataclass(frozen=True)
class Baselines:
    """What is expected of each point, given all the others."""

    forecast: Expectation
    """From the points just before it."""
    trend: Expectation | None
    """From the slow trend."""
    season: FloatArray
    """NaN at the points that can be no part of a run."""
    cycle: int | None = None
    """The period with which spikes may recur."""


def look_back(values: FloatArray, periods: Sequence[int], cycle: int | None = None) -> Baselines:
    """Fit the trend and the seasons without the suspect points, and expect each point in both ways.

    `cycle` is the calendar's shortest period. Habits may keep to it where no season does.
    """
    from scipy.ndimage import median_filter

    series = standardize(values)
    # About the median, since one wild value moves the mean far enough to cost the others their digits.
    center = float(np.nanmedian(values))
    z = (values - center) / series.scale
    if series.constant:
        z *= 0.0  # Missing values stay NaN.
    origin = center / series.scale
    span = _slow_span(len(z), periods)
    parts = clean_decomposition(z, periods)
    season = parts.seasonal.sum(axis=0)
    adjusted = z - season
    rounding = 16 * float(np.finfo(np.float64).eps) * abs(origin) + 1e-9 * float(np.nanmedian(np.abs(z)))
    rounding += 1e-12 * float(np.abs(season).max() + np.abs(parts.trend).max())

    idle = idle_points(values, periods)
    if np.count_nonzero(~np.isnan(values[~idle])) < _FEWEST_BUSY:
        idle[:] = False
    slow = adjusted - parts.trend
    sudden = np.full(len(z), np.nan)
    sudden[~idle] = _forecast_errors(z[~idle], season[~idle], np.isnan(parts.values[~idle]), origin)
    sudden = np.where(np.isnan(sudden), slow, sudden)
    cycles = periods or ([cycle] if cycle else [])
    levels = (season, parts.trend, season + parts.trend) if periods else (parts.trend,)
    scales = []
    for errors in (sudden, slow):
        errors[np.abs(errors) <= rounding] = 0.0
        errors[idle] = np.where(values[idle] == 0, np.nan, values[idle] / series.scale)
        scales.append(local_scales(errors, z, levels, cycles) * series.scale)
    # Loess follows a slope to the very ends but blurs a step, and a running median does the opposite.
    from_median = adjusted - median_filter(interpolate_gaps(adjusted, report=False), span, mode="reflect")
    slow = np.where(np.abs(from_median) < np.abs(slow), from_median, slow)
    return Baselines(
        forecast=Expectation(np.where(idle, 0.0, values - sudden * series.scale), scales[0]),
        trend=Expectation(np.where(idle, 0.0, values - slow * series.scale), scales[1]),
        season=np.where(idle, np.nan, season * series.scale),
        cycle=min(cycles, default=None),
    )


def judge_in_retrospect(
    values: FloatArray, baselines: Baselines, effects: KnownEffects, threshold: float
) -> tuple[AnomalyScores, list[Stretch]]:
    """Score every point, and find the runs. `baselines` is of the values without their effects."""
    is_count = bool(could_be_counts(values).all())
    least = float(np.nanmin(values))
    most = float(np.nanmax(values))

    def on_own_scale(expectation: Expectation) -> Expectation:
        whole = effects.restore_expectation(expectation)
        return replace(whole, expected=whole.expected.clip(least, most))

    forecast = on_own_scale(baselines.forecast)
    departures: list[Stretch] = []
    if baselines.trend is None:
        verdict = _judge(values, forecast, _SUDDEN, is_count, threshold)
    else:
        trend = on_own_scale(baselines.trend)
        verdict, departures = _judge_both(values, forecast, trend, is_count, threshold)

    scored = np.flatnonzero(~np.isnan(verdict.scores + baselines.season))
    stretches = list(
        find_stretches(_trace(values, scored, baselines, effects, is_count, threshold), threshold)
    )
    if baselines.cycle:
        for missed in missed_spikes(effects.remove(values), baselines.cycle, threshold):
            stretches.append(replace(missed, expected=effects.at(missed.positions).restore(missed.expected)))
    for stretch in stretches:
        sign = np.sign(stretch.evidence)
        if (sign * verdict.scores[stretch.positions]).max() <= threshold:
            furthest = _opening_peak(sign * (values[stretch.positions] - stretch.expected))
            expected = float(stretch.expected[furthest].clip(least, most))
            verdict.stand_for_run(int(stretch.positions[furthest]), stretch.evidence, expected)
    verdict.keep_from_negative(least >= 0)
    return verdict, stretches + departures


def local_scales(
    errors: FloatArray, values: FloatArray, parts: Sequence[FloatArray], periods: Sequence[int]
) -> FloatArray:
    """Return each point's scale of errors, raised where they run larger.

    They do so in a rush hour, so bands of each of the `parts` are measured apart, and when a nightly job
    runs, so the phases of each period are too.
    """
    scales = np.full(len(values), robust_scale(errors, values))
    present = np.flatnonzero(~np.isnan(errors))
    bands = min(_MOST_BANDS, len(present) // _BAND_POINTS)
    for part in parts:
        if bands > 1 and part.any():
            by_level = present[np.argsort(part[present], kind="stable")]
            for band in map(np.sort, np.array_split(by_level, bands)):
                scales[band] = np.maximum(scales[band], robust_scale(errors[band], values[band]))
    for period in periods:
        scales = habit_scales(errors, scales, period, periods[0])
    return scales


def _judge(
    values: FloatArray, expectation: Expectation, rarity: Rarity, is_count: bool, threshold: float
) -> AnomalyScores:
    """Score each point against one expectation, in a scale widened to what the series ordinarily does."""
    deviations = expectation.deviations(values, is_count)
    factors = widening(deviations, expectation.scale, rarity)
    return judge_points(expectation, deviations, factors, is_count, threshold)


def _judge_both(
    values: FloatArray, forecast: Expectation, trend: Expectation, is_count: bool, threshold: float
) -> tuple[AnomalyScores, list[Stretch]]:
    """Join the two views, and give the stretches that lie off the trend.

    The trend's view is the steadier to read, so it is the usual one unless its scale is much the wider. The
    other stands where it scores a point higher, and as more than ordinary.
    """
    sudden = _judge(values, forecast, _SUDDEN, is_count, threshold)
    slow = _judge(values, trend, _LASTING, is_count, threshold)
    sudden_sizes = np.abs(sudden.scores)
    slow_sizes = np.abs(slow.scores)
    notable = min(ORDINARY, threshold)
    if np.nanmedian(trend.scale) <= _MOST_TREND_ERROR_RATIO * np.nanmedian(forecast.scale):
        by_trend = ~(sudden_sizes > np.maximum(slow_sizes, notable))
    else:
        by_trend = slow_sizes > np.maximum(sudden_sizes, notable)
    # A forecast that has followed a departure says nothing of what is usual, and the way back is no anomaly.
    off_trend = trend.deviations(values, is_count)
    forecast_off_trend = trend.deviations(forecast.expected, is_count)
    for sign in (1, -1):
        lately = np.convolve(sign * off_trend > ORDINARY, np.ones(JOINED_WITHIN))
        was_off = np.append(False, lately[: len(values) - 1] > 0)
        by_trend |= was_off & (sign * forecast_off_trend > ORDINARY)
    by_trend |= (np.abs(off_trend) > ORDINARY) & (sudden_sizes <= notable)

    names = [field.name for field in fields(AnomalyScores)]
    verdict = AnomalyScores(
        *(np.where(by_trend, getattr(slow, name), getattr(sudden, name)) for name in names)
    )
    stretches = []
    for sign in (1, -1):
        positions = np.flatnonzero(sign * off_trend > ORDINARY)
        # Its sign is all the evidence that such a stretch adds to its points' own.
        stretches.append(Stretch(positions, trend.expected[positions], float(sign)))
    return verdict, stretches


def _trace(
    values: FloatArray,
    scored: IntArray,
    baselines: Baselines,
    effects: KnownEffects,
    is_count: bool,
    threshold: float,
) -> RunTrace:
    """Find the runs among the points that have a score."""
    rest = effects.remove(values)
    # Forecasts lag in a run, which would widen the very scale that it is measured in. A trend hugs the noise,
    # so its scale may not bring that below the forecasts' least.
    forecast_scale = baselines.forecast.scale
    trend_scale = (baselines.trend or baselines.forecast).scale
    noise = np.clip(trend_scale, np.nanmin(forecast_scale), forecast_scale)
    points = run_points(rest, baselines.season, baselines.forecast, noise)[:, scored]
    levels = (rest - baselines.season)[scored]
    runs = find_runs(points, points, is_count)
    trace = RunTrace(scored, levels, noise[scored], baselines.season, effects, runs)
    # A long run is much of a short series, and would count as its ordinary spread.
    if (np.abs(runs.evidence) > run_threshold(threshold) / 2).any():
        best = int(np.abs(runs.evidence).argmax())
        own = trace.extent(best, best, len(scored) - 1)
        runs = find_runs(points, with_level(points, own, float(runs.level[best])), is_count)
    runs = without_recoveries(runs, threshold, np.zeros(RECOVERY_STATE_SIZE))
    factors = widening(runs.evidence, trace.scales, _LASTING)
    return replace(trace, runs=replace(runs, evidence=widened(runs.evidence, factors)))


def _opening_peak(errors: FloatArray) -> int:
    """Choose among a run's first points one that departs far, as the two before it do."""
    opening = errors[:_OPENING_POINTS]
    merit = opening + np.convolve(opening, np.ones(3) / 3)[: len(opening)]
    return int(np.where(opening > 0, merit, -np.inf).argmax())


def _slow_span(length: int, periods: Sequence[int]) -> int:
    """Return the odd number of points that the slow trend is taken from."""
    return max(2 * max(periods, default=0), length // 10, 15) | 1


def clean_decomposition(z: FloatArray, periods: Sequence[int]) -> Decomposition:
    """Find the suspects by a robust fit, and give the parts of a plain one without them.

    The robust fit itself hugs the points that it favours, which would make all the others look odd.
    """

    def is_far(remainder: FloatArray) -> BoolArray:
        return np.asarray(np.abs(remainder) > ORDINARY * local_scales(remainder, z, (), periods))

    window = None if periods else _slow_span(len(z), periods)
    degree = int(len(z) >= _CYCLES_FOR_GROWTH * max(periods, default=0))
    plain = StlOptions(trend_window=window, seasonal_degree=degree)
    with collect_notes():
        parts = stl(z, periods, StlOptions(robust=True, outer_iterations=6, trend_window=window))
        # Twice, since the robust fit may have thrown out a whole phase, and so overlooked the odd one in it.
        for _ in range(2):
            suspect = is_far(z - parts.trend - parts.seasonal.sum(axis=0))
            parts = stl(np.where(suspect, np.nan, z), periods, plain)
    return parts


def _forecast_errors(z: FloatArray, season: FloatArray, suspect: BoolArray, origin: float) -> FloatArray:
    """Return the one-step errors. The opening points are forecast backwards from those that follow."""

    def errors_along(positions: IntArray) -> FloatArray:
        x = z[positions]
        out = np.empty((2, len(positions)))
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
