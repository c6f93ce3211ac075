"""Admitting a `backtests` job."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from app.admission.hierarchies import check_hierarchy, reconciling_cost, with_aggregates
from app.admission.horizons import default_horizon
from app.admission.models import check_model, fit_cost, targets
from app.admission.rules import Cost, Earlier, Rules
from app.admission.sizes import ROUND_NUMBER_BYTES, Size
from app.calendar.frequency import Integers
from app.calendar.panel import Panel
from app.schemas.backtests import DEFAULT_ORIGINS, BacktestSpec

_BYTES_PER_KEPT_NUMBER = 80
_BYTES_PER_SCORED_NUMBER = 32


def _companions(spec: BacktestSpec, earlier: Earlier) -> Sequence[str]:
    return spec.regressors or ()


def _check(spec: BacktestSpec, panel: Panel, earlier: Earlier) -> None:
    for model in spec.models:
        check_model(model, panel)
    check_hierarchy(spec.hierarchy, targets(panel, spec.regressors))


def _cost(spec: BacktestSpec, panel: Panel, earlier: Earlier) -> Cost:
    panel = targets(panel, spec.regressors)
    horizon = spec.horizon or default_horizon(panel, spec.periods)
    origins = np.minimum(_steps_back(spec, panel, horizon) + 1, spec.origins or DEFAULT_ORIGINS)
    most_origins = int(origins.max())
    fitted = with_aggregates(spec.hierarchy, panel)
    if spec.window:
        fitted = replace(fitted, lengths=np.minimum(fitted.lengths, spec.window))
    fits = [fit_cost(spec, model, fitted, horizon) for model in spec.contestants()]
    numbers = most_origins * horizon * (2 + 2 * len(spec.levels) + len(spec.quantiles))
    if spec.include_forecasts or spec.hierarchy is not None:
        held = numbers * _BYTES_PER_KEPT_NUMBER * len(fits)
    else:
        held = numbers * _BYTES_PER_SCORED_NUMBER
    reconciling = reconciling_cost(spec.hierarchy, panel, horizon, len(fits) * most_origins)
    return Cost(
        sum(fit.seconds for fit in fits) * float(origins.mean()) + reconciling.seconds,
        max(fit.memory for fit in fits) + held + reconciling.memory,
        "Use fewer origins, models or series (series_ids), or a sliding window.",
    )


def _result_size(spec: BacktestSpec, panel: Panel, earlier: Earlier) -> Size:
    panel = targets(panel, spec.regressors)
    horizon = spec.horizon or default_horizon(panel, spec.periods)
    origins = float(np.minimum(_steps_back(spec, panel, horizon), spec.origins or DEFAULT_ORIGINS).mean())
    model = Size(numbers=9 + len(spec.levels), text=250 + 35 * len(spec.levels))
    origin = Size(text=40)
    if spec.include_forecasts:
        curves = 2 * len(spec.levels) + len(spec.quantiles)
        model += Size(numbers=horizon * curves, text=60 + 25 * curves) * origins
        origin += Size(text=ROUND_NUMBER_BYTES * horizon)
    entry = model * len(spec.contestants()) + origin * origins
    return entry * len(with_aggregates(spec.hierarchy, panel))


def _steps_back(spec: BacktestSpec, panel: Panel, horizon: int) -> Integers:
    """Count, for each series, how often the origin can be moved back from the last one."""
    return np.maximum(panel.lengths - horizon, 0) // (spec.step or horizon)


RULES = Rules(check=_check, cost=_cost, result_size=_result_size, companions=_companions)
