"""The lines of a file, reduced to what is needed to aggregate them again when more arrive."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from app.calendar.frequency import Frequency, Integers
from app.calendar.panel import Attributes
from app.calendar.regrid import fixed_grid
from app.calendar.timeline import Calendar, zone_named
from app.calendar.zones import to_wall
from app.ingest.arrange import Floats, Observations, settle_clock
from app.schemas.base import Notice
from app.schemas.problems import ProblemError
from app.store.packing import pack, unpack

DAILY = Frequency("day")

_FORMAT = 1
COLUMNS = ("series", "steps", "sums", "counts", "lasts", "earliest", "latest")
_MOST_DECIMALS = 6
# A double holds a whole number of cents exactly, and with room for rounding errors, up to about here.
_MOST_EXACT_UNITS = 1e14


@dataclass(frozen=True, eq=False)
class Ledger:
    """An entry for each series and day that has lines, in the order of the series and then of time.

    For a frequency that is finer than a day, there is an entry for each of its steps.
    """

    ids: Sequence[str]
    attributes: Sequence[Attributes]
    step: Frequency
    timezone: str | None
    """Days keep to this zone's wall clock. Finer steps are in UTC, if there is a zone."""
    series: Integers
    """Each entry's series, as an index into `ids`."""
    steps: Integers
    """The time at which its day or step starts."""
    sums: Floats
    counts: Integers
    lasts: Floats
    """The value of its latest line."""
    earliest: Integers
    """The time of its earliest line."""
    latest: Integers
    """The time of its latest line."""

    @property
    def first_time(self) -> int:
        """The first time that the lines cover."""
        return int(self.earliest.min())

    @property
    def last_time(self) -> int:
        """The last time that the lines cover."""
        return int(self.latest.max())

    @classmethod
    def of(
        cls, lines: Observations, frequency: Frequency | None, timezone: str | None, notices: list[Notice]
    ) -> Self:
        """Enter the lines that have a value. A series with none is left out."""
        if frequency and frequency.unit == "microsecond":
            step = frequency
            times, timezone, _ = settle_clock(lines, step, timezone, notices)
        else:
            step = DAILY
            times, timezone = _on_wall_clock(lines, timezone)
        grid = fixed_grid(Calendar(step, timezone), step)
        entries = _entries(lines, times, grid.at(step.steps_to(grid.start, times)))
        if not len(entries):
            raise ProblemError("no_values", "No line has a number for its amount. Check `value_column`.")
        columns = {name: entries[name].to_numpy() for name in COLUMNS}
        used, columns["series"] = np.unique(columns["series"], return_inverse=True)
        columns["sums"] = rounded_like(columns["sums"], lines.values)
        ids = [lines.ids[i] for i in used.tolist()]
        attributes: list[Attributes] = [
            lines.attributes[i] if lines.attributes else {} for i in used.tolist()
        ]
        return cls(ids, attributes, step, timezone, **columns)

    def to_bytes(self) -> bytes:
        """Pack the ledger for storing with its dataset. The names in it are a stored format."""
        head = {
            "format": _FORMAT,
            "ids": list(self.ids),
            "attributes": [dict(facts) for facts in self.attributes],
            "step": str(self.step),
            "timezone": self.timezone,
        }
        return pack(head | {name: getattr(self, name) for name in COLUMNS})

    @classmethod
    def from_bytes(cls, data: bytes | memoryview) -> Self:
        """Open a ledger that `to_bytes` packed."""
        fields = unpack(data)
        if (found := fields.pop("format")) != _FORMAT:
            raise ValueError(f"This ledger has the format {found}, and this version reads {_FORMAT}.")
        return cls(**fields | {"step": Frequency.parse(fields["step"])})

    def entries(self) -> pl.DataFrame:
        """Give the entries as a table."""
        return pl.DataFrame({name: getattr(self, name) for name in COLUMNS})


def rounded_like(sums: Floats, parts: Floats) -> Floats:
    """Round sums to as many decimals as their parts have, so that 0.1 and 0.2 make 0.3."""
    parts = parts[~np.isnan(parts)]
    largest = max(np.abs(sums).max(initial=0), np.abs(parts).max(initial=0))
    for decimals in range(_MOST_DECIMALS + 1):
        if largest >= _MOST_EXACT_UNITS / 10**decimals:
            break
        trials = (parts[:100], parts)
        if all(np.allclose(some.round(decimals), some, rtol=1e-15, atol=0) for some in trials):
            # Adding zero turns the -0.0 of a sale and its refund into 0.0.
            return sums.round(decimals) + 0.0
    return sums


def _on_wall_clock(lines: Observations, timezone: str | None) -> tuple[Integers, str | None]:
    """Return the lines' times and their zone. A line keeps the day written on it, unless a zone is named."""
    wall = lines.stamps.wall
    offsets = lines.stamps.offsets
    if offsets is None:
        return wall, timezone
    if timezone:
        return to_wall(wall - offsets, zone_named(timezone)), timezone
    return wall, None if offsets.any() else "UTC"


def _entries(lines: Observations, times: Integers, steps: Integers) -> pl.DataFrame:
    """Sum up the lines for each series and step, in the ledger's `COLUMNS`."""
    width = len(lines.values)
    groups = np.zeros(len(times), np.int64) if lines.groups is None else lines.groups.astype(np.int64)
    frame = pl.concat(
        pl.DataFrame({"series": groups * width + column, "steps": steps, "time": times, "value": values})
        for column, values in enumerate(lines.values)
    )
    # Of lines with one time, the last is the lowest in the file, unless the file has the newest first.
    if np.count_nonzero(np.diff(times) < 0) > 3 * np.count_nonzero(np.diff(times) > 0):
        frame = frame.reverse()
    value = pl.col("value")
    time = pl.col("time")
    return (
        frame.filter(value.is_not_nan())
        .sort("time", maintain_order=True)
        .group_by("series", "steps")
        .agg(
            sums=value.sum(),
            counts=pl.len().cast(pl.Int64),
            lasts=value.last(),
            earliest=time.first(),
            latest=time.last(),
        )
        .sort("series", "steps")
    )
