"""Frequent symbol patterns with gaps: Aggarwal, Data Mining (2015), section 14.4.2.

They are GSP's patterns, found as SPAM finds them (Ayres and others, 2002). The places where a pattern starts
are the bits of one long integer, so putting a symbol in front of it takes a few shifts and an AND. A pattern
starts no more often than its tail does, so only frequent ones are extended.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from worker.engine.arrays import BoolArray, FloatArray, IntArray
from worker.engine.interrupt import checkpoint
from worker.engine.notes import InputError
from worker.engine.prepare.standardize import standardize
from worker.engine.represent.haar import haar
from worker.engine.represent.sax import normal_breakpoints, symbolize


@dataclass(frozen=True)
class PatternRules:
    """What makes a pattern frequent and worth reporting. Its symbols may skip `max_gap` places."""

    min_share: float
    """A share of the sequences, or of a lone sequence's places. A pattern seen once is never frequent."""
    max_gap: int
    min_length: int
    max_length: int
    most: int
    """A search that meets more frequent patterns than this is refused."""


@dataclass(frozen=True)
class Pattern:
    """A frequent pattern. Its `support` counts places in a lone sequence, and sequences among several."""

    symbols: tuple[int, ...]
    support: int
    sequences: IntArray
    starts: IntArray
    """With `sequences`, where it starts: everywhere in a lone sequence, and first in each of several."""


def symbol_sequence(
    y: FloatArray, source: Literal["sax", "haar"], resolution: int, alphabet: int
) -> IntArray:
    """Turn each whole stretch of `resolution` points into a symbol from 0 to `alphabet` − 1.

    Under `sax` the symbol stands for the stretch's level, and under `haar` for how much it rises.
    """
    if len(y) < resolution:
        return np.zeros(0, np.int64)
    series = standardize(y)
    stretches = series.values[: len(y) // resolution * resolution].reshape(-1, resolution)
    if source == "sax":
        return symbolize(stretches.mean(axis=1), normal_breakpoints(alphabet))
    rises = -haar(stretches)[:, 1]
    size = math.sqrt(float(np.mean(rises * rises)))
    is_flat = size <= series.resolution * resolution
    return symbolize(np.zeros_like(rises) if is_flat else rises / size, normal_breakpoints(alphabet))


def frequent_patterns(
    sequences: Sequence[IntArray], rules: PatternRules, count: int
) -> tuple[list[Pattern], int]:
    """Find the `count` longest frequent patterns, by falling support, and count how many there are in all."""
    bitmaps = _Bitmaps(sequences, rules.max_gap)
    places = len(sequences[0]) if bitmaps.is_one_sequence else len(sequences)
    least_support = max(2, math.ceil(rules.min_share * places - 1e-9))
    supports = _grow_patterns(bitmaps, least_support, rules)
    wanted = [symbols for symbols in supports if len(symbols) >= rules.min_length]
    wanted.sort(key=lambda symbols: (-len(symbols), -supports[symbols], symbols))
    found = [Pattern(symbols, supports[symbols], *bitmaps.locate(symbols)) for symbols in wanted[:count]]
    return found, len(wanted)


class _Bitmaps:
    """The sequences laid end to end, with a set of places as the bits of one integer.

    Each sequence is followed by more empty places than a gap may skip, so no pattern spans two of them.
    """

    def __init__(self, sequences: Sequence[IntArray], max_gap: int) -> None:
        self.is_one_sequence = len(sequences) == 1
        self._max_gap = max_gap
        padding = np.full(max_gap + 1, -1)
        joined = np.concatenate([part for sequence in sequences for part in (sequence, padding)])
        spans = np.array([len(sequence) for sequence in sequences]) + len(padding)
        self._ends = np.cumsum(spans)
        self._firsts = self._ends - spans
        self.places_of = {symbol: _bits(joined == symbol) for symbol in range(int(joined.max()) + 1)}
        self.all_places = _bits(joined >= 0)
        # A sequence's guard is the first empty place after it.
        self._guards = _bits(np.isin(np.arange(len(joined)), self._ends - len(padding)))

    def support(self, starts: int) -> int:
        """Count the starts in a lone sequence, or else the sequences that have any."""
        if self.is_one_sequence:
            return starts.bit_count()
        # Adding all its places to a sequence's bits carries into its guard if any of them is set.
        return ((starts + self.all_places) & self._guards).bit_count()

    def before(self, starts: int) -> int:
        """Return the places from which one of these starts can be reached across a gap."""
        reach = 0
        for gap in range(self._max_gap + 1):
            reach |= starts >> (gap + 1)
        return reach

    def locate(self, symbols: tuple[int, ...]) -> tuple[IntArray, IntArray]:
        """Return the `sequences` and the `starts` of a `Pattern`."""
        starts = self.places_of[symbols[-1]]
        for symbol in symbols[-2::-1]:
            starts = self.places_of[symbol] & self.before(starts)
        packed = np.frombuffer(starts.to_bytes(int(self._ends[-1]) // 8 + 1, "little"), np.uint8)
        places = np.flatnonzero(np.unpackbits(packed, bitorder="little"))
        owners = np.searchsorted(self._ends, places, side="right")
        if not self.is_one_sequence:
            owners, firsts = np.unique(owners, return_index=True)
            places = places[firsts]
        return owners, places - self._firsts[owners]


def _grow_patterns(bitmaps: _Bitmaps, least_support: int, rules: PatternRules) -> dict[tuple[int, ...], int]:
    """Find the support of every frequent pattern, by putting each symbol in front of each frequent tail."""
    supports: dict[tuple[int, ...], int] = {}
    pending: list[tuple[tuple[int, ...], int]] = [((), bitmaps.all_places)]
    while pending:
        checkpoint()
        tail, allowed = pending.pop()
        for symbol, places in bitmaps.places_of.items():
            starts = places & allowed
            support = bitmaps.support(starts)
            if support >= least_support:
                supports[(symbol, *tail)] = support
                if len(tail) + 1 < rules.max_length:
                    pending.append(((symbol, *tail), bitmaps.before(starts)))
        if len(supports) > rules.most:
            raise InputError(
                "too_many_patterns",
                f"Over {rules.most:,} patterns reach a `min_share` of {rules.min_share:g}. Raise it, or "
                "lower `max_gap` or `max_length`.",
            )
    return supports


def _bits(mask: BoolArray) -> int:
    return int.from_bytes(np.packbits(mask, bitorder="little").tobytes(), "little")
