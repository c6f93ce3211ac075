"""A set of prepared series, packed into two arrays so that it can be stored and handed to a kernel."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from worker.engine.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class Prepared:
    """A set of items, of which item i is the table `values[offsets[i]:offsets[i + 1]]`.

    Items may differ in their number of rows, but not of columns.
    """

    values: FloatArray
    offsets: IntArray

    def __post_init__(self) -> None:
        # A kernel would compile again for a view that is strided or read-only.
        object.__setattr__(self, "values", np.require(self.values, np.float64, ["C", "W"]))
        object.__setattr__(self, "offsets", np.require(self.offsets, np.int64, ["C", "W"]))

    @classmethod
    def pack(cls, items: Sequence[FloatArray]) -> Self:
        """Make a set from what `Distance.prepare` gave for each series. A 1-D item is one column."""
        values = np.concatenate(items)
        return cls(values if values.ndim == 2 else values[:, None], _offsets([len(item) for item in items]))

    @classmethod
    def join(cls, parts: Sequence["Prepared"]) -> Self:
        """Make one set from several that were prepared separately."""
        lengths = np.concatenate([part.lengths for part in parts])
        return cls(np.concatenate([part.values for part in parts]), _offsets(lengths))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def lengths(self) -> IntArray:
        """The number of rows of each item."""
        return np.diff(self.offsets)

    def item(self, index: int) -> FloatArray:
        """Return one item's table, with no copy."""
        return self.values[self.offsets[index] : self.offsets[index + 1]]

    def span(self, first: int, stop: int) -> "Prepared":
        """Return the items from `first` up to `stop`, with no copy of their values."""
        offsets = self.offsets[first : stop + 1]
        return Prepared(self.values[offsets[0] : offsets[-1]], offsets - offsets[0])

    def take(self, indices: IntArray | Sequence[int]) -> "Prepared":
        """Return a copy of the items at these positions, in this order."""
        picked = np.asarray(indices, dtype=np.int64)
        lengths = self.lengths[picked]
        offsets = _offsets(lengths)
        rows = np.repeat(self.offsets[picked] - offsets[:-1], lengths) + np.arange(offsets[-1])
        return Prepared(self.values[rows], offsets)

    def channel(self, column: int) -> "Prepared":
        """Return the same items with only one of their columns."""
        return Prepared(self.values[:, column : column + 1], self.offsets)

    def matrix(self) -> FloatArray:
        """Return each item flattened into one row. They must all have the same size."""
        lengths = self.lengths
        if (lengths != lengths[0]).any():
            raise ValueError("The items differ in size.")
        return self.values.reshape(len(self), -1)


def _offsets(lengths: IntArray | Sequence[int]) -> IntArray:
    offsets = np.zeros(len(lengths) + 1, dtype=np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets
