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
    min_share: float
    """A share of the sequences, or of a lone sequence's places. A pattern seen once is never frequent."""
    max_gap: int
    min_length: int
    max_length: int
    most: int
    """A search that meets more frequent patterns than this is refused."""


@dataclass(frozen=True)
class Pattern:
    symbols: tuple[int, ...]
    support: int
    sequences: IntArray
    starts: IntArray
    """With `sequences`, where it starts: everywhere in a lone sequence, and first in each of several."""


def symbol_sequence(
    y: FloatArray, source: Literal["sax", "haar"], resolution: int, alphabet: int
) -> IntArray:
    """A symbol for each whole stretch of `resolution` points: for its level, or for how much it rises."""
    if len(y) < resolution:
        return np.zeros(0, np.int64)
    series = standardize(y)
    stretches = series.values[: len(y) // resolution * resolution].reshape(-1, resolution)
    if source == "sax":
        return symbolize(stretches.mean(axis=1), normal_breakpoints(alphabet))
    rises = -haar(stretches)[:, 1]
    size = math.sqrt(float(np.mean(rises * rises)))
    return symbolize(
        rises / size if size > series.resolution * resolution else 0 * rises, normal_breakpoints(alphabet)
    )


def frequent_patterns(
    sequences: Sequence[IntArray], rules: PatternRules, count: int
) -> tuple[list[Pattern], int]:
    """The `count` longest, by falling support, and how many there are in all."""
    min_share = rules.min_share
    max_gap = rules.max_gap
    alone = len(sequences) == 1
    spans = np.array([len(sequence) for sequence in sequences]) + max_gap + 1
    ends = np.cumsum(spans)
    joined = np.concatenate([part for own in sequences for part in (own, np.full(max_gap + 1, -1))])
    holds = {symbol: _bits(joined == symbol) for symbol in range(int(joined.max()) + 1)}
    # Adding `filled` to a sequence's bits carries into its guard if any of them is set.
    filled = _bits(joined >= 0)
    guards = _bits(np.isin(np.arange(len(joined)), ends - max_gap - 1))
    least = max(2, math.ceil(min_share * (len(sequences[0]) if alone else len(sequences)) - 1e-9))

    def before(starts: int) -> int:
        reach = 0
        for gap in range(max_gap + 1):
            reach |= starts >> (gap + 1)
        return reach

    frequent: list[tuple[tuple[int, ...], int]] = []
    pending: list[tuple[tuple[int, ...], int]] = [((), filled)]
    while pending:
        checkpoint()
        tail, allowed = pending.pop()
        for symbol, places in holds.items():
            starts = places & allowed
            support = (starts if alone else (starts + filled) & guards).bit_count()
            if support >= least:
                frequent.append(((symbol, *tail), support))
                if len(tail) + 1 < rules.max_length:
                    pending.append(((symbol, *tail), before(starts)))
        if len(frequent) > rules.most:
            raise InputError(
                "too_many_patterns",
                f"Over {rules.most:,} patterns reach a `min_share` of {min_share:g}. Raise it, or lower "
                "`max_gap` or `max_length`.",
            )

    wanted = sorted(
        (-len(symbols), -support, symbols)
        for symbols, support in frequent
        if len(symbols) >= rules.min_length
    )
    found = []
    for _, support, symbols in wanted[:count]:
        starts = holds[symbols[-1]]
        for symbol in symbols[-2::-1]:
            starts = holds[symbol] & before(starts)
        packed = np.frombuffer(starts.to_bytes(len(joined) // 8 + 1, "little"), np.uint8)
        at = np.flatnonzero(np.unpackbits(packed, bitorder="little"))
        owners = np.searchsorted(ends, at, side="right")
        if not alone:
            owners, firsts = np.unique(owners, return_index=True)
            at = at[firsts]
        found.append(Pattern(symbols, -support, owners, at - (ends - spans)[owners]))
    return found, len(wanted)


def _bits(mask: BoolArray) -> int:
    return int.from_bytes(np.packbits(mask, bitorder="little").tobytes(), "little")
