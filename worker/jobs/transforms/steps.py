"""Each step of a `transforms` job, on one series."""

from dataclasses import dataclass, replace
from typing import assert_never

import numpy as np

from app.calendar.frequency import Frequency
from app.calendar.panel import Series
from app.calendar.regrid import coarser, convert, from_position, shared_grid
from app.calendar.timeline import Calendar, Timeline
from app.schemas import transform_steps as steps
from app.schemas.transforms import AppliedStep
from worker.engine.arrays import FloatArray, IntArray
from worker.engine.decompose.stl import StlOptions, stl
from worker.engine.describe.periods import settle_periods
from worker.engine.notes import InputError, warn
from worker.engine.prepare.binning import Statistic, summarize_bins
from worker.engine.prepare.box_cox import choose_transform
from worker.engine.prepare.differences import difference
from worker.engine.prepare.gaps import trim_missing
from worker.engine.prepare.interpolation import interpolate_at
from worker.engine.prepare.normalize import normalized
from worker.engine.prepare.smoothing import centered_average, exponential_smoothing, trailing_average

# Loess is fitted at every point up to this window, and at about this many points a window beyond it.
_FITS_A_WINDOW = 200


@dataclass(frozen=True)
class Span:
    """The first and the last time of all the job's series, on their own calendar."""

    calendar: Calendar
    first: int
    last: int


def apply_step(series: Series, step: steps.TransformStep, span: Span | None) -> tuple[Series, AppliedStep]:
    """Run one step on a series. Returns the new series, and what the step chose for it."""
    y = series.values
    applied = AppliedStep(name=step.name)
    match step:
        case steps.ResampleStep():
            return _resample(series, step, span), applied
        case steps.BinStep():
            return _bin(series, step), applied
        case steps.DifferenceStep():
            return _difference(series, step.lag, step.order), applied
        case steps.SeasonalDifferenceStep():
            applied.period = step.period or _shortest_period(series)
            return _difference(series, applied.period, 1), applied
        case steps.InterpolateStep():
            y = _interpolate(series, step)
        case steps.FillZerosStep():
            y = np.where(np.isnan(y), 0.0, y)
        case steps.MovingAverageStep():
            y = (centered_average if step.centered else trailing_average)(y, step.window)
        case steps.ExponentialSmoothingStep():
            y = exponential_smoothing(y, step.alpha)
        case steps.LoessStep():
            options = StlOptions(step.robust, trend_window=step.window, trend_degree=step.degree)
            applied.window = options.lone_trend_smoother(len(y)).window
            jump = max(min(applied.window, len(y)) // _FITS_A_WINDOW, 1)
            y = stl(y, (), replace(options, trend_jump=jump)).trend
        case steps.NormalizeStep():
            scaled = normalized(y, step.method)
            y = scaled.values
            applied.center = scaled.center
            applied.scale = scaled.scale
        case steps.LogStep() | steps.Log1pStep():
            y = choose_transform(y, step.name).apply(y)
        case steps.BoxCoxStep():
            transform = choose_transform(y, step.name, min(series.suggested_periods, default=1), step.power)
            y = transform.apply(y)
            applied.power = transform.power
        case _:
            assert_never(step)
    return replace(series, values=y), applied


def extended(series: Series, span: Span) -> Series:
    """Add missing values before and after a regular series, as far as the span reaches."""
    timeline = series.timeline
    assert timeline is not None
    frequency = timeline.calendar.frequency
    assert frequency is not None
    bounds = convert(np.array([span.first, span.last]), span.calendar, timeline.calendar)
    first, last = frequency.steps_to(timeline.start, bounds, timeline.day).tolist()
    # A resampled step holds the times up to the next. Any other must itself lie within the span.
    if timeline.calendar == span.calendar and timeline.at(first) < bounds[0]:
        first += 1
    before = max(-first, 0)
    after = max(last + 1 - len(series.values), 0)
    values = np.pad(series.values, (before, after), constant_values=np.nan)
    return replace(series, values=values, timeline=from_position(timeline, -before))


def _times(series: Series) -> IntArray:
    """Return the time of each value, or its position in a series without times."""
    positions = np.arange(len(series.values))
    return series.timeline.at(positions) if series.timeline else positions


def _interpolate(series: Series, step: steps.InterpolateStep) -> FloatArray:
    """Fill the gaps of a series, and under `extend` its ends too, with the nearest value."""
    inner, first = trim_missing(series.values)
    stop = first + len(inner)
    times = _times(series)
    y = interpolate_at(times, series.values, times, step.method, step.max_gap)
    for end, nearest in ((y[:first], inner[0]), (y[stop:], inner[-1])):
        if step.extend and len(end) <= (step.max_gap or len(end)):
            end[:] = nearest
    if left := np.count_nonzero(np.isnan(y)):
        warn(
            "gaps_left",
            f"`interpolate` left {left} values missing: they lie at an end (see `extend`), or in a gap "
            "longer than `max_gap`.",
        )
    return y


def _resample(series: Series, step: steps.ResampleStep, span: Span | None) -> Series:
    """Put a series on the grid of another frequency, which all the job's series share."""
    assert series.timeline is not None
    assert span is not None
    frequency = Frequency.parse(step.frequency)
    grid = shared_grid(span.calendar, span.first, frequency)
    cells = frequency.steps_to(grid.start, convert(_times(series), series.timeline.calendar, grid.calendar))
    if step.method == "mean" or step.method == "median" or step.method == "sum":
        return _summarized_on(grid, series, cells, step.method)
    return _interpolated_on(grid, series, cells, step)


def _summarized_on(grid: Timeline, series: Series, cells: IntArray, statistic: Statistic) -> Series:
    """Summarise the values in each step of the grid. `cells` has the step that each value falls in."""
    timeline = series.timeline
    frequency = grid.calendar.frequency
    assert timeline is not None
    assert frequency is not None
    if statistic == "sum" and timeline.calendar.frequency:
        outside = convert(timeline.at([-1, len(series.values)]), timeline.calendar, grid.calendar)
        if (frequency.steps_to(grid.start, outside) == cells[[0, -1]]).any():
            warn(
                "partial_sums",
                "The series covers only part of its first or last new step, so that sum is low.",
            )
    first = int(cells.min())
    count = int(np.ptp(cells)) + 1
    y = _summarize(series.values, cells - first, count, statistic)
    if empty := np.count_nonzero(np.isnan(y)):
        warn("gaps_left", f"{empty} of the {count} new steps hold no value, and are missing.")
    return replace(series, values=y, timeline=from_position(grid, first))


def _interpolated_on(grid: Timeline, series: Series, cells: IntArray, step: steps.ResampleStep) -> Series:
    """Interpolate at the times of the grid that lie within the series. `cells` has each value's step."""
    assert series.timeline is not None
    assert step.method not in ("mean", "median", "sum")
    y = series.values
    first = int(cells.min())
    # Interpolation weighs by elapsed time, so it is done on the series' own clock if that is UTC.
    source = series.timeline.calendar
    clock = source if source.in_utc else grid.calendar
    wanted = convert(grid.at(np.arange(first, cells.max() + 1)), grid.calendar, clock)
    times = _times(series) if source.in_utc else convert(_times(series), source, clock)
    if wanted[0] < times[0]:
        first += 1
        wanted = wanted[1:]
    if not len(wanted):
        raise InputError(
            "too_short",
            f"No time of the {grid.calendar.frequency} grid lies within the series. Use a shorter "
            "`frequency`, or `mean`.",
        )
    if 2 * len(wanted) <= np.count_nonzero(~np.isnan(y)):
        warn(
            "values_dropped",
            f"Interpolating {len(y)} points at {len(wanted)} times skips most of them. To use them all, set "
            "`method` to `mean`, `median` or `sum`.",
        )
    if missing := np.count_nonzero(np.isnan(trim_missing(y)[0])):
        warn(
            "gaps_interpolated",
            f"`resample` interpolates across {missing} missing values, so the new values there are "
            "estimates. Set `max_gap` to leave long gaps empty.",
        )
    y = interpolate_at(times, y, wanted, step.method, step.max_gap)
    return replace(series, values=y, timeline=from_position(grid, first))


def _bin(series: Series, step: steps.BinStep) -> Series:
    """Summarise each run of `size` values as one."""
    count, left_over = divmod(len(series.values), step.size)
    if count == 0:
        raise InputError(
            "too_short", f"`size` is {step.size}, but the series has {left_over} points. Use a smaller one."
        )
    if left_over:
        warn(
            "values_dropped",
            f"The last {left_over} points do not fill a bin of {step.size}, and were dropped.",
        )
    bins = np.arange(count * step.size) // step.size
    y = _summarize(series.values[: len(bins)], bins, count, step.method)
    timeline = series.timeline
    if timeline:
        calendar = coarser(timeline.calendar, step.size)
        assert calendar is not None  # Checked when the job was accepted.
        timeline = replace(timeline, calendar=calendar)
    return replace(series, values=y, timeline=timeline)


def _summarize(y: FloatArray, bins: IntArray, count: int, statistic: Statistic) -> FloatArray:
    """Summarise the values in each of `count` bins, and warn of sums that lack some."""
    summary = summarize_bins(y, bins, count, statistic)
    if statistic == "sum" and (short := np.count_nonzero(~np.isnan(summary[np.unique(bins[np.isnan(y)])]))):
        warn("partial_sums", f"{short} sums lack some of their values, and are low. Put `interpolate` first.")
    return summary


def _difference(series: Series, lag: int, order: int) -> Series:
    """Difference a series `order` times at this `lag`. It then starts `lag * order` steps later."""
    lost = lag * order
    if len(series.values) <= lost:
        raise InputError(
            "too_short", f"These differences need {lost + 1} points, but the series has {len(series.values)}."
        )
    timeline = series.timeline and from_position(series.timeline, lost)
    return replace(series, values=difference(series.values, lag, order), timeline=timeline)


def _shortest_period(series: Series) -> int:
    if periods := series.suggested_periods or settle_periods(series.values, None, (), series.steps_per_year):
        return periods[0]
    raise InputError(
        "no_period", "The calendar suggests no period, and the series shows none. Give `period`."
    )
