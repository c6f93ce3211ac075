"""Passes over all pairs of windows, for `motifs` and `discords`. A long one is cut over all workers."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, Generic, TypeVar

import numpy as np

from app.store.lists import Key
from worker.engine.arrays import FloatArray
from worker.engine.mine.shapes.scan import Piece, Scan, merge_pieces
from worker.engine.mine.shapes.windows import Windows
from worker.runtime.failures import attempt
from worker.runtime.job import CHUNK_SECONDS, Job

Name = TypeVar("Name", bound=Hashable)

LONG_SECONDS = CHUNK_SECONDS
"""A quicker scan is run whole, when its values are asked for."""
_MOST_SLICES = 1000
_PIECES = Key[list[Piece]]("pieces")
"""In `scratch`: what each slice of each long scan found."""


@dataclass(frozen=True)
class Scans(Generic[Name]):
    """The scans of a job, each under a name of the job's choosing. `run_long` makes it."""

    job: Job[Any]
    scan_of: Callable[[Name], Scan]
    places: Mapping[Name, range]
    """Where in `_PIECES` the slices of each long scan lie."""

    @classmethod
    def run_long(
        cls,
        job: Job[Any],
        long: Mapping[Name, float],
        scan_of: Callable[[Name], Scan],
        windows_of: Callable[[Name], Windows],
    ) -> "Scans[Name]":
        """Cut the `long` scans, which are given with their seconds, into slices, and run those.

        Stages: one, over the slices of all of them.
        """
        places: dict[Name, range] = {}
        names: list[Name] = []
        for name, seconds in long.items():
            count = scan_of(name).parts(min(math.ceil(seconds / CHUNK_SECONDS), _MOST_SLICES))
            places[name] = range(len(names), len(names) + count)
            names += [name] * count

        @lru_cache(maxsize=1)
        def prepared(name: Name) -> Windows | None:
            # A series' error and its warnings are reported later, with its entry.
            return attempt(partial(windows_of, name)).value

        def scan_slices(items: range) -> None:
            for item in items:
                name = names[item]
                own = places[name]
                windows = prepared(name)
                pieces = [] if windows is None else scan_of(name).run(windows, item - own.start, len(own))
                job.scratch[_PIECES].add(pieces)

        job.spread(len(names), scan_slices, np.array([long[name] / len(places[name]) for name in names]))
        return cls(job, scan_of, places)

    def values(self, name: Name, windows: Windows) -> FloatArray:
        """Return a scan's value for each window: from its slices if it was long, or by running it now."""
        if (own := self.places.get(name)) is None:
            return self.scan_of(name).whole(windows)
        slices = self.job.scratch[_PIECES].at(own)
        return merge_pieces((piece for pieces in slices for piece in pieces), len(windows))
