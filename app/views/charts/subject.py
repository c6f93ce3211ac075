"""What a view draws from: a finished job, its input, and the series and the k that were asked for."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
from pydantic_core import from_json, to_json

from app.calendar.panel import Panel, Series
from app.calendar.timeline import Calendar, Timeline
from app.schemas.problems import ProblemError
from app.store.aggregates import AGGREGATE_HISTORIES
from app.store.jobs import StoredJob
from app.store.store import store
from app.views.charts.canvas import Canvas
from app.views.charts.marks import Spec

Entry = dict[str, Any]
"""One of `result.series`, or a part of one."""

_LARGE_BYTES = 2_000_000
_MOST_IDS_LISTED = 10


@dataclass(frozen=True)
class Subject:
    """A job that has succeeded, with the `series_id` and the `k` of the request for its chart."""

    owner: str
    stored: StoredJob
    series_id: str | None = None
    k: int | None = None

    @cached_property
    def result(self) -> dict[str, Any]:
        """The job's result, without its entry for each series."""
        return _parsed(self.stored.result_json or b"{}")

    @property
    def spec(self) -> dict[str, Any]:
        """The job's options, with their defaults."""
        return self.stored.job.spec

    @cached_property
    def count(self) -> int:
        """How many series the result has an entry for, those with an error included."""
        return self.stored.results.count("series")

    @cached_property
    def panel(self) -> Panel:
        """The job's input. Its ids, attributes and evenly spaced times outlive its dataset; no more does."""
        return store().jobs.panels(self.stored.job.id, self.spec["dataset_id"])[0]

    @cached_property
    def has_values(self) -> bool:
        """Whether the input's values can still be read."""
        return len(self.panel) > 0 and self.has_dataset(self.spec["dataset_id"])

    @property
    def calendar(self) -> Calendar | None:
        """The input's calendar; None if it has no times, or had uneven ones that went with its dataset."""
        return None if self.panel.irregular and not self.has_values else self.panel.calendar

    @cached_property
    def positions(self) -> dict[str, int]:
        """The position in the panel of each series, by its id."""
        return {id: position for position, id in enumerate(self.panel.ids)}

    def has_dataset(self, id: str | None) -> bool:
        """Tell whether a dataset is still there. None, which inline series have, counts as there."""
        try:
            return id is None or bool(store().datasets.get(self.owner, id))
        except ProblemError:
            return False

    def timeline(self, id: str, canvas: Canvas) -> Timeline | None:
        """Return the times of an input series, or None if it is drawn by position."""
        panel = self.panel
        position = self.positions[id]
        if self.calendar is None:
            if panel.irregular:
                canvas.note("Its uneven times were deleted with the dataset, so it is drawn by position.")
            return None
        if panel.irregular:
            return panel.series([position])[0].timeline
        return Timeline(self.calendar, int(panel.starts[position]), int(panel.days[position]))

    def series(self, id: str, canvas: Canvas) -> Series:
        """Return an input series, or an aggregate of several.

        If the dataset has gone, every value is missing and the chart says so.
        """
        if not self.has_values:
            canvas.note("The dataset has been deleted, so the observed values are not drawn.")
        if id not in self.positions:
            kept = next(one for one in self.stored.results[AGGREGATE_HISTORIES] if one.id == id)
            series = kept.series(self.panel.calendar)
            return series if self.has_values else replace(series, values=np.full(len(kept.values), np.nan))
        position = self.positions[id]
        if self.has_values:
            return self.panel.series([position])[0]
        return Series(id, np.full(self.panel.lengths[position], np.nan), self.timeline(id, canvas), {})

    def entries(self, name: str = "series") -> Iterator[Entry]:
        """Read the entries of one of the result's lists, less those that have an error."""
        entries = map(_parsed, self.stored.results.iterate_json(name))
        return (entry for entry in entries if entry["error"] is None)

    def entry(self, canvas: Canvas, name: str = "series", default: str | None = None) -> Entry:
        """Return the entry to draw: that of `series_id`, else of `default`, else the first with no error."""
        if self.series_id is None and default is None:
            entry = next(self.entries(name))
            if self.count > 1:
                canvas.note(f"This is one of {self.count:,} series.")
        else:
            entry = self.find(self.series_id if self.series_id is not None else str(default), name)
        if entry["error"] is not None:
            detail = f"Series {entry['id']!r} has no result to draw. {entry['error']['message']}"
            raise ProblemError("series_failed", detail, status=409)
        canvas.meta["series_id"] = entry["id"]
        return entry

    def find(self, id: str, name: str = "series") -> Entry:
        """Read the entry of one series, or raise a problem that lists the first ids."""
        lists = self.stored.results
        # Entries begin with their id, and mostly lie as in the input, after any aggregates.
        start = b'{"id":%s,' % to_json(id)
        guess = self.positions.get(id, 0) + len(lists[AGGREGATE_HISTORIES])
        for texts in (lists.iterate_json(name, guess, guess + 1), lists.iterate_json(name)):
            if found := next((text for text in texts if text.startswith(start)), None):
                return _parsed(found)
        first = [_id_of(text) for text in islice(lists.iterate_json(name), _MOST_IDS_LISTED)]
        raise no_such_series(id, f"Job {self.stored.job.id}", first, self.count)

    def earlier(self, job_id: str) -> "Subject | None":
        """Return the same request for an earlier job, or None if that is no longer kept."""
        try:
            return replace(self, stored=store().jobs.succeeded(self.owner, job_id))
        except ProblemError:
            return None


@dataclass(frozen=True)
class View:
    """One way to draw a kind of job. The fields that the API lists are described in `ChartView`."""

    name: str
    title: str
    draw: Callable[[Subject, Canvas], Spec]
    per_series: bool = False
    takes_k: bool = False
    exists: Callable[[Subject], object] = lambda _: True
    """Tells whether a given job has this view."""


def no_such_series(id: str, holder: str, ids: list[str], count: int) -> ProblemError:
    """Build the problem for an id that `holder` lacks. It has `count` series, which start with `ids`."""
    listed = ids[:_MOST_IDS_LISTED]
    more = f" and {count - len(listed):,} more" if count > len(listed) else ""
    detail = f"{holder} has no series {id[:100]!r}. It has {', '.join(map(repr, listed))}{more}."
    return ProblemError("series_not_found", detail, status=404, pointer="/query/series_id")


def _parsed(text: bytes) -> dict[str, Any]:
    """Parse JSON. A native parser would hold the GIL for seconds on a long series, so that calls Python."""
    if len(text) < _LARGE_BYTES:
        return dict(from_json(text))
    # Each call of the lambda lets the GIL go.
    return dict(json.loads(text, parse_float=lambda digits: float(digits)))


def _id_of(entry: bytes) -> str:
    return str(from_json(entry[:_LARGE_BYTES], allow_partial=True)["id"])
