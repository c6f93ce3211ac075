"""MINDIST between SAX words: Lin, Keogh, Wei and Lonardi (2007)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.limits import MOST_DEFAULT_SAX_SEGMENTS
from worker.engine.arrays import FloatArray
from worker.engine.distance.base import Distance
from worker.engine.distance.entity import Entity, median_length
from worker.engine.distance.prepared import Prepared
from worker.engine.interrupt import checkpoint
from worker.engine.represent.sax import normal_breakpoints, sax

_VALUES_PER_SEGMENT = 4


@dataclass(frozen=True)
class Sax(Distance):
    """A lower bound on the Euclidean distance between the z-normalised series.

    A channel's column holds the series' length, then its word. Two lengths that differ are averaged.
    """

    segments: int | None = None
    alphabet: int = 8

    def settle(self, entities: Sequence[Entity]) -> dict[str, float]:
        """Set `segments` to a quarter of the median length, within a limit."""
        supported = max(median_length(entities) // _VALUES_PER_SEGMENT, 2)
        return {"segments": self.segments or min(supported, MOST_DEFAULT_SAX_SEGMENTS)}

    def prepare(self, entity: Entity) -> FloatArray:
        """Return each channel's length and its word, with gaps interpolated."""
        assert self.segments is not None
        entity.warn_if_flat("its word is the middle symbol throughout")
        breakpoints = normal_breakpoints(self.alphabet)
        words = [np.append(len(y), sax(y, self.segments, breakpoints)) for y in entity.filled().T]
        return np.column_stack(words).astype(np.float64)

    def between(self, a: Prepared, b: Prepared) -> FloatArray:
        """Return MINDIST, which adds up the squared gaps between the bands of each two symbols."""
        assert self.segments is not None
        channels = a.values.shape[1]
        breakpoints = normal_breakpoints(self.alphabet)
        gaps = np.subtract.outer(np.append(-np.inf, breakpoints), np.append(breakpoints, np.inf))
        table = np.maximum(np.maximum(gaps, gaps.T), 0.0) ** 2
        x = a.matrix().astype(np.int64)
        y = b.matrix().astype(np.int64)
        squares = np.zeros((len(a), len(b)))
        for symbol in range(self.alphabet):
            checkpoint()
            squares += (x[:, channels:] == symbol).astype(np.float64) @ table[symbol, y[:, channels:]].T
        return np.asarray(np.sqrt(squares * np.add.outer(x[:, 0], y[:, 0]) / (2 * self.segments)))
