"""A clustering's distances, kept as square tiles so that workers share the pairs and a page reads few.

The series are cut into bands. The tiles on and above the diagonal are one list, band after band.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import NDArray

from app.store.lists import Key, Lists

TILES = Key[NDArray[np.float64]]("tiles")


@dataclass(frozen=True)
class Tiling:
    """How the square matrix of a clustering's distances is cut into tiles."""

    n: int
    """The number of series."""
    band_size: int
    """The number of series in each band but the last."""

    @property
    def bands(self) -> int:
        """Count the bands."""
        return -(-self.n // self.band_size)

    @property
    def count(self) -> int:
        """Count the tiles that are stored, which are those on and above the diagonal."""
        return self.bands * (self.bands + 1) // 2

    def band(self, index: int) -> slice:
        """Return the positions of the series in one band."""
        return slice(index * self.band_size, min((index + 1) * self.band_size, self.n))

    def pairs_of_bands(self) -> NDArray[np.int64]:
        """Return a row for each tile, with the band of its rows and that of its columns."""
        return np.column_stack(np.triu_indices(self.bands))

    def strips(self, lists: Lists) -> Iterator[NDArray[np.float64]]:
        """Read each band's rows of the matrix, from the diagonal on."""
        return (np.hstack(self._from_diagonal(lists, band)) for band in range(self.bands))

    def rows(self, lists: Lists, first: int, stop: int) -> NDArray[np.float64]:
        """Read whole rows of the matrix, from `first` up to `stop`.

        Only the tiles that they cross are fetched.
        """
        blocks = [np.empty((0, self.n))]
        for band in range(first // self.band_size, -(-stop // self.band_size) if first < stop else 0):
            start = self.band(band).start
            wanted = slice(max(first - start, 0), stop - start)
            left = [lists[TILES].one(self._position(other, band)).T[wanted] for other in range(band)]
            blocks.append(np.hstack(left + [tile[wanted] for tile in self._from_diagonal(lists, band)]))
        return np.vstack(blocks)

    def among(self, lists: Lists, members: NDArray[np.int64]) -> NDArray[np.float64]:
        """Read the square matrix of the series at these positions.

        Only the tiles of their bands are fetched.
        """
        bands, within = np.divmod(members, self.band_size)
        square = np.empty((len(members), len(members)))
        for row, column in combinations_with_replacement(np.unique(bands).tolist(), 2):
            rows = bands == row
            columns = bands == column
            block = lists[TILES].one(self._position(row, column))[np.ix_(within[rows], within[columns])]
            square[np.ix_(rows, columns)] = block
            square[np.ix_(columns, rows)] = block.T
        return square

    def _from_diagonal(self, lists: Lists, band: int) -> list[NDArray[np.float64]]:
        return list(lists[TILES].iterate(self._position(band, band), self._position(band, self.bands)))

    def _position(self, row: int, column: int) -> int:
        """Return where the tile of two bands lies in the list. `row` is at most `column`."""
        return row * self.bands - row * (row - 1) // 2 + column - row
