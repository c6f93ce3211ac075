"""The totals of a forecast: which steps each one sums, and its entry."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from app.admission.totals import MONTHS_IN, path_count, straddles
from app.calendar.panel import Panel, Series
from app.calendar.timeline import Moment
from app.schemas.base import Notice
from app.schemas.forecasts import ForecastSpec, SeriesForecast
from app.schemas.planning import ForecastSum, ForecastTotal, Span, SumInterval, SumQuantile, spans_of
from app.words import counted, duration
from worker.engine.forecast.distributions import Distribution
from worker.engine.forecast.model import Fit
from worker.engine.forecast.prediction import Prediction
from worker.engine.forecast.reconciliation import Move
from worker.engine.forecast.totals import predict_totals, simulate_paths
from worker.engine.notes import warn
from worker.runtime.job import Job


@dataclass(frozen=True)
class _Period:
    """A span of a series' positions. It may start before the first value, and end after the horizon."""

    over: Span
    label: str | None
    positions: range


def totals_of(
    job: Job[ForecastSpec], series: Series, origin: int, fit: Fit, forecast: Distribution
) -> list[ForecastTotal]:
    """Sum the forecast from the position `origin` over each period that the job asks for."""
    spec = job.spec
    mean = forecast.mean()
    ahead = range(origin, origin + len(mean))
    periods = [period for over in spans_of(spec.totals) for period in _periods(series, ahead, over)]
    spans = [
        range(max(period.positions.start, origin) - origin, min(period.positions.stop, ahead.stop) - origin)
        for period in periods
    ]
    paths = simulate_paths(fit, series.values[:origin], forecast, path_count(len(mean)), job.rng(series.id))
    sums = predict_totals(mean, paths, spans, spec.levels, spec.quantiles or [])

    totals = []
    for column, (period, span) in enumerate(zip(periods, spans, strict=True)):
        observed, observed_steps = _observed(series, origin, period)
        totals.append(
            ForecastTotal(
                **vars(_sum(sums, column, spec)),
                over=period.over,
                period=period.label,
                first_step=span.start + 1,
                steps=len(span),
                period_steps=len(period.positions),
                partial=len(span) < len(period.positions),
                observed=observed,
                observed_steps=observed_steps,
                with_observed=None if observed is None else _sum(sums, column, spec, observed),
            )
        )
    return totals


def moved_total(total: ForecastTotal, move: Move, spec: ForecastSpec) -> ForecastTotal:
    """Move a total as reconciliation has moved its steps."""
    rows = [interval.lower for interval in total.intervals]
    rows += [interval.upper for interval in total.intervals]
    rows += [quantile.value for quantile in total.quantiles]
    before = Prediction.of(np.array([total.mean]), np.array(rows)[:, None], len(total.intervals))
    first = total.first_step - 1
    after = move.summed([range(first, first + total.steps)]).apply(before)
    with_observed = None if total.observed is None else _sum(after, 0, spec, total.observed)
    return total.model_copy(update=vars(_sum(after, 0, spec)) | {"with_observed": with_observed})


def caution_unfinished(entry: SeriesForecast, codes: Collection[str]) -> None:
    """Warn on an entry whose `observed` holds an unfinished step, by the `codes` of its series' warnings."""
    periods = [total.period for total in entry.totals or () if total.period and total.observed is not None]
    if periods and "unfinished_period" in codes:
        message = (
            f"`observed` and `with_observed` of {' and '.join(periods)} count a last value that looks "
            "unfinished as if it were whole, so they may be too low. Set `end` before it to have it forecast."
        )
        entry.warnings.append(Notice(code="observed_unfinished", message=message))


def caution_spans(spans: Sequence[Span], panel: Panel) -> None:
    """Warn of periods whose ends fall within steps."""
    frequency = panel.calendar.frequency if panel.calendar else None
    for span in spans:
        if frequency and straddles(frequency, span):
            warn(
                "steps_straddle_periods",
                f"A step of {duration(1, frequency)} can lie in two {span}s. It is counted whole in the "
                f"{span} of its own date, so some totals cover more `steps` than others.",
            )


def _sum(sums: Prediction, column: int, spec: ForecastSpec, plus: float = 0.0) -> ForecastSum:
    """Report one column of the predicted sums, with a known amount added to it."""
    limits = zip(spec.levels, sums.lower[:, column] + plus, sums.upper[:, column] + plus, strict=True)
    quantiles = zip(spec.quantiles or [], sums.quantiles[:, column] + plus, strict=True)
    return ForecastSum(
        mean=sums.mean[column] + plus,
        intervals=[SumInterval(level=level, lower=lower, upper=upper) for level, lower, upper in limits],
        quantiles=[SumQuantile(probability=probability, value=value) for probability, value in quantiles],
    )


def _observed(series: Series, origin: int, period: _Period) -> tuple[float | None, int]:
    """Sum and count the values that a period already has. The sum is None if it has not begun."""
    passed = origin - period.positions.start
    if passed <= 0:
        return None, 0
    values = series.values[max(period.positions.start, 0) : origin]
    present = values[~np.isnan(values)]
    if len(present) < passed:
        warn(
            "period_incomplete",
            f"Of the {counted(passed, 'step')} of {period.label} before the forecast, only {len(present):,} "
            "have a value. `observed` and `with_observed` leave the others out.",
        )
    return float(present.sum()), len(present)


def _periods(series: Series, ahead: range, over: Span) -> list[_Period]:
    """List the periods, by the local calendar, that hold any of the positions `ahead`."""
    if over == "horizon":
        return [_Period(over, None, ahead)]
    timeline = series.timeline
    assert timeline is not None
    calendar = timeline.calendar
    assert calendar.frequency is not None
    first, last = (np.datetime64(label[:10]) for label in calendar.labels(timeline.at([ahead[0], ahead[-1]])))
    days = _first_days(first, last, over)
    midnights = days.astype("datetime64[us]").astype(np.int64).tolist()
    times = np.array([calendar.span(Moment(midnight, midnight, None))[0] for midnight in midnights])
    edges = calendar.frequency.steps_to(timeline.start, times - 1, timeline.day) + 1
    return [
        _Period(over, _label(day, over), range(start, stop))
        for day, (start, stop) in zip(days, pairwise(edges.tolist()), strict=False)
        if max(start, ahead.start) < min(stop, ahead.stop)
    ]


def _first_days(first: np.datetime64, last: np.datetime64, over: Span) -> NDArray[np.datetime64]:
    """List the first day of each period, from the one that holds `first` to the one after `last`'s."""
    unit = "datetime64[M]" if over in MONTHS_IN else "datetime64[D]"
    size = {"day": 1, "week": 7, **MONTHS_IN}[over]
    start, stop = np.array([first, last]).astype(unit).astype(np.int64).tolist()
    # Day 0 is a Thursday, and a week starts on Monday.
    shift = 3 if over == "week" else 0
    start -= (start + shift) % size
    return np.arange(start, stop + size + 1, size).astype(unit).astype("datetime64[D]")


def _label(first_day: np.datetime64, over: Span) -> str:
    """Name the period that starts on this day, as in `2024-W05`, `2024-Q1` or `2024-02`."""
    text = str(first_day)
    if over == "week":
        year, week, _ = date.fromisoformat(text).isocalendar()
        return f"{year:04}-W{week:02}"
    if over == "quarter":
        return f"{text[:4]}-Q{int(text[5:7]) // 3 + 1}"
    return text[: {"day": 10, "month": 7, "year": 4}[over]]
