"""A clustering's distances, kept as square tiles so that workers share the pairs and a page reads few.

The series are cut into bands. The tiles on and above the diagonal are one list, band after band.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.store.lists import Lists

TILES = "tiles"


@dataclass(frozen=True)
class Tiling:
    n: int
    band_size: int

    @property
    def bands(self) -> int:
        return -(-self.n // self.band_size)

    @property
    def count(self) -> int:
        return self.bands * (self.bands + 1) // 2

    def band(self, index: int) -> slice:
        return slice(index * self.band_size, min((index + 1) * self.band_size, self.n))

    def pairs_of_bands(self) -> NDArray[np.int64]:
        """The two bands of each tile."""
        return np.column_stack(np.triu_indices(self.bands))

    def strips(self, lists: Lists) -> Iterator[NDArray[np.float64]]:
        """Each band's rows, from the diagonal on."""
        return (np.hstack(self._from_diagonal(lists, band)) for band in range(self.bands))

    def rows(self, lists: Lists, first: int, stop: int) -> NDArray[np.float64]:
        """Whole rows of the square matrix. Only the tiles that they cross are read."""
        blocks = [np.empty((0, self.n))]
        for band in range(first // self.band_size, -(-stop // self.band_size) if first < stop else 0):
            start = self.band(band).start
            wanted = slice(max(first - start, 0), stop - start)
            left = [lists.one(TILES, self._position(other, band)).T[wanted] for other in range(band)]
            blocks.append(np.hstack(left + [tile[wanted] for tile in self._from_diagonal(lists, band)]))
        return np.vstack(blocks)

    def _from_diagonal(self, lists: Lists, band: int) -> list[NDArray[np.float64]]:
        return lists.read(TILES, self._position(band, band), self._position(band, self.bands))

    def _position(self, row: int, column: int) -> int:
        return row * self.bands - row * (row - 1) // 2 + column - row
