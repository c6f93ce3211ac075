"""What every stage of reading a file is given, and what it writes down."""

from dataclasses import dataclass, field, replace
from typing import Any

from app.calendar.panel import Panel
from app.ingest.arrange import Observations
from app.schemas.base import Notice
from app.schemas.reading import UploadOptions

_LONGEST_SHOWN = 60
_MOST_LISTED = 8


@dataclass
class Report:
    """The user's options, and what the stages of reading a file have found and warned of so far."""

    options: UploadOptions
    found: dict[str, Any] = field(default_factory=dict)
    """The fields of the `Reading`, as the stages settle them."""
    notices: list[Notice] = field(default_factory=list)
    side_series: Panel | Observations | None = None
    """The columns that only `covariates` can name, if the layout found any."""

    def warn(self, code: str, message: str) -> None:
        """Add a warning for the user."""
        self.notices.append(Notice(code=code, message=message))

    def copy(self) -> "Report":
        """Return a report whose findings and warnings can be changed without changing these."""
        return replace(self, found=dict(self.found), notices=[notice.model_copy() for notice in self.notices])


def shown(cell: object) -> str:
    """Quote a cell or a name for a message, and cut it short if it is long."""
    text = "" if cell is None else str(cell)
    return repr(text if len(text) <= _LONGEST_SHOWN else text[: _LONGEST_SHOWN - 3] + "...")


def first_of(count: int, place: str) -> str:
    """Point to the first of several in a message, "starting with row 5", or to the one, "namely row 5"."""
    return f"namely {place}" if count == 1 else f"starting with {place}"


def listed(names: list[str]) -> str:
    """Quote the first few names for a message, and say how many more there are."""
    more = f" and {len(names) - _MOST_LISTED:,} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(map(shown, names[:_MOST_LISTED])) + more
