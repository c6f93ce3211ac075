"""Admitting an `anomalies` job."""

from collections.abc import Sequence

from app.admission.models import check_model, fit_cost
from app.admission.rules import Cost, Earlier, Rules
from app.admission.sizes import Size, copied_point, one_time
from app.calendar.panel import Panel
from app.limits import MOST_BAND_POINTS
from app.schemas.anomalies import AnomalySpec
from app.schemas.forecasts import ForecastSpec

_OVERHEAD_IN_POINTS = 1500
"""Each series costs as much as this many points, however short it is."""


def scoring_cost(panel: Panel, periods: Sequence[int] | None, point_seconds: float) -> Cost:
    """Estimate scoring every point and making the alarm.

    A point costs `point_seconds` for the series' level, and as much again for each season.
    """
    seasons = len(panel.suggested_periods if periods is None else periods)
    scored = _OVERHEAD_IN_POINTS * len(panel) + (1 + seasons) * panel.point_count
    times = _alarm_length(panel)
    return Cost(point_seconds * scored + 1e-6 * times, 400 * times)


def alarm_size(panel: Panel) -> Size:
    """Estimate the alarm's curve over the whole panel, which is kept for charts."""
    return (Size(doubles=1) + one_time(panel)) * float(panel.lengths.max())


def _alarm_length(panel: Panel) -> float:
    """Estimate how many distinct times the series have between them."""
    if panel.irregular:
        return panel.point_count
    if panel.frequency is not None and panel.point_count:
        return min(panel.point_count, float(panel.frequency.steps_to(*panel.span)) + 1)
    return float(panel.lengths.max())


def _check(spec: AnomalySpec, panel: Panel, earlier: Earlier) -> None:
    if spec.model is not None:
        check_model(spec.model, panel)


def _cost(spec: AnomalySpec, panel: Panel, earlier: Earlier) -> Cost:
    scoring = scoring_cost(panel, spec.periods, 1e-6 if spec.mode == "real_time" else 2e-6)
    if spec.model is None:
        return scoring
    fitting = fit_cost(ForecastSpec(periods=spec.periods), spec.model, panel, horizon=0)
    return Cost(scoring.seconds + fitting.seconds, scoring.memory + fitting.memory)


def _result_size(spec: AnomalySpec, panel: Panel, earlier: Earlier) -> Size:
    # Each point has what was expected, and a bound on either side: in its entry, or kept for charts.
    point = Size()
    if spec.include_scores:
        point = Size(numbers=4) + copied_point(panel)
    elif panel.point_count <= MOST_BAND_POINTS:
        point = Size(doubles=3)
    return Size(text=130) * len(panel) + alarm_size(panel) + point * panel.point_count


RULES = Rules(check=_check, cost=_cost, result_size=_result_size)
