"""Keeps a job from taking part of a period for a fall, or for a rise."""

from app.calendar.panel import Panel
from app.calendar.timeline import Moment
from app.schemas.base import Notice
from app.schemas.jobs import JobSpec
from app.schemas.reading import Reading


def without_partial_periods(
    panel: Panel, spec: JobSpec, reading: Reading | None
) -> tuple[Panel, list[Notice]]:
    """Leave out a first or last period that the lines cover in part, unless the spec sets that end."""
    aggregation = reading.aggregation if reading else None
    if aggregation is None:
        return panel, []
    start = None if spec.start else aggregation.whole_from
    end = None if spec.end else aggregation.whole_until
    if not (start or end):
        return panel, []
    whole = panel.window(Moment.parse(start) if start else None, Moment.parse(end) if end else None)
    # A window of the spec's own may hold nothing but the partial period.
    if not whole.lengths.any():
        return panel, []
    notices = []
    if start:
        notices.append(_left_out("first", "start", start))
    if end:
        notices.append(_left_out("last", "end", end))
    return whole, notices


def _left_out(side: str, field: str, time: str) -> Notice:
    message = (
        f"The dataset's lines cover only part of its {side} period, so the job {field}s with that of {time}. "
        f"To use the partial period too, set `{field}`."
    )
    return Notice(code="partial_period_left_out", message=message)
