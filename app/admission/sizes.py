"""How large a job's result will be, estimated from its spec and the lengths of its series.

An estimate counts what grows with the request, and leaves out what the data decide, such as the number of
anomalies. So it errs low. The constants are those of the stored JSON, which a test compares them with.
"""

from dataclasses import dataclass

from app.calendar.panel import Panel

NUMBER_BYTES = 19
"""A computed number with all its digits, and a comma."""
ROUND_NUMBER_BYTES = 4
"""As in `0.0,`: all that a constant series gives, and the least that one of the input's values takes."""
DOUBLE_BYTES = 8
_TIME_BYTES = 12
_COMPRESSED_NUMBER_BYTES = 7
_COMPRESSED_TEXT_SHARE = 0.002


@dataclass(frozen=True)
class Size:
    """What a result consists of. Sizes can be added, and multiplied by a count."""

    numbers: float = 0
    """How many computed numbers it has in JSON."""
    text: float = 0
    """Bytes of field names, times and whatever else repeats."""
    doubles: float = 0
    """How many numbers it has in binary arrays."""

    def __add__(self, other: "Size") -> "Size":
        return Size(self.numbers + other.numbers, self.text + other.text, self.doubles + other.doubles)

    def __mul__(self, times: float) -> "Size":
        return Size(self.numbers * times, self.text * times, self.doubles * times)

    def plain_bytes(self, varying: float = 1) -> float:
        """Return the size before compression. `varying` is the share of the series that are not constant."""
        number_bytes = varying * NUMBER_BYTES + (1 - varying) * ROUND_NUMBER_BYTES
        return self.text + number_bytes * self.numbers + DOUBLE_BYTES * self.doubles

    def compressed_bytes(self, varying: float = 1) -> float:
        """Return the size after compression, which leaves little but the digits of the numbers."""
        digits = varying * _COMPRESSED_NUMBER_BYTES * (self.numbers + self.doubles)
        return digits + _COMPRESSED_TEXT_SHARE * self.plain_bytes(varying)


def one_time(panel: Panel) -> Size:
    """Return the size of one point's time, which is nothing if the series have no times."""
    return Size(text=_TIME_BYTES if panel.calendar else 0)


def copied_point(panel: Panel) -> Size:
    """Return the size of one value of the input, with its time."""
    return Size(text=ROUND_NUMBER_BYTES) + one_time(panel)
