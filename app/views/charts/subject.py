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
from app.calendar.timeline import Timeline
from app.schemas.problems import ProblemError
from app.store.aggregates import AGGREGATE_HISTORIES
from app.store.jobs import StoredJob
from app.store.store import store
from app.views.charts.canvas import Canvas
from app.views.charts.marks import Spec

Entry = dict[str, Any]
"""One of `result.series`."""
_LARGE_BYTES = 2_000_000


@dataclass(frozen=True)
class Subject:
    owner: str
    stored: StoredJob
    series_id: str | None = None
    k: int | None = None

    @cached_property
    def result(self) -> dict[str, Any]:
        """Less its series."""
        return _parsed(self.stored.summary_json or b"{}")

    @property
    def spec(self) -> dict[str, Any]:
        return self.stored.job.spec

    @cached_property
    def count(self) -> int:
        """Of the result's entries."""
        return self.stored.results.count("series")

    @cached_property
    def panel(self) -> Panel:
        """The input. Its ids and times outlive its dataset, but not its values."""
        return store().jobs.panels(self.stored.job.id, self.spec["dataset_id"])[0]

    @cached_property
    def has_values(self) -> bool:
        return len(self.panel) > 0 and self.has_dataset(self.spec["dataset_id"])

    @cached_property
    def positions(self) -> dict[str, int]:
        """Of each series in the panel."""
        return {id: position for position, id in enumerate(self.panel.ids)}

    def has_dataset(self, id: str | None) -> bool:
        """True also where there never was one to lose."""
        try:
            return id is None or bool(store().datasets.get(self.owner, id))
        except ProblemError:
            return False

    def timeline(self, id: str) -> Timeline | None:
        panel = self.panel
        at = self.positions[id]
        if panel.calendar is None:
            return None
        if panel.irregular:
            return panel.series([at])[0].timeline
        return Timeline(panel.calendar, int(panel.starts[at]), int(panel.days[at]))

    def series(self, id: str, canvas: Canvas) -> Series:
        """Give an input series, or an aggregate of several.

        If the dataset has gone, every value is missing and the chart says so.
        """
        if not self.has_values:
            canvas.note("The dataset has been deleted, so the observed values are not drawn.")
        if id not in self.positions:
            kept = next(one for one in self.stored.results[AGGREGATE_HISTORIES] if one.id == id)
            series = kept.series(self.panel.calendar)
            return series if self.has_values else replace(series, values=np.full(len(kept.values), np.nan))
        at = self.positions[id]
        if self.has_values:
            return self.panel.series([at])[0]
        return Series(id, np.full(self.panel.lengths[at], np.nan), self.timeline(id), {})

    def entries(self, name: str = "series") -> Iterator[Entry]:
        """Those that have no error."""
        entries = map(_parsed, self.stored.results.iterate_json(name))
        return (entry for entry in entries if entry["error"] is None)

    def entry(self, canvas: Canvas, name: str = "series", default: str | None = None) -> Entry:
        """That of `series_id`, else of `default`, else the first that has no error."""
        if self.series_id is None and default is None:
            entry = next(self.entries(name))
            if self.count > 1:
                canvas.note(f"This is one of {self.count:,} series.")
        else:
            entry = self._find(name, self.series_id if self.series_id is not None else str(default))
        if entry["error"] is not None:
            detail = f"Series {entry['id']!r} has no result to draw. {entry['error']['message']}"
            raise ProblemError("series_failed", detail, status=409)
        canvas.meta["series_id"] = entry["id"]
        return entry

    def earlier(self, job_id: str) -> "Subject | None":
        try:
            return replace(self, stored=store().jobs.succeeded(self.owner, job_id))
        except ProblemError:
            return None

    def _find(self, name: str, id: str) -> Entry:
        """Entries begin with their id, and mostly lie as in the input, after any aggregates."""
        lists = self.stored.results
        start = b'{"id":%s,' % to_json(id)
        guess = self.positions.get(id, 0) + len(lists[AGGREGATE_HISTORIES])
        for texts in (lists.iterate_json(name, guess, guess + 1), lists.iterate_json(name)):
            if found := next((text for text in texts if text.startswith(start)), None):
                return _parsed(found)
        first = [_id_of(text) for text in islice(lists.iterate_json(name), 10)]
        raise no_such_series(id, f"Job {self.stored.job.id}", first, self.count)


@dataclass(frozen=True)
class View:
    name: str
    title: str
    draw: Callable[[Subject, Canvas], Spec]
    per_series: bool = False
    takes_k: bool = False
    exists: Callable[[Subject], object] = lambda _: True
    """Whether a given job has it."""


def no_such_series(id: str, holder: str, first: list[str], count: int) -> ProblemError:
    more = f" and {count - len(first):,} more" if count > len(first) else ""
    detail = f"{holder} has no series {id[:100]!r}. It has {', '.join(map(repr, first))}{more}."
    return ProblemError("series_not_found", detail, status=404, pointer="/query/series_id")


def _parsed(text: bytes) -> dict[str, Any]:
    """A native parser would hold the GIL for seconds on a long series. Each call into Python lets it go."""
    if len(text) < _LARGE_BYTES:
        return dict(from_json(text))
    return dict(json.loads(text, parse_float=lambda digits: float(digits)))


def _id_of(entry: bytes) -> str:
    return str(from_json(entry[:_LARGE_BYTES], allow_partial=True)["id"])
