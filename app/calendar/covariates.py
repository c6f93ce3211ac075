"""The covariates of a job's series, and how they are fetched."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from app.calendar.frequency import Integers
from app.calendar.panel import SERIES_OVERHEAD_VALUES, Panel, Series

ABSENT = -1
# Covariates are fetched for neighbouring series together, about this many values at a time.
_BLOCK_VALUES = 32_768


@dataclass(frozen=True, eq=False)
class Covariates:
    """For each of a job's series, the other variables that explain it. No window cuts them."""

    names: Sequence[str]
    panel: Panel
    """Every series that is a covariate. Each ends at its last value."""
    target_ids: Sequence[str]
    positions: Integers
    """By target and name: where that covariate lies in `panel`, or `ABSENT`."""
    ahead: Sequence[str]
    """The names of those that have values past the end of some target."""
    categories: Mapping[str, Sequence[str]]
    """All labels of each covariate that is categorical."""
    _fetched: dict[int, Series] = field(default_factory=dict, init=False, repr=False)

    def of(self, target_id: str) -> dict[str, Series | None]:
        """Fetch one series' covariates by name, with None for one that it lacks.

        The arrays are shared between callers. A series that the job made itself has no covariates.
        """
        row = self._rows.get(target_id)
        if row is None:
            return {}
        wanted = self.positions[row].tolist()
        if any(position != ABSENT and position not in self._fetched for position in wanted):
            self._fetch_from(row)
        return {name: self._fetched.get(position) for name, position in zip(self.names, wanted, strict=True)}

    def _fetch_from(self, row: int) -> None:
        """Replace what was fetched with the covariates of this target and the next few."""
        own = self.positions[row]
        size = int(self.panel.lengths[own[own != ABSENT]].sum())
        block = self.positions[row : row + 1 + _BLOCK_VALUES // (size + SERIES_OVERHEAD_VALUES)]
        positions = np.unique(block[block != ABSENT])
        self._fetched.clear()
        self._fetched.update(zip(positions.tolist(), self.panel.series(positions), strict=True))

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {id: row for row, id in enumerate(self.target_ids)}
