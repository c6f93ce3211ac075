"""Admitting a `forecasts` job, with models of its own or with those of an earlier job."""

from collections.abc import Sequence

from app.admission.hierarchies import check_hierarchy, reconciling_cost, with_aggregates
from app.admission.horizons import default_horizon
from app.admission.models import check_model, check_synchronized, fit_cost, targets
from app.admission.rules import Cost, Earlier, EarlierJob, Rules
from app.admission.sizes import NUMBER_BYTES, Size, one_time
from app.admission.totals import check_spans, path_count
from app.calendar.panel import Panel
from app.schemas.drivers import Drivers
from app.schemas.forecasts import ForecastSpec
from app.schemas.planning import spans_of
from app.schemas.problems import ProblemError

_MOST_EXPLAINED_VALUES = 5000


def _completed(spec: ForecastSpec, earlier: Earlier) -> ForecastSpec:
    """Take over the variable, covariates, holidays and events that the models of `models_from` were given."""
    if spec.models_from is None:
        return spec
    given = earlier[spec.models_from].spec
    drivers = Drivers.model_validate({name: given.get(name) for name in Drivers.model_fields})
    inherited = dict(drivers) | {"variable": given.get("variable")}
    if spec.covariates is not None and set(spec.covariates) != set(drivers.covariates or ()):
        inherited["known_ahead"] = None
    left_out = {name: value for name, value in inherited.items() if getattr(spec, name) is None}
    return spec.model_copy(update=left_out)


def _companions(spec: ForecastSpec, earlier: Earlier) -> Sequence[str]:
    """List the regressors: the spec's own, or those that the earlier job's models were fitted with."""
    if spec.models_from is None:
        return spec.regressors or ()
    return list(earlier[spec.models_from].result["regressors"])


def _check(spec: ForecastSpec, panel: Panel, earlier: Earlier) -> None:
    check_spans(spans_of(spec.totals), panel)
    check_hierarchy(spec.hierarchy, targets(panel, _companions(spec, earlier)))
    if spec.models_from is None:
        check_model(spec.model, panel)
    else:
        _check_fitted_models(spec, panel, earlier[spec.models_from])


def _check_fitted_models(spec: ForecastSpec, panel: Panel, source: EarlierJob) -> None:
    """Refuse to apply the models of `source` to series or options that they do not suit."""
    source.check_frequency(panel, "/models_from")
    if spec.model_series_id is not None and spec.model_series_id not in (ids := source.read("model_ids")):
        detail = f"That job has no model for {spec.model_series_id[:100]!r}. Name one such as {ids[0]!r}."
        raise ProblemError("series_not_found", detail, pointer="/model_series_id")
    regressors = source.result["regressors"]
    if spec.regressors is not None and set(spec.regressors) != set(regressors):
        detail = f"The models of that job have the regressors {regressors}. Leave regressors out."
        raise ProblemError("invalid_request", detail, pointer="/regressors")
    if source.result["hidden_variables"]:
        check_synchronized(panel)


def _cost(spec: ForecastSpec, panel: Panel, earlier: Earlier) -> Cost:
    panel = targets(panel, _companions(spec, earlier))
    horizon = spec.horizon or default_horizon(panel, spec.periods)
    nodes = with_aggregates(spec.hierarchy, panel)
    costs = [
        fit_cost(spec, spec.model, nodes, horizon),
        _extras_cost(spec, nodes, horizon),
        reconciling_cost(spec.hierarchy, panel, horizon),
    ]
    return Cost(sum(cost.seconds for cost in costs), sum(cost.memory for cost in costs))


def _extras_cost(spec: ForecastSpec, panel: Panel, horizon: int) -> Cost:
    """Estimate what `quantiles`, `totals` and `explain` add."""
    numbers = horizon * len(spec.quantiles or ())
    seconds = 0.0
    if spec.explain:
        seconds += 1e-3 + 1e-6 * (min(float(panel.lengths.mean()), _MOST_EXPLAINED_VALUES) + horizon)
    if spans_of(spec.totals):
        seconds += 2e-3
        numbers += horizon * path_count(horizon)
    return Cost(len(panel) * (seconds + 3e-7 * numbers), 100.0 * numbers)


def _result_size(spec: ForecastSpec, panel: Panel, earlier: Earlier) -> Size:
    panel = targets(panel, spec.regressors)
    horizon = spec.horizon or default_horizon(panel, spec.periods)
    curves = 2 * len(spec.levels) + len(spec.quantiles or ())
    # A mean is often the same at every step, and so are the parts that explain it.
    repeating = 2 if spec.explain else 1
    step = Size(numbers=curves, text=NUMBER_BYTES * repeating) + one_time(panel)
    return (Size(numbers=10, text=900) + step * horizon) * len(with_aggregates(spec.hierarchy, panel))


RULES = Rules(
    check=_check, cost=_cost, result_size=_result_size, completed=_completed, companions=_companions
)
