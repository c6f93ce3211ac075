"""Passes over all pairs of windows, for `motifs` and `discords`. A long one is cut over all workers."""

import math
from collections.abc import Callable, Hashable, Mapping
from functools import lru_cache, partial
from typing import Any, Generic, TypeVar

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.mine.shapes.scan import Scan, merge_pieces
from worker.engine.mine.shapes.windows import Windows
from worker.runtime.failures import attempt
from worker.runtime.job import CHUNK_SECONDS, Job

Key = TypeVar("Key", bound=Hashable)

LONG_SECONDS = CHUNK_SECONDS
"""A quicker scan is run whole, when its values are asked for."""
_MOST_PARTS = 1000


class Scans(Generic[Key]):
    def __init__(
        self,
        job: Job[Any],
        long: Mapping[Key, float],
        scan_of: Callable[[Key], Scan],
        windows_of: Callable[[Key], Windows],
    ) -> None:
        """Runs the `long` scans, which are given with their seconds. This is one of the job's spreads."""
        self._job = job
        self._scan_of = scan_of
        self._places: dict[Key, range] = {}
        keys: list[Key] = []
        for key, seconds in long.items():
            parts = scan_of(key).parts(min(math.ceil(seconds / CHUNK_SECONDS), _MOST_PARTS))
            self._places[key] = range(len(keys), len(keys) + parts)
            keys += [key] * parts

        @lru_cache(maxsize=1)
        def prepared(key: Key) -> Windows | None:
            # A series' error and its warnings are reported later, with its entry.
            return attempt(partial(windows_of, key)).value

        def work(items: range) -> None:
            for item in items:
                key = keys[item]
                places = self._places[key]
                windows = prepared(key)
                pieces = [] if windows is None else scan_of(key).run(windows, item - places[0], len(places))
                job.scratch.add("pieces", pieces)

        job.spread(len(keys), work, np.array([long[key] / len(self._places[key]) for key in keys]))

    def values(self, key: Key, windows: Windows) -> FloatArray:
        if (places := self._places.get(key)) is None:
            return self._scan_of(key).whole(windows)
        parts = self._job.scratch.iterate("pieces", places.start, places.stop)
        return merge_pieces((piece for part in parts for piece in part), len(windows))
