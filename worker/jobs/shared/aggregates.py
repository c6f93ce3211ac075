"""The panel of a hierarchy: its aggregates and then its series, all ending together."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from app.admission.hierarchies import ABSENT, Path, Tree, earliest_series, first_positions
from app.calendar.covariates import Covariates
from app.calendar.frequency import DAY, Integers
from app.calendar.panel import Column, Panel, Series
from app.schemas.hierarchies import HierarchyNode
from app.schemas.jobs import Bounds
from app.store.aggregates import AGGREGATE_HISTORIES, AggregateHistory
from app.words import counted
from worker.engine.arrays import FloatArray
from worker.engine.interrupt import checkpoint
from worker.engine.notes import Note, warn
from worker.jobs.shared.aggregate_covariates import AggregateCovariates
from worker.runtime.job import Job

# A series has ended if its values stop more than this many steps, and this long, before the latest of all.
_MOST_STEPS_BEHIND = 6
_MOST_TIME_BEHIND = 14 * DAY
# Beyond the offset of any stored value.
_FIRST_ADDED = 2**56

# For each warning's code, what follows "In 3 of 40 series".
_FINDINGS = {
    "missing_attribute": f"an attribute of `hierarchy` is missing, so they are grouped under {ABSENT}",
    "not_nested": "the series' group lies under several parents, so it was split among them",
    "filled_in_aggregates": "values are missing, and the totals count earlier ones in their place",
    "taken_as_ended": "the values stop long before the others', so the series counts as zero from there on",
    "ends_early": "the times stop before the others', and the forecast starts where theirs do",
}


@dataclass(frozen=True)
class Hierarchy:
    """The nodes of a hierarchy: its aggregates, then its series.

    A position is the same in `panel` and in `tree`.
    """

    tree: Tree
    panel: Panel
    notes: dict[int, list[Note]]
    """What was guessed for the series at each position."""
    ended: dict[int, int]
    """For each series that has ended, how many steps of `panel` follow its last value."""
    covariates: Covariates | None

    @property
    def aggregate_count(self) -> int:
        """Count the aggregates, which come before the series."""
        return len(self.tree.aggregates)

    @cached_property
    def positions(self) -> dict[str, int]:
        """Map each node's id to its position."""
        return {id: position for position, id in enumerate(self.panel.ids)}

    def is_aggregate(self, id: str) -> bool:
        """Tell whether a node is a sum, and not a series of the input."""
        return self.positions[id] < self.aggregate_count

    def bounds_of(self, id: str, bounds: Bounds) -> Bounds:
        """Return the job's bounds for a series, and none for an aggregate, which keeps to their sums."""
        return Bounds() if self.is_aggregate(id) else bounds

    def has_ended(self, position: int, ago: int) -> bool:
        """Tell whether a node had ended by an origin that lies `ago` steps before the end of the panel."""
        return self.ended.get(position, -1) >= ago

    def node(self, position: int) -> HierarchyNode:
        """Describe the place of one node."""
        parent: int | None
        if position < self.aggregate_count:
            path = self.tree.aggregates[position]
            depth = len(path)
            parent = self._by_path[path[:-1]] if path else None
        else:
            path = self.tree.series[position - self.aggregate_count]
            depth = self.tree.ancestors.shape[1]
            parent = int(self.tree.ancestors[position - self.aggregate_count, -1])
        return HierarchyNode(
            level=self.tree.levels[depth],
            depth=depth,
            parent=None if parent is None else self.panel.ids[parent],
            attributes=dict(zip(self.tree.attributes, path, strict=False)),
            series_count=int(self._sizes[position]) if position < self.aggregate_count else 1,
        )

    def introduce(self, job: Job[Any], series: Series) -> None:
        """Keep an aggregate's values for its charts, or warn of what was guessed for a series."""
        if self.is_aggregate(series.id):
            job.results[AGGREGATE_HISTORIES].add(AggregateHistory.of(series))
        for note in self.notes.get(self.positions[series.id], ()):
            warn(note.code, note.message)

    def sum_up(self) -> None:
        """Warn once of each kind of guess."""
        found = [(note.code, position) for position, notes in self.notes.items() for note in notes]
        examples = dict(reversed(found))
        for code, count in Counter(code for code, _ in set(found)).most_common():
            example = self.panel.ids[examples[code]]
            among = f"{count:,} of {len(self.tree.series):,} series"
            warn(code, f"In {among}, such as {example!r}, {_FINDINGS[code]}.")
        if self.panel.calendar is None and np.ptp(self.panel.lengths) > 0:
            warn(
                "aligned_at_end",
                "The series have no times and differ in length, so they were added up as if they end "
                "together.",
            )

    @cached_property
    def _by_path(self) -> dict[Path, int]:
        return {path: position for position, path in enumerate(self.tree.aggregates)}

    @cached_property
    def _sizes(self) -> Integers:
        return np.bincount(self.tree.ancestors.ravel())


@dataclass(frozen=True)
class _Extended:
    """A stored column, and further values from the offset `_FIRST_ADDED` on."""

    stored: Column
    added: FloatArray

    def __getitem__(self, where: slice, /) -> NDArray[Any]:
        if where.start < _FIRST_ADDED:
            return self.stored[where]
        return self.added[where.start - _FIRST_ADDED : where.stop - _FIRST_ADDED]


# Every chunk of a job needs its hierarchy, so a process sums the series once.
_built: WeakKeyDictionary[Panel, dict[tuple[str, ...], Hierarchy]] = WeakKeyDictionary()


def hierarchy_of(job: Job[Any], panel: Panel, attributes: Sequence[str]) -> Hierarchy:
    """Build the hierarchy that these attributes make of `panel`, the series that the job forecasts.

    From here on the job's covariates include those of the aggregates.
    """
    built = _built.setdefault(job.panel, {})
    if tuple(attributes) not in built:
        taken = {*job.panel.ids, *job.companions.ids}
        built[tuple(attributes)] = _build(panel, Tree.of(panel, attributes), taken, job.covariates)
    job.covariates = built[tuple(attributes)].covariates
    return built[tuple(attributes)]


def _build(panel: Panel, tree: Tree, taken_ids: set[str], covariates: Covariates | None) -> Hierarchy:
    """Sum the series into their aggregates on one time axis, and note all that had to be guessed."""
    count = len(tree.aggregates)
    firsts = first_positions(panel)
    span = int((firsts + panel.lengths).max())
    # For each series, the position on the common axis that follows its last value, or 0 if it has none.
    stops = np.array([_stop(series.values) for series in panel])
    stops = np.where(stops > 0, firsts + stops, 0)
    has_ended = (stops > 0) & (stops < _earliest_live_stop(panel, int(stops.max())))
    sums, filled = _sum_series(panel, tree, firsts, np.where(has_ended, stops, stops.max()), span)

    notes = _nesting_notes(tree)
    for at in np.flatnonzero(stops).tolist():
        early = span - int(firsts[at] + panel.lengths[at])
        behind = int(stops.max() - stops[at]) if has_ended[at] else 0
        if found := _alignment_notes(int(filled[at]), early, behind):
            notes.setdefault(at, []).extend(found)
    ids = [_unused(tree.name(path), taken_ids) for path in tree.aggregates]
    nodes = _joined(panel, tree, ids, sums, firsts)
    if covariates is not None:
        sizes = np.array([_early_size(series.values) for series in panel])
        covariates = AggregateCovariates.extending(covariates, nodes, tree.ancestors, sizes)
    return Hierarchy(
        tree,
        nodes,
        {count + at: found for at, found in sorted(notes.items())},
        {count + at: span - int(stops[at]) for at in np.flatnonzero(has_ended).tolist()},
        covariates,
    )


def _stop(values: FloatArray) -> int:
    """Return the position after the last value that is not missing, or 0 if there is none."""
    present = np.flatnonzero(~np.isnan(values))
    return int(present[-1]) + 1 if len(present) else 0


def _early_size(values: FloatArray) -> float:
    """Give the mean size of the first half of the values that are not zero."""
    sizes = np.abs(values[np.nan_to_num(values) != 0])
    return float(sizes[: len(sizes) // 2 + 1].mean()) if len(sizes) else 0.0


def _earliest_live_stop(panel: Panel, latest: int) -> int:
    """Give the earliest position at which a series' values may stop, if it is still to count as running."""
    stop = latest - _MOST_STEPS_BEHIND
    if panel.calendar is None or panel.calendar.frequency is None:
        return stop
    frequency = panel.calendar.frequency
    start = panel.starts[earliest_series(panel)]
    return min(stop, int(frequency.steps_to(start, frequency.advance(start, latest) - _MOST_TIME_BEHIND)))


def _sum_series(
    panel: Panel, tree: Tree, firsts: Integers, stops: Integers, span: int
) -> tuple[FloatArray, Integers]:
    """Sum the series into a row for each aggregate. Returns also how many gaps of each series were filled.

    A series counts as zero before its first value and from its stop on. An aggregate is missing where most of
    it would be filled in, as on a holiday when the series that have a value are closed.
    """
    sums = np.zeros((len(tree.aggregates), span))
    seen_less_filled = np.zeros(sums.shape)
    starts = np.full(len(sums), span)
    filled = np.zeros(len(panel), np.int64)
    period = min(panel.suggested_periods, default=1)
    for at, series in enumerate(panel):
        checkpoint()
        if np.isnan(series.values).all():
            continue
        skipped = int(np.isnan(series.values).argmin())
        where = slice(firsts[at] + skipped, stops[at])
        values = _padded(series.values[skipped:], where.stop - where.start)
        rows = tree.ancestors[at]
        whole = _carried_forward(_carried_forward(values, period), 1)
        sums[rows, where] += whole
        seen_less_filled[rows, where] += np.where(np.isnan(values), -1, 1) * np.abs(whole)
        starts[rows] = np.minimum(starts[rows], where.start)
        filled[at] = np.isnan(values).sum()
    sums[(np.arange(span) < starts[:, None]) | (seen_less_filled < 0)] = np.nan
    sums[:, stops.max() :] = np.nan
    return sums, filled


def _padded(values: FloatArray, length: int) -> FloatArray:
    """Cut the values to this length, or extend them to it with NaN."""
    return np.concatenate([values[:length], np.full(max(length - len(values), 0), np.nan)])


def _carried_forward(values: FloatArray, period: int) -> FloatArray:
    """Fill each gap with the last value at its phase. A backtest must learn of no later one."""
    if not np.isnan(values).any():
        return values
    cycles = _padded(values, len(values) + -len(values) % period).reshape(-1, period)
    latest = np.maximum.accumulate(np.where(np.isnan(cycles), 0, np.arange(len(cycles))[:, None]), axis=0)
    return np.take_along_axis(cycles, latest, axis=0).ravel()[: len(values)]


def _joined(panel: Panel, tree: Tree, ids: list[str], sums: FloatArray, firsts: Integers) -> Panel:
    """Put the aggregates before the series, and pad with NaN the series that stop short of the rest."""
    span = sums.shape[1]
    # An aggregate starts with its earliest member, even if that starts with a gap, as regressors may.
    own_firsts = np.full(len(ids), span - 1)
    np.minimum.at(own_firsts, tree.ancestors, np.where(panel.lengths > 0, firsts, span - 1)[:, None])
    short = np.flatnonzero(firsts + panel.lengths < span)
    firsts = np.concatenate([own_firsts, firsts])
    lengths = span - firsts
    added_at = np.concatenate([np.arange(len(ids)), len(ids) + short])
    added = [row[first:] for row, first in zip(sums, own_firsts, strict=True)]
    for at, series in zip(added_at[len(ids) :], panel.select(short), strict=True):
        added.append(_padded(series.values, lengths[at]))
    offsets = np.concatenate([np.zeros(len(ids), np.int64), panel.offsets])
    offsets[added_at] = _FIRST_ADDED + np.cumsum(lengths[added_at]) - lengths[added_at]

    earliest = earliest_series(panel)
    starts = np.zeros(len(firsts), np.int64)
    if panel.calendar and panel.calendar.frequency:
        starts = panel.calendar.frequency.advance(panel.starts[earliest], firsts, panel.days[earliest])
    return replace(
        panel,
        ids=[*ids, *panel.ids],
        attributes=[
            *(dict(zip(tree.attributes, path, strict=False)) for path in tree.aggregates),
            *panel.attributes,
        ],
        offsets=offsets,
        lengths=lengths,
        values=_Extended(panel.values, np.concatenate(added)),
        starts=starts,
        days=np.concatenate([np.full(len(ids), panel.days[earliest]), panel.days]),
    )


def _unused(id: str, taken: set[str]) -> str:
    """Lengthen an id until it is no other's, and mark it as taken."""
    while id in taken:
        id += " (aggregate)"
    taken.add(id)
    return id


def _nesting_notes(tree: Tree) -> dict[int, list[Note]]:
    """Note, by position in the input, each series that lacks an attribute or whose group has two parents."""
    notes: dict[int, list[Note]] = {}
    for depth, attribute in enumerate(tree.attributes):
        parents: dict[str | None, dict[Path, None]] = {}
        for path in tree.series:
            parents.setdefault(path[depth], {})[path[:depth]] = None
        for at, path in enumerate(tree.series):
            if path[depth] is None:
                message = f"The series has no {attribute!r}, so it is grouped under {attribute}={ABSENT}."
                notes.setdefault(at, []).append(Note("missing_attribute", message))
            elif len(parents[path[depth]]) > 1:
                other = next(parent for parent in parents[path[depth]] if parent != path[:depth])
                message = (
                    f"{attribute}={path[depth]} lies under {tree.name(path[:depth])} and also under "
                    f"{tree.name(other)}, and was taken as another group under each. If that is not meant, "
                    "correct the attributes, or list `hierarchy` from the top down."
                )
                notes.setdefault(at, []).append(Note("not_nested", message))
    return notes


def _alignment_notes(filled: int, early: int, ended_before: int) -> list[Note]:
    """Note a series' filled gaps, and by how many steps its times, or for good its values, stop short."""
    notes = []
    if filled:
        message = (
            f"In the history of the totals, {counted(filled, 'missing value')} of this series counted as the "
            "value a cycle earlier, or else as the last one. Write zeros if there was nothing."
        )
        notes.append(Note("filled_in_aggregates", message))
    if ended_before:
        message = (
            f"The values stop {counted(ended_before, 'step')} before the latest of the hierarchy, so the "
            "series was taken to have ended, and to be zero from there on. If it has not, set `end`."
        )
        notes.append(Note("taken_as_ended", message))
    elif early:
        message = (
            f"The times stop {counted(early, 'step')} before the latest of the hierarchy. The forecast "
            "starts where the others do, so that they can add up."
        )
        notes.append(Note("ends_early", message))
    return notes
