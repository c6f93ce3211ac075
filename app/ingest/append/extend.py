"""Adds new rows to a panel: later values win, and new series follow the old ones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.calendar.categories import labels_attribute, labels_of
from app.calendar.frequency import DAY, Frequency, Integers
from app.calendar.grid import JITTER
from app.calendar.panel import Attributes, Panel
from app.calendar.timeline import Calendar, precision_of, zone_named
from app.calendar.zones import to_utc
from app.ingest.arrange import Floats, check_size
from app.schemas.problems import ProblemError

_NEW = -1
"""In place of an old series' position, for a series that the old panel lacks."""


@dataclass(frozen=True, eq=False)
class Extension:
    """A panel with its new rows, and what they changed."""

    panel: Panel
    added_count: int
    replaced_count: int
    changed_count: int
    """Of the replaced values, those that differ from the new ones."""
    new_series_count: int
    snapped_ids: list[str]
    """The series whose new times lay a little off their grid, and were moved onto it."""


@dataclass(frozen=True, eq=False)
class _Placement:
    """Where the old and the new values of each series go."""

    panel: Panel
    """The result, with every value still missing."""
    values: Floats
    """The array behind that panel."""
    old_places: Sequence[slice | Integers]
    """For each old series, the places of its values in `values`."""
    new_places: Integers
    """The places of all new values, series after series."""
    snapped_ids: list[str]


def extend(old: Panel, new: Panel) -> Extension:
    """Merge the series of `new` into `old`, by id.

    A new value replaces an old one at the same time, and a missing one replaces nothing. Series without
    times are continued from their end. On a regular calendar, both panels must have the same frequency.
    """
    _check_clocks(old, new)
    known = {id: position for position, id in enumerate(old.ids)}
    targets = np.array([known.get(id, _NEW) for id in new.ids], np.int64)
    fresh = np.flatnonzero(targets == _NEW)
    targets[fresh] = len(old) + np.arange(len(fresh))
    # The catalog of the result: the old series as they were, and the new ones with no values yet.
    catalog = old.joined(replace(new.select(fresh), lengths=np.zeros_like(fresh)))
    place = _place_by_time if old.irregular else _place_on_grid
    placement = place(catalog, old, new, targets)
    values = placement.values
    for series, places in zip(old, placement.old_places, strict=True):
        values[places] = series.values
    attributes = list(catalog.attributes)
    given = _new_values(new, targets, attributes)
    present = ~np.isnan(given)
    given = given[present]
    new_places = placement.new_places[present]
    earlier = values[new_places]
    values[new_places] = given
    replaced_count = _count_present(earlier)
    return Extension(
        panel=replace(placement.panel, attributes=attributes),
        added_count=len(given) - replaced_count,
        replaced_count=replaced_count,
        changed_count=replaced_count - int(np.count_nonzero(given == earlier)),
        new_series_count=len(fresh),
        snapped_ids=placement.snapped_ids,
    )


def with_zeros_around(merged: Panel, *parts: Panel) -> Panel:
    """Stretch every series over all the panel's steps, with 0 wherever none of its `parts` reached.

    So a value that is missing inside a part stays missing. The calendar must be regular.
    """
    frequency = merged.frequency
    assert frequency is not None
    start, end = merged.span.tolist()
    day = int(merged.days[merged.starts.argmin()])
    length = int(frequency.steps_to(start, end, day)) + 1
    lengths = np.full(len(merged), length)
    check_size(lengths, cure="Check the new times, or leave out the oldest rows.")
    rows = dict(zip(merged.ids, np.zeros((len(merged), length)), strict=True))
    for panel in (*parts, merged):
        firsts = frequency.steps_to(start, panel.starts, day).tolist()
        for series, first in zip(panel, firsts, strict=True):
            stretch = rows[series.id][first : first + len(series.values)]
            np.copyto(stretch, series.values, where=panel is not merged or ~np.isnan(series.values))
    values = np.concatenate(list(rows.values()))
    return Panel.packed(
        merged.ids,
        lengths,
        values,
        calendar=merged.calendar,
        starts=start,
        days=day,
        attributes=merged.attributes,
    )


def _count_present(values: Floats) -> int:
    return len(values) - int(np.count_nonzero(np.isnan(values)))


def _check_clocks(old: Panel, new: Panel) -> None:
    """Refuse new rows whose times cannot be compared with the old ones."""
    if (old.calendar is None) != (new.calendar is None):
        detail = (
            "The dataset has no times, and the new rows have. Leave their times out, or upload all anew."
            if old.calendar is None
            else "The dataset has times, and the new rows have none. Give them times."
        )
        raise ProblemError("mixed_times", detail)
    if old.calendar is None or new.calendar is None:
        return
    if old.calendar.in_utc and new.calendar.timezone is None:
        detail = "The dataset's times have a time zone, and the new ones have none. Give their UTC offsets."
        raise ProblemError("mixed_offsets", detail)
    if new.calendar.in_utc and old.calendar.timezone is None:
        detail = "The dataset's times have no time zone, and the new ones have. Leave their UTC offsets out."
        raise ProblemError("mixed_offsets", detail)


def _place_on_grid(catalog: Panel, old: Panel, new: Panel, targets: Integers) -> _Placement:
    """Lay out regular or untimed series, each from its earliest time to its latest."""
    frequency = old.frequency
    snapped_ids = []
    if frequency is None:
        first_steps = catalog.lengths[targets]
    else:
        first_steps, errors = _steps_to_new_rows(frequency, catalog, new, targets)
        snapped_ids = [new.ids[i] for i in np.flatnonzero(errors).tolist()]
    # New rows may come before a series' start, which then moves back.
    steps_back = np.zeros_like(catalog.lengths)
    steps_back[targets] = np.maximum(-first_steps, 0)
    stops = catalog.lengths.copy()
    stops[targets] = np.maximum(stops[targets], first_steps + new.lengths)
    lengths = steps_back + stops
    check_size(lengths, cure="Check the new times, or leave out the oldest rows.")
    starts = frequency.advance(catalog.starts, -steps_back, catalog.days) if frequency else catalog.starts
    values = np.full(int(lengths.sum()), np.nan)
    calendar = old.calendar and _with_precision(old.calendar, starts)
    panel = Panel.packed(catalog.ids, lengths, values, calendar=calendar, starts=starts, days=catalog.days)
    origins = panel.offsets + steps_back
    old_places = _slices(origins[: len(old)], old.lengths)
    new_places = _ranges(origins[targets] + first_steps, new.lengths)
    return _Placement(panel, values, old_places, new_places, snapped_ids)


def _steps_to_new_rows(
    frequency: Frequency, catalog: Panel, new: Panel, targets: Integers
) -> tuple[Integers, Integers]:
    """Count the steps from each series' start to its first new time, and how far that is off the grid."""
    starts = catalog.starts[targets]
    days = catalog.days[targets]
    # A new time may miss its series' grid by a share of a step, or of a day if the step is longer.
    step = frequency.count if frequency.unit == "microsecond" else DAY
    tolerance = int(JITTER * min(step, DAY))
    steps = frequency.steps_to(starts, new.starts + tolerance, days)
    errors = new.starts - frequency.advance(starts, steps, days)
    if (far := np.abs(errors) > tolerance).any():
        first = int(far.argmax())
        nearest = frequency.advance(starts[first], steps[first] + np.arange(2), days[first])
        assert catalog.calendar is not None
        calendar = _with_precision(catalog.calendar, new.starts[first])
        time, before, after = calendar.labels(np.append(new.starts[first], nearest))
        raise ProblemError(
            "frequency_differs",
            f"The dataset has the frequency {frequency}, and the new time {time} of {new.ids[first]!r} falls "
            f"between its steps {before} and {after}. Give the new rows the same steps, and the same labels "
            "for them.",
        )
    return steps, errors


def _place_by_time(catalog: Panel, old: Panel, new: Panel, targets: Integers) -> _Placement:
    """Lay out irregular series, each over the union of its old and new times."""
    assert old.calendar is not None
    old_times = _times(old, old.calendar)
    new_times = _times(new, old.calendar)
    all_times = old_times + [np.empty(0, np.int64)] * (len(catalog) - len(old))
    for target, times in zip(targets.tolist(), new_times, strict=True):
        all_times[target] = np.union1d(all_times[target], times)
    lengths = np.array([len(times) for times in all_times])
    check_size(lengths)
    flat_times = np.concatenate(all_times)
    values = np.full(len(flat_times), np.nan)
    calendar = _with_precision(old.calendar, flat_times)
    panel = Panel.packed(catalog.ids, lengths, values, calendar=calendar, times=flat_times)

    def places(target: int, times: Integers) -> Integers:
        return np.asarray(panel.offsets[target] + np.searchsorted(all_times[target], times))

    old_places = [places(target, times) for target, times in enumerate(old_times)]
    new_places = [places(target, times) for target, times in zip(targets.tolist(), new_times, strict=True)]
    return _Placement(panel, values, old_places, np.concatenate(new_places), [])


def _times(panel: Panel, calendar: Calendar) -> list[Integers]:
    """Give each series' times on the clock of an irregular `calendar`."""
    assert panel.calendar is not None
    times = [series.timeline.at(np.arange(len(series.values))) for series in panel if series.timeline]
    if calendar.in_utc and panel.calendar.timezone and not panel.calendar.in_utc:
        zone = zone_named(panel.calendar.timezone)
        return [to_utc(own, zone)[0] for own in times]
    return times


def _with_precision(calendar: Calendar, times: Integers) -> Calendar:
    """Give the calendar with enough digits to write these times too."""
    coarsest_first = ("D", "s", "ms", "us")
    return replace(calendar, precision=max(calendar.precision, precision_of(times), key=coarsest_first.index))


def _slices(starts: Integers, lengths: Integers) -> list[slice]:
    return list(map(slice, starts.tolist(), (starts + lengths).tolist()))


def _ranges(starts: Integers, lengths: Integers) -> Integers:
    """List the positions of each range, one range after another."""
    shifts = starts - (np.cumsum(lengths) - lengths)
    return np.asarray(np.repeat(shifts, lengths) + np.arange(lengths.sum()))


def _new_values(new: Panel, targets: Integers, attributes: list[Attributes]) -> Floats:
    """Give the new values end to end, in the categories of `attributes`, which gain any further labels."""
    stored = new.values[0 : int((new.offsets + new.lengths).max(initial=0))]
    values = stored[_ranges(new.offsets, new.lengths)]
    stops = np.cumsum(new.lengths)
    for position, (own, target) in enumerate(zip(new.attributes, targets.tolist(), strict=True)):
        if labels_of(own) != labels_of(attributes[target]):
            stretch = slice(stops[position] - new.lengths[position], stops[position])
            values[stretch], attributes[target] = _in_known_categories(
                values[stretch], own, attributes[target]
            )
    return values


def _in_known_categories(values: Floats, own: Attributes, known: Attributes) -> tuple[Floats, Attributes]:
    """Renumber a series' new categories by its known labels, and add any further ones to those."""
    own_labels = labels_of(own)
    known_labels = labels_of(known)
    if np.isnan(values).all():
        return values, known
    if own_labels is None or known_labels is None:
        detail = (
            f"The variable {known.get('variable')!r} holds categories in the dataset or in the new rows, and "
            "numbers in the other. Write it the same way in both."
        )
        raise ProblemError("covariate_mixed", detail)
    labels = list(dict.fromkeys(known_labels + own_labels))
    renumbered = np.array([*map(labels.index, own_labels), np.nan])
    positions = np.nan_to_num(values, nan=len(own_labels)).astype(np.int64)
    return renumbered[positions], {**known, **labels_attribute(labels)}
