"""What tells each row's time, or failing that its position."""

from dataclasses import dataclass, field

from app.calendar.frequency import Integers
from app.ingest.arrange import Floats
from app.ingest.notation.times import Times

TRIAL = 2000
"""A column with no telling name is tried as a time on this many rows first."""


@dataclass(frozen=True, eq=False)
class Axis:
    columns: list[int] = field(default_factory=list)
    times: Times | None = None
    positions: Floats | None = None
    """In place of times: numbers that only put the rows in order."""

    @property
    def keys(self) -> Integers | Floats | None:
        """Equal for rows of the same time."""
        if self.times is None:
            return self.positions
        stamps = self.times.stamps
        return stamps.wall if stamps.offsets is None else stamps.wall - stamps.offsets

    def take(self, rows: Integers) -> "Axis":
        positions = None if self.positions is None else self.positions[rows]
        return Axis(self.columns, self.times and self.times.take(rows), positions)
