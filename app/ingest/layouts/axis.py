"""What tells each row's time, or failing that its position."""

from dataclasses import dataclass, field

from app.calendar.frequency import Integers
from app.ingest.arrange import Floats
from app.ingest.notation.times import Times

TRIAL = 2000
"""A column with no telling name is tried as a time on this many rows first."""


@dataclass(frozen=True, eq=False)
class Axis:
    """The columns that the rows are ordered by, and the time or the position of each row.

    An empty one means that the rows have only their order in the file.
    """

    columns: list[int] = field(default_factory=list)
    times: Times | None = None
    positions: Floats | None = None
    """In place of times: numbers that only put the rows in order."""

    @property
    def keys(self) -> Integers | Floats | None:
        """A number for each row that is equal for rows of the same time or position.

        None if there are neither.
        """
        if self.times is None:
            return self.positions
        stamps = self.times.stamps
        return stamps.wall if stamps.offsets is None else stamps.wall - stamps.offsets

    def take(self, rows: Integers) -> "Axis":
        """Select the times or positions of these rows."""
        positions = None if self.positions is None else self.positions[rows]
        return Axis(self.columns, self.times and self.times.take(rows), positions)
