"""Admitting a `decompositions` job."""

import math
from collections.abc import Sequence

from app.admission.rules import Cost, Earlier, Rules
from app.admission.sizes import Size, copied_point
from app.calendar.panel import Panel
from app.schemas.decompositions import DecompositionSpec, StlMethod
from app.schemas.problems import ProblemError

_LONGEST_PASS_SECONDS = 20
"""Loess cannot be interrupted, so one pass of it must be short enough for a job to be canceled soon."""
_SECONDS_A_NEIGHBOR = 1e-9
_COST_OF_A_PARABOLA = 5
"""A parabola takes two passes over its neighbours, and has no short cut in a symmetric window."""
_USUAL_SEASONAL_WINDOW = 15
_DEFAULT_FITS_IN_A_WINDOW = 10
_ROBUST_ITERATIONS = 15


def _check(spec: DecompositionSpec, panel: Panel, earlier: Earlier) -> None:
    if isinstance(spec.method, StlMethod):
        seconds = _point_seconds(spec.method, panel, _periods(spec, panel)) * panel.lengths.max()
        if seconds > _LONGEST_PASS_SECONDS:
            detail = (
                f"One pass of loess would take about {seconds:,.0f} s, and the most is "
                f"{_LONGEST_PASS_SECONDS} s. Raise the jumps, or leave them out."
            )
            raise ProblemError("limit_exceeded", detail, pointer="/method")
    elif spec.periods is not None and max(spec.periods, default=1) < 2:
        detail = "A classical decomposition needs a period of 2 or more. Give one, or use the method stl."
        raise ProblemError("no_period", detail, pointer="/periods")


def _cost(spec: DecompositionSpec, panel: Panel, earlier: Earlier) -> Cost:
    periods = _periods(spec, panel)
    seasons = max(len(periods), 1)
    per_point = 4e-7 * (4 + seasons)
    if isinstance(spec.method, StlMethod):
        overhead = 3e-5 / max(panel.lengths.mean(), 1)
        per_point += _pass_count(spec.method, seasons) * (
            _point_seconds(spec.method, panel, periods) + overhead
        )
    seconds = 3e-4 * len(panel) + per_point * panel.point_count
    return Cost(float(seconds), memory=100.0 * (5 + seasons) * panel.lengths.max())


def _result_size(spec: DecompositionSpec, panel: Panel, earlier: Earlier) -> Size:
    # A trend and a remainder; with seasons also each of those, and the adjusted series.
    seasons = len([period for period in spec.periods or () if period > 1])
    point = Size(numbers=3 + seasons if seasons else 2) + copied_point(panel)
    return Size(text=250) * len(panel) + point * panel.point_count


def _periods(spec: DecompositionSpec, panel: Panel) -> Sequence[int]:
    return panel.suggested_periods if spec.periods is None else spec.periods


def _pass_count(stl: StlMethod, seasons: int) -> int:
    """Count STL's passes over a series, over all its iterations and seasons."""
    outer = stl.outer_iterations or (_ROBUST_ITERATIONS if stl.robust else 0)
    passes = (stl.inner_iterations or 2) * (1 + outer)
    return passes * seasons * stl.rounds if seasons > 1 else passes


def _point_seconds(stl: StlMethod, panel: Panel, periods: Sequence[int]) -> float:
    """Estimate one pass of STL's three smoothers, for one point of the longest series."""
    length = int(panel.lengths.max())
    cycles = length / max(min(periods, default=2), 2)
    longest_period = min(max(periods, default=length / 8), length / 2)
    seasonal = (
        math.inf if stl.seasonal_window == "periodic" else stl.seasonal_window or _USUAL_SEASONAL_WINDOW
    )
    smoothers = (
        (min(seasonal, cycles), stl.seasonal_jump, stl.seasonal_degree),
        (min(stl.trend_window or 2 * longest_period, length), stl.trend_jump, stl.trend_degree),
        (min(stl.low_pass_window or longest_period, length), stl.low_pass_jump, stl.used_low_pass_degree),
    )
    neighbors = 0.0
    for window, jump, degree in smoothers:
        fits = window / jump if jump else _DEFAULT_FITS_IN_A_WINDOW
        neighbors += fits * _COST_OF_A_PARABOLA if degree == 2 else fits
    return _SECONDS_A_NEIGHBOR * neighbors


RULES = Rules(check=_check, cost=_cost, result_size=_result_size)
