"""Admitting an `events` job."""

import numpy as np

from app.admission.kinds.anomalies import alarm_size, scoring_cost
from app.admission.rules import Cost, Earlier, Rules
from app.admission.sizes import Size, one_time
from app.admission.weights import check_weights
from app.calendar.panel import Panel
from app.calendar.timeline import Moment
from app.schemas.events import EventSpec
from app.schemas.problems import ProblemError


def event_spans(spec: EventSpec, panel: Panel) -> list[tuple[int, int]]:
    """List the first and the last time, or position, that each labelled event stands for."""
    if panel.calendar is None:
        return [(position, position) for position in spec.event_positions or ()]
    return [panel.calendar.span(Moment.parse(time)) for time in spec.event_times or ()]


def _check(spec: EventSpec, panel: Panel, earlier: Earlier) -> None:
    if spec.event_times and panel.calendar is None:
        detail = "These series have no times. Give event_positions."
        raise ProblemError("no_times", detail, pointer="/event_times")
    if spec.event_positions and panel.calendar is not None:
        detail = "These series have times. Give event_times."
        raise ProblemError("invalid_request", detail, pointer="/event_positions")
    _check_events_lie_in_data(spec, panel)
    if spec.weights_from is not None:
        check_weights(earlier[spec.weights_from], panel)


def _check_events_lie_in_data(spec: EventSpec, panel: Panel) -> None:
    if not (labels := spec.event_times or spec.event_positions):
        return
    pointer = "/event_times" if spec.event_times else "/event_positions"
    try:
        spans = event_spans(spec, panel)
    except ValueError as error:
        raise ProblemError("invalid_request", str(error), pointer=pointer) from None
    ends = panel.span if panel.calendar and panel.lengths.any() else np.array([0, panel.lengths.max() - 1])
    for index, (first, last) in enumerate(spans):
        if last < int(ends[0]) or first > int(ends[1]):
            start, end = panel.calendar.labels(ends) if panel.calendar else ends
            detail = (
                f"The event at {labels[index]} is outside the data, which run from {start} to {end}. "
                "Leave it out."
            )
            raise ProblemError("event_outside_data", detail, pointer=f"{pointer}/{index}")


def _cost(spec: EventSpec, panel: Panel, earlier: Earlier) -> Cost:
    return scoring_cost(panel, spec.periods, 5e-7 + 2e-9 * (spec.tolerance or 0))


def _result_size(spec: EventSpec, panel: Panel, earlier: Earlier) -> Size:
    # Each series keeps the state of its filter, for `weights_from`.
    size = Size(numbers=2, text=7000) * len(panel) + alarm_size(panel)
    if spec.include_scores:
        size += (Size(numbers=1) + one_time(panel)) * float(panel.lengths.max())
    return size


RULES = Rules(check=_check, cost=_cost, result_size=_result_size)
