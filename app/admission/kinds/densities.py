"""Admitting a `densities` job. A clustering by `forecast_density` uses the same estimates."""

import numpy as np
from numpy.typing import NDArray

from app.admission.horizons import default_horizon
from app.admission.models import fit_microseconds, may_be_seasonal, shared_cost
from app.admission.rules import MICROSECOND, NANOSECOND, Cost, Earlier, Rules
from app.admission.sizes import Size, one_time
from app.calendar.panel import Panel
from app.limits import FEWEST_TO_BOOTSTRAP, GRID_POINTS, MOST_BOOTSTRAP_VALUES, MOST_CROSS_VALIDATED_ROWS
from app.schemas.densities import (
    AutoBootstrap,
    AutoregressionBootstrap,
    Bootstrap,
    ConditionalBootstrap,
    DensityOptions,
    DensitySpec,
    SieveBootstrap,
)
from app.schemas.model_base import AutoModel
from app.schemas.panel_models import PanelModelSpec

Numbers = NDArray[np.float64]

_DRAW_NANOSECONDS = 40.0
_LAG_SEARCHES = 12
"""About how many sets of lags are cross-validated, if the spec gives none."""


def density_cost(options: DensityOptions, panel: Panel) -> Cost:
    """Estimate making every series' density, and writing its entry."""
    steps = _horizon(options, panel)
    lengths = panel.lengths.astype(np.float64)
    rows = np.minimum(lengths, MOST_BOOTSTRAP_VALUES)
    numbers = steps * (8 * len(options.quantiles) + 8 + options.paths) + 8 * len(options.thresholds)
    simulating = _bootstrap_nanoseconds(options.bootstrap, rows, steps, options.replicates)
    nanoseconds = 1e6 + 1000 * lengths + 300 * numbers + simulating
    path_bytes = 40.0 * (steps + 40) * options.replicates
    model = _model_cost(options, panel, steps)
    return Cost(
        seconds=model.seconds + NANOSECOND * float(nanoseconds.sum()),
        memory=model.memory + path_bytes + 100.0 * numbers + 200 * float(lengths.max(initial=0)),
        cure="Use fewer replicates or paths, a shorter horizon, or fewer series (series_ids).",
    )


def density_size(options: DensityOptions, panel: Panel) -> Size:
    """Estimate one series' entry, without its paths and thresholds."""
    quantile = Size(numbers=1, text=29)
    step = Size(numbers=1, text=45) + one_time(panel) + quantile * len(options.quantiles)
    return Size(numbers=2 * GRID_POINTS, text=350) + step * _horizon(options, panel)


def _horizon(options: DensityOptions, panel: Panel) -> int:
    return options.horizon or default_horizon(panel, options.periods)


def _bootstrap_nanoseconds(bootstrap: Bootstrap, rows: Numbers, steps: int, replicates: int) -> Numbers:
    """Estimate fitting and simulating each series, given the number of `rows` that each is fitted to."""
    match bootstrap:
        case AutoBootstrap():
            return 1200 * rows + _DRAW_NANOSECONDS * replicates * (steps + 8)
        case SieveBootstrap():
            return np.asarray(replicates * (_DRAW_NANOSECONDS * steps + 6 * rows * np.sqrt(rows)))
        case ConditionalBootstrap():
            points = 0 if _is_tabulated(bootstrap.lags) else replicates * steps
            return _DRAW_NANOSECONDS * replicates * steps + _kernel_nanoseconds(bootstrap.lags, rows, points)
        case AutoregressionBootstrap():
            refitted = 8 if _is_tabulated(bootstrap.lags) else rows
            return _kernel_nanoseconds(bootstrap.lags, rows, replicates * (steps + refitted))


def _is_tabulated(lags: list[int] | None) -> bool:
    """Tell whether the regression is sure to have one lag, so that it is read from a table."""
    return lags is not None and len(lags) == 1


def _kernel_nanoseconds(lags: list[int] | None, rows: Numbers, points: Numbers | int) -> Numbers:
    """Estimate fitting a kernel regression, and then evaluating it at so many points."""
    searches = 1 if lags else _LAG_SEARCHES
    cross_validating = 12 * searches * np.minimum(rows, MOST_CROSS_VALIDATED_ROWS)
    return np.asarray(rows * (cross_validating + 4 * (rows + points)))


def _model_cost(options: DensityOptions, panel: Panel, steps: int) -> Cost:
    """Estimate the fits that give each step's distribution, and the reading of their quantiles."""
    if options.bootstrap.name != "auto" or options.transform != "auto" or options.differences is not None:
        return Cost(0)
    model = options.model or AutoModel(name="auto")
    seasonal = may_be_seasonal(panel, options.periods)
    lengths = panel.lengths
    if not seasonal and not isinstance(model, PanelModelSpec):
        # The default forecast of a longer series without a season is the bootstrap itself.
        lengths = lengths[lengths < FEWEST_TO_BOOTSTRAP]
    fitting = fit_microseconds(model, float(lengths.mean()), seasonal) if len(lengths) else 0.0
    reading = 0.05 * steps * (options.replicates + 4000)
    shared = shared_cost(model, panel, len(options.covariates or ()))
    return Cost(shared.seconds + MICROSECOND * len(lengths) * (fitting + reading), shared.memory)


def _cost(spec: DensitySpec, panel: Panel, earlier: Earlier) -> Cost:
    return density_cost(spec, panel)


def _result_size(spec: DensitySpec, panel: Panel, earlier: Earlier) -> Size:
    extras = Size(numbers=spec.paths * _horizon(spec, panel), text=38 * len(spec.thresholds))
    return (density_size(spec, panel) + extras) * len(panel)


RULES = Rules(cost=_cost, result_size=_result_size)
