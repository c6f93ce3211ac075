"""Runs of floats in JSON text, taken out as binary and put back to the byte.

A float takes about nineteen characters in JSON, which zstd brings down to nine bytes. In binary it takes
under seven once compressed. Densities and paths consist of little else.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import accumulate, chain, pairwise

import numpy as np
from numpy.typing import NDArray
from pydantic_core import from_json, to_json

_RUN = re.compile(rb"[\[,]([-.,e0-9]{64,})(?=[\],])")
_FEWEST_CHARACTERS_A_FLOAT = 12
"""Shorter numbers, such as prices, compress better as text."""
_LEAST_WITHOUT_EXPONENT = 1e-5
_LARGEST = 1e15
"""JSON writers disagree on how to spell larger floats, so those stay text."""
_SPELLING_PROBES = [0.0, -0.0, 3.0, 0.1, -1 / 3, 1e-5, 9.9e-6, 1e-7, 2.0**-25, 1.5e-10, 5e-324, _LARGEST]

Runs = list[list[float]]


@dataclass(frozen=True)
class SplitText:
    """A text and its floats, apart.

    The text is `between[0]`, the first `counts[0]` of `floats`, `between[1]`, and so on.
    """

    between: list[bytes]
    counts: list[int]
    floats: NDArray[np.float64]


def split_floats(text: bytes) -> SplitText:
    """Take out each run of floats that `join_floats` will spell as it stands. `text` may be any bytes."""
    found = [(match, run) for match in _RUN.finditer(text) if (run := _long_floats(match[1]))]
    spellings = _speller()([run for _, run in found])
    between = []
    runs = []
    position = 0
    for (match, run), spelling in zip(found, spellings, strict=True):
        if spelling == match[1]:
            between.append(text[position : match.start(1)])
            runs.append(run)
            position = match.end(1)
    floats = np.fromiter(chain.from_iterable(runs), "<f8")
    return SplitText([*between, text[position:]], [len(run) for run in runs], floats)


def join_floats(split: SplitText) -> bytes:
    """Put together the text that `split_floats` took apart."""
    floats = split.floats.tolist()
    runs = [floats[start:stop] for start, stop in pairwise(accumulate(split.counts, initial=0))]
    return b"".join(chain.from_iterable(zip(split.between, [*_speller()(runs), b""], strict=True)))


def spell_by_rule(runs: Runs) -> list[bytes]:
    """Spell each run in the shortest digits that give its floats back. This defines the stored format."""
    return [",".join(map(_spell_float, run)).encode() for run in runs]


def _spell_float(value: float) -> str:
    if 0 < abs(value) < _LEAST_WITHOUT_EXPONENT:
        return np.format_float_scientific(value, trim="-", exp_digits=1)
    return np.format_float_positional(value, trim="0")


def _spell_by_pydantic(runs: Runs) -> list[bytes]:
    return to_json(runs)[2:-2].split(b"],[") if runs else []


@cache
def _speller() -> Callable[[Runs], list[bytes]]:
    """Choose pydantic's far faster writer, unless this version of it spells floats in another way."""
    agrees = _spell_by_pydantic([_SPELLING_PROBES]) == spell_by_rule([_SPELLING_PROBES])
    return _spell_by_pydantic if agrees else spell_by_rule


def _long_floats(text: bytes) -> list[float]:
    """Read a run of numbers, or give none if it is not worth taking out."""
    with suppress(ValueError, OverflowError):
        run = list(map(float, from_json(b"[%b]" % text)))
        if len(text) >= _FEWEST_CHARACTERS_A_FLOAT * len(run) and max(max(run), -min(run)) <= _LARGEST:
            return run
    return []
