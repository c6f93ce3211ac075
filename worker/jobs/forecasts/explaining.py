"""The parts of a forecast, for `explain`."""

from collections.abc import Sequence
from typing import get_args

import numpy as np

from app.calendar.panel import Series
from app.schemas.forecasts import ForecastSpec
from app.schemas.planning import ForecastPart, PartKind
from app.store.lists import Key
from worker.engine.arrays import FloatArray
from worker.engine.forecast.auto import FittedAuto, prepare
from worker.engine.forecast.effects.closings import is_closed
from worker.engine.forecast.explanation import regressor_effects, split_seasons
from worker.engine.forecast.model import Fit
from worker.engine.notes import collect_notes
from worker.jobs.shared.forecast_models import auto_options
from worker.jobs.shared.histories import Histories, aligned
from worker.runtime.job import Job

_COLUMNS = Key[list[str]]("part_columns")
"""In `scratch`: the export's columns for the parts of each series."""
_KINDS_OF_EFFECTS: dict[str, PartKind] = {"calendar": "calendar", "holidays": "holidays", "events": "events"}


def explain(
    job: Job[ForecastSpec],
    series: Series,
    past: FloatArray,
    fit: Fit,
    bounded_mean: FloatArray,
    regressors: Sequence[Series],
) -> list[ForecastPart]:
    """Split a forecast into parts that add up to `bounded_mean`. `past` is its history without effects."""
    origin = len(past)
    horizon = len(bounded_mean)
    mean = fit.forecast(horizon).mean()
    columns = {regressor.id: aligned(regressor, series) for regressor in regressors}
    causes = [
        part_of(_KINDS_OF_EFFECTS.get(name, "covariate"), effect, name)
        for name, effect in (fit.effects(horizon) if fit.effects else {}).items()
    ]
    causes += [
        part_of("regressor", effect, name)
        for name, effect in regressor_effects(fit.summary, mean, columns, origin).items()
    ]
    rest = mean - np.sum([cause.values for cause in causes], axis=0)
    split = split_seasons(
        rest, past, fit.summary.period, job.spec.periods, series.suggested_periods, series.steps_per_year
    )

    parts = [part_of("level_and_trend", split.level_and_trend)]
    parts += [
        part_of("season", values, f"season_{period}", period) for period, values in split.seasons.items()
    ]
    parts += causes
    if (bounded_mean != mean).any():
        parts.append(part_of("bounds", bounded_mean - mean))
    job.scratch[_COLUMNS].add([part.column for part in parts])
    return parts


def past_without_effects(
    job: Job[ForecastSpec], series: Series, origin: int, fit: Fit, horizon: int, regressors: Sequence[Series]
) -> FloatArray:
    """Return the values before `origin`, less what covariates, dates and regressors did to them.

    An effect that keeps to a weekday would else count twice: as itself, and as the history's season.
    """
    past = series.values[:origin]
    if fit.effects:
        with collect_notes():  # The fit has already reported on this history.
            history = Histories(job, job.spec, horizon).of(series, range(origin), regressors)
            known = fit.model.effects if isinstance(fit.model, FittedAuto) else None
            prepared = prepare(history, auto_options(job.spec, series.suggested_periods), known)
        is_shut = is_closed(prepared.closings, origin) & (past == 0)
        past = prepared.effects.remove(np.where(is_shut, np.nan, past))
    # With each regressor's past repeated as its future, the effects are those on the history.
    columns = {regressor.id: np.tile(aligned(regressor, series)[:origin], 2) for regressor in regressors}
    effects = regressor_effects(fit.summary, past, columns, origin)
    return np.asarray(past - np.sum(list(effects.values()), axis=0))


def summed_parts(first: Sequence[ForecastPart], second: Sequence[ForecastPart]) -> list[ForecastPart]:
    """Add two explanations part by part, in the order of their kinds."""
    parts = {(part.kind, part.name): part for part in first}
    for part in second:
        other = parts.get((part.kind, part.name))
        values = np.add(part.values, other.values if other else 0.0)
        parts[part.kind, part.name] = part_of(part.kind, values, part.name, part.period)
    return sorted(parts.values(), key=lambda part: (get_args(PartKind).index(part.kind), part.period or 0))


def part_of(
    kind: PartKind, values: FloatArray, name: str | None = None, period: int | None = None
) -> ForecastPart:
    """Make a part, which by default is named after its kind."""
    return ForecastPart(kind=kind, name=name or kind, period=period, values=values.tolist())


def part_columns(job: Job[ForecastSpec]) -> list[str]:
    """List the export's columns for every part that some series has, in the order of their kinds."""
    if not job.spec.explain:
        return []
    found = {column for columns in job.scratch[_COLUMNS] for column in columns}
    if job.spec.hierarchy is not None:
        found.add("part_reconciliation")
    return [name for kind in get_args(PartKind) for name in sorted(found) if name.startswith(f"part_{kind}")]
