"""Admitting a `transforms` job: the calendar that its steps lead to, and how long its series become."""

import numpy as np

from app.admission.rules import Cost, Earlier, Rules
from app.admission.sizes import DOUBLE_BYTES, Size, copied_point
from app.calendar.frequency import Frequency, Integers
from app.calendar.panel import Panel
from app.calendar.regrid import coarser, regular
from app.calendar.timeline import Calendar
from app.schemas.problems import ProblemError, check_limit
from app.schemas.transform_steps import BinStep, LoessStep, ResampleStep, TransformStep
from app.schemas.transforms import TransformSpec


def calendar_after(spec: TransformSpec, calendar: Calendar | None) -> Calendar | None:
    """Follow the calendar through the steps, and refuse a step that it does not allow."""
    for index, step in enumerate(spec.steps):
        calendar = _calendar_after_step(step, calendar, f"/steps/{index}")
    return calendar


def _calendar_after_step(step: TransformStep, calendar: Calendar | None, pointer: str) -> Calendar | None:
    if isinstance(step, ResampleStep):
        if calendar is None:
            detail = "resample needs times, and these series have none. Give them times, or use bin."
            raise ProblemError("no_times", detail, pointer=pointer)
        return regular(calendar, Frequency.parse(step.frequency))
    if calendar is None:
        return None
    if calendar.frequency is None and step.needs_grid:
        detail = f"{step.name} needs regular times, and these are irregular. Put a resample step first."
        raise ProblemError("irregular_times", detail, pointer=pointer)
    if not isinstance(step, BinStep):
        return calendar
    binned = coarser(calendar, step.size)
    if binned is None:
        detail = f"Bins of {step.size} weekdays are irregular. Use a multiple of 5, or resample."
        raise ProblemError("irregular_times", detail, pointer=pointer)
    return binned


def _check(spec: TransformSpec, panel: Panel, earlier: Earlier) -> None:
    calendar_after(spec, panel.calendar)


def _cost(spec: TransformSpec, panel: Panel, earlier: Earlier) -> Cost:
    lengths = _greatest_lengths(spec, panel)
    points = float(lengths.sum())
    passes = sum(map(_pass_count, spec.steps))
    seconds = 1e-4 * (1 + passes) * len(panel) + 1e-7 * passes * points
    bytes_a_point = 100
    if spec.include_values:
        seconds += 1e-6 * points
        bytes_a_point += 200
    return Cost(seconds, memory=32 * points + bytes_a_point * float(lengths.max()))


def _greatest_lengths(spec: TransformSpec, panel: Panel) -> Integers:
    """Bound each series' length at any step, and refuse a step that would make it pass a limit."""
    greatest = panel.lengths
    frequency = panel.frequency
    for index, step in enumerate(spec.steps):
        if isinstance(step, ResampleStep) and panel.calendar:
            frequency = Frequency.parse(step.frequency)
            lengths = frequency.steps_to(panel.starts, panel.ends) + 2
            cure = "Resample to a longer frequency."
            pointer = f"/steps/{index}/frequency"
        elif spec.extends_at(index) and frequency and panel.lengths.any():
            lengths = np.full(len(panel), frequency.steps_to(*panel.span) + 2)
            cure = "Set `extend` to false."
            pointer = f"/steps/{index}/extend"
        else:
            continue
        check_limit("max_series_points", lengths.max(), "points in a series", cure, pointer=pointer)
        check_limit("max_points", lengths.sum(), "points in all", cure, pointer=pointer)
        greatest = np.maximum(greatest, lengths)
    return greatest


def _pass_count(step: TransformStep) -> int:
    """Price a step, in plain passes over a series."""
    if not isinstance(step, LoessStep):
        return 1
    return 50 if step.robust else 5


def _result_size(spec: TransformSpec, panel: Panel, earlier: Earlier) -> Size:
    entries = Size(text=100 + 75 * len(spec.steps)) * len(panel)
    points = float(panel.point_count)
    for step in spec.steps:
        if isinstance(step, BinStep):
            return entries  # The series may become as short as one point.
        if isinstance(step, ResampleStep) and panel.calendar:
            points = float(Frequency.parse(step.frequency).steps_to(panel.starts, panel.ends).sum())
    # The new dataset's values may be as round as the old ones.
    point = Size(text=DOUBLE_BYTES)
    if spec.include_values:
        point += copied_point(panel)
    return entries + point * points


RULES = Rules(check=_check, cost=_cost, result_size=_result_size)
