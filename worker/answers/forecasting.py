"""The summaries of the kinds that look ahead: forecasts, forecast densities and backtests."""

import math
from collections import Counter
from dataclasses import dataclass
from itertools import islice

import numpy as np

from app.calendar.panel import Series
from app.schemas.backtests import BacktestResult, SeriesBacktest
from app.schemas.densities import DensityResult, SeriesDensity
from app.schemas.forecasts import ForecastResult, SeriesForecast
from app.words import earlier_by, number, percent, verb
from worker.answers.subject import Histories, Subject, sentences, series_count

_STEADY_WITHIN = 0.01
"""A forecast within this share of the earlier values is called the same."""
_LAST_VALUE_LEFT_OUT = ("unfinished_period", "wild_last_value")

Forecasts = Subject[ForecastResult, SeriesForecast]
Densities = Subject[DensityResult, SeriesDensity]


@dataclass(frozen=True, slots=True)
class _Change:
    """The average of a series' forecast, beside that of the same steps some whole seasons earlier."""

    series_id: str
    before: float
    after: float

    @property
    def size(self) -> float:
        return self.after - self.before

    @property
    def direction(self) -> str:
        if abs(self.size) <= _STEADY_WITHIN * abs(self.before):
            return "same"
        return "higher" if self.size > 0 else "lower"


def summarize_forecasts(job: Forecasts) -> str:
    """Say where the series are going, against the same steps a season or more earlier.

    Series are counted and never added up, since they may be in different units.
    """
    horizon = job.result.horizon
    season = min(job.panel.suggested_periods, default=1)
    lag = math.ceil(horizon / season) * season
    histories = Histories(job.panel)
    directions: Counter[str] = Counter()
    extremes: list[_Change] = []
    total = None
    largest = None
    count = 0
    for entry in job.entries:
        if entry.node and entry.node.level != "series":
            total = entry if entry.node.depth == 0 else total
            continue
        count += 1
        if largest is None or sum(entry.mean or ()) > sum(largest.mean or ()):
            largest = entry
        if change := _change(entry, histories.next_with(entry.id), lag):
            directions[change.direction] += 1
            by_size = sorted([*extremes, change], key=lambda one: one.size)
            extremes = [by_size[0], by_size[-1]]

    earlier = f"the last {_span(job, horizon)}"
    if lag != horizon:
        earlier = f"the same {_span(job, horizon)} {earlier_by(lag, job.frequency)}"
    assert largest is not None
    if count == 1:
        return _one_forecast(job, largest, extremes[0] if extremes else None, earlier)
    of_total = None
    if total:
        job.named_ids.append(total.id)
        of_total = f"The total is forecast {_average(job, total)}."
    if not directions:
        of_largest = (
            f"{job.name(largest.id)} has the highest forecast. It is expected {_average(job, largest)}"
        )
        return sentences(of_total, f"Of the {series_count(count)}, {of_largest}.")
    return sentences(
        of_total,
        _directions(job, count, directions, earlier),
        *(_extreme(job, change) for change in _rise_and_fall(extremes)),
    )


def _change(entry: SeriesForecast, series: Series | None, lag: int) -> _Change | None:
    """Compare a forecast with the values `lag` steps before it, at the steps that have one."""
    codes = [warning.code for warning in entry.warnings]
    if series is None or entry.mean is None or len(series.values) < lag or "origin_moved" in codes:
        return None
    past = series.values
    if any(code in _LAST_VALUE_LEFT_OUT for code in codes):
        past[np.flatnonzero(~np.isnan(past))[-1:]] = np.nan
    earlier = past[-lag:].tolist()
    pairs = [(old, new) for old, new in zip(earlier, entry.mean, strict=False) if not math.isnan(old)]
    if 2 * len(pairs) < len(entry.mean):
        return None
    before = sum(old / len(pairs) for old, _ in pairs)
    after = sum(new / len(pairs) for _, new in pairs)
    return _Change(entry.id, before, after)


def _span(job: Forecasts, steps: int) -> str:
    """Write a length of time to follow `the next`: `month`, `12 months`."""
    return job.steps(steps).removeprefix("1 ")


def _average(job: Forecasts, entry: SeriesForecast) -> str:
    means = entry.mean or []
    ahead = f"the next {_span(job, len(means))}"
    if len(means) == 1:
        return f"to be {number(means[0])} in {ahead}"
    return f"to average {number(sum(mean / len(means) for mean in means))} {job.each_step()} over {ahead}"


def _one_forecast(job: Forecasts, entry: SeriesForecast, change: _Change | None, earlier: str) -> str:
    comparison = ""
    if change and change.direction == "same":
        comparison = f", about the same as in {earlier}"
    elif change and change.before > 0 and change.after >= 0:
        share = percent(change.size / change.before).lstrip("+−")
        comparison = f", which is {share} {change.direction} than in {earlier}"
    elif change:
        comparison = f", which is {number(abs(change.size))} {change.direction} than in {earlier}"
    summary = f"{job.name(entry.id)} is forecast {_average(job, entry)}{comparison}."
    if not entry.intervals:
        return summary
    interval = entry.intervals[0]
    when = job.place(entry.times[-1]) if entry.times else "the last step"
    likely = _between(interval.level / 100, interval.lower[-1], interval.upper[-1])
    return f"{summary} For {when}, {likely}."


def _between(chance: float, lower: float, upper: float) -> str:
    return f"the chance is {100 * chance:.4g}% that it lies between {number(lower)} and {number(upper)}"


def _directions(job: Forecasts, count: int, directions: Counter[str], earlier: str) -> str:
    """Count the series that are forecast to be higher, lower and the same."""
    ahead = f"the next {_span(job, job.result.horizon)}"
    among = series_count(count)
    if directions.total() < count:
        among = f"{series_count(directions.total())} with enough earlier values to compare"
    higher = verb(directions["higher"], "is", "are")
    lower = verb(directions["lower"], "is", "are")
    opening = f"Of the {among}, {higher} forecast to be higher over {ahead} than in {earlier}"
    if directions["same"]:
        return f"{opening}, {lower} lower, and {verb(directions['same'], 'is', 'are')} about the same."
    return f"{opening}, and {lower} lower."


def _rise_and_fall(extremes: list[_Change]) -> list[_Change]:
    """Keep the highest change if it is a rise, and the lowest if it is a fall."""
    if not extremes:
        return []
    lowest, highest = extremes
    return [
        change for change, wanted in ((highest, "higher"), (lowest, "lower")) if change.direction == wanted
    ]


def _extreme(job: Forecasts, change: _Change) -> str:
    move = "rise" if change.size > 0 else "fall"
    figures = f"from {number(change.before)} to {number(change.after)} {job.each_step()}"
    return f"The largest {move} by amount is in {job.name(change.series_id)}, {figures}."


def summarize_densities(job: Densities) -> str:
    """Say what one series is likely to be, or which of several is the least certain."""
    count = 0
    likely_above = 0
    widest = None
    for entry in job.entries:
        count += 1
        if entry.exceedance and entry.exceedance[0].probability > 0.5:
            likely_above += 1
        if widest is None or (entry.sd or 0) > (widest.sd or 0):
            widest = entry
    assert widest is not None
    when = f"for {job.place(widest.time)}" if widest.time else f"{job.steps(job.result.horizon)} ahead"
    outlook = f"is expected to be {number(widest.mean or 0)} {when}{_likely_range(widest)}."
    if count == 1:
        chances = [
            f"The chance that it is above {number(one.threshold)} is {one.probability:.0%}."
            for one in widest.exceedance or ()
        ]
        return sentences(f"{job.name(widest.id)} {outlook}", *chances[:1])

    above = None
    if widest.exceedance:
        threshold = number(widest.exceedance[0].threshold)
        above = f"Of them, {verb(likely_above, 'is', 'are')} likelier than not to be above {threshold}."
    ahead = job.steps(job.result.horizon)
    return sentences(
        f"Each of the {series_count(count)} has a range of outcomes for {ahead} ahead, with their chances.",
        above,
        f"The widest is that of {job.name(widest.id)}, which {outlook}",
    )


def _likely_range(entry: SeriesDensity) -> str:
    """Tell the range between the outermost quantiles at the horizon, as the end of a sentence."""
    quantiles = sorted(entry.steps[-1].quantiles if entry.steps else [], key=lambda one: one.probability)
    if len(quantiles) < 2 or quantiles[0].value == quantiles[-1].value:
        return ""
    lowest = quantiles[0]
    highest = quantiles[-1]
    return f", and {_between(highest.probability - lowest.probability, lowest.value, highest.value)}"


def summarize_backtests(job: Subject[BacktestResult, SeriesBacktest]) -> str:
    """Name the best model, with its lead over the baseline and how often its intervals held."""
    result = job.result
    best = next((model for model in result.overall if model.model == result.best), None)
    if best is None or best.accuracy is None:
        return "The models could not be compared, since no series was forecast by all of them."
    tried_on = job.all_series() if len(job.panel) == 1 else series_count(result.compared_count)
    summary = (
        f"`{best.model}` would have done best on {tried_on}, forecasting {job.steps(result.horizon)} ahead."
    )

    job.named_ids.extend(islice((entry.id for entry in job.entries if entry.best == best.model), 1))

    baseline = result.overall[-1]
    lead = None
    if best is baseline and len(result.overall) > 1:
        lead = "That is the baseline, which repeats the last value. No model beat it."
    elif best is not baseline and baseline.accuracy is not None:
        ours = best.accuracy
        theirs = baseline.accuracy
        ratio = ours.mase / theirs.mase if ours.mase and theirs.mase else ours.mae / (theirs.mae or 1)
        share = percent(1 - ratio).lstrip("+")
        lead = (
            f"Its errors were {share} smaller than those of the baseline, `{baseline.model}`, which repeats "
            "the last value."
        )

    coverage = None
    if best.accuracy.intervals:
        interval = best.accuracy.intervals[0]
        coverage = f"Its {interval.level:g}% ranges held {interval.coverage:.0f}% of the values that came."
    return sentences(summary, lead, coverage)
