"""What a distance compares: one series, or several as the channels of one entity."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Literal

import numpy as np

from worker.engine.arrays import BoolArray, FloatArray, IntArray
from worker.engine.notes import InputError, warn
from worker.engine.prepare.gaps import interpolate_gaps
from worker.engine.prepare.normalize import normalize
from worker.engine.prepare.standardize import is_constant, standardize

# Sums of squares, and their squares, must not overflow.
_LARGEST = 1e60


@dataclass(frozen=True)
class Entity:
    """`values` has a row for each of `times` and a column for each channel. No end row is all missing."""

    id: str
    times: IntArray
    values: FloatArray
    irregular: bool = False
    """Whether the times are unevenly spaced, and not the steps of a calendar."""

    def filled(self) -> FloatArray:
        """The values with their gaps interpolated, which is reported."""
        if not np.isnan(self.values).any():
            return self.values
        times = self.times if self.irregular else None
        return np.column_stack([interpolate_gaps(channel, times=times) for channel in self.channels()])

    def channels(self) -> list[FloatArray]:
        return list(np.ascontiguousarray(self.values.T))

    @property
    def complete(self) -> BoolArray:
        """The rows with a value in every channel."""
        return np.asarray(~np.isnan(self.values).any(axis=1))

    def standardized(self) -> FloatArray:
        return np.column_stack([standardize(channel).values for channel in self.channels()])

    def require(self, count: int, subject: str) -> None:
        present = int((~np.isnan(self.values)).sum(axis=0).min())
        if present < count:
            raise InputError(
                "too_short",
                f"{subject} needs {count} values, but the series has {present}. Give a longer series.",
            )

    def warn_if_flat(self, consequence: str) -> None:
        if any(is_constant(channel) for channel in self.channels()):
            warn("constant_series", f"The series is flat, so {consequence}.")


def median_length(entities: Sequence[Entity]) -> int:
    return int(np.median([len(entity.times) for entity in entities]))


def make_entity(
    id: str,
    channels: Sequence[FloatArray],
    times: Sequence[IntArray] | None = None,
    scaling: Literal["none", "z", "range"] = "none",
    irregular: bool = False,
) -> Entity:
    """Line the channels up on their times (ascending; positions if there are none), each normalised."""
    columns = [_comparable(normalize(channel, scaling)) for channel in channels]
    clocks = times or [np.arange(len(channel)) for channel in channels]
    clock = reduce(lambda a, b: a if np.array_equal(a, b) else np.union1d(a, b), clocks)
    values = np.empty((len(clock), len(channels)))
    for column, own, y in zip(values.T, clocks, columns, strict=True):
        if len(own) == len(clock):
            column[:] = y
        else:
            column[:] = np.nan
            column[np.searchsorted(clock, own)] = y
    if math.isnan(values[0, 0]) or math.isnan(values[-1, 0]):
        present = np.flatnonzero(~np.isnan(values).all(axis=1))
        clock = clock[present[0] : present[-1] + 1]
        values = values[present[0] : present[-1] + 1]
    return Entity(id, clock, values, irregular)


def _comparable(y: FloatArray) -> FloatArray:
    series = standardize(y)
    if max(abs(series.center), series.scale) > _LARGEST:
        raise InputError(
            "too_large", f"Values beyond {_LARGEST:g} are too large to compare as they are. Use `normalize`."
        )
    return y
