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
    """One or more series on shared times. `values` is times by channels.

    A missing value is NaN, but neither the first nor the last row is all missing.
    """

    id: str
    times: IntArray
    values: FloatArray
    irregular: bool = False
    """Whether the times are unevenly spaced, and not the steps of a calendar."""

    def filled(self) -> FloatArray:
        """Return the values with their gaps interpolated, and warn if there were any."""
        if not np.isnan(self.values).any():
            return self.values
        times = self.times if self.irregular else None
        return np.column_stack([interpolate_gaps(channel, times=times) for channel in self.channels()])

    def channels(self) -> list[FloatArray]:
        """Return each channel's values as a contiguous series."""
        return list(np.ascontiguousarray(self.values.T))

    @property
    def complete(self) -> BoolArray:
        """The rows with a value in every channel."""
        return np.asarray(~np.isnan(self.values).any(axis=1))

    def standardized(self) -> FloatArray:
        """Return the values with mean 0 and standard deviation 1 in each channel. Gaps stay."""
        return np.column_stack([standardize(channel).values for channel in self.channels()])

    def require(self, count: int, subject: str) -> None:
        """Refuse an entity with a channel of fewer than `count` values. `subject` is what needs them."""
        present = int((~np.isnan(self.values)).sum(axis=0).min())
        if present < count:
            raise InputError(
                "too_short",
                f"{subject} needs {count} values, but the series has {present}. Give a longer series.",
            )

    def warn_if_flat(self, consequence: str) -> None:
        """Warn if a channel is constant. `consequence` follows "The series is flat, so"."""
        if any(is_constant(channel) for channel in self.channels()):
            warn("constant_series", f"The series is flat, so {consequence}.")


def median_length(entities: Sequence[Entity]) -> int:
    """Return the median number of times, from which options that are left out are worked out."""
    return int(np.median([len(entity.times) for entity in entities]))


def make_entity(
    id: str,
    channels: Sequence[FloatArray],
    times: Sequence[IntArray] | None = None,
    scaling: Literal["none", "z", "range"] = "none",
    irregular: bool = False,
) -> Entity:
    """Normalise each channel by `scaling`, and line them up on their times.

    `times` has a rising array for each channel. Without it, they are lined up by position.
    """
    columns = [_check_size(normalize(channel, scaling)) for channel in channels]
    channel_times = times or [np.arange(len(channel)) for channel in channels]
    all_times = reduce(lambda a, b: a if np.array_equal(a, b) else np.union1d(a, b), channel_times)
    values = np.empty((len(all_times), len(channels)))
    for column, own, y in zip(values.T, channel_times, columns, strict=True):
        if len(own) == len(all_times):
            column[:] = y
        else:
            column[:] = np.nan
            column[np.searchsorted(all_times, own)] = y
    if math.isnan(values[0, 0]) or math.isnan(values[-1, 0]):
        present = np.flatnonzero(~np.isnan(values).all(axis=1))
        all_times = all_times[present[0] : present[-1] + 1]
        values = values[present[0] : present[-1] + 1]
    return Entity(id, all_times, values, irregular)


def _check_size(y: FloatArray) -> FloatArray:
    """Return `y`, unless its values are so large that sums of their squares could overflow."""
    series = standardize(y)
    if max(abs(series.center), series.scale) > _LARGEST:
        raise InputError(
            "too_large", f"Values beyond {_LARGEST:g} are too large to compare as they are. Use `normalize`."
        )
    return y
