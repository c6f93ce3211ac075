"""What every stage of reading a file is given, and what it writes down."""

from dataclasses import dataclass, field
from typing import Any

from app.calendar.panel import Panel
from app.ingest.arrange import Observations
from app.schemas.base import Notice
from app.schemas.reading import UploadOptions


@dataclass
class Report:
    options: UploadOptions
    found: dict[str, Any] = field(default_factory=dict)
    """The fields of the `Reading`, as the stages settle them."""
    notices: list[Notice] = field(default_factory=list)
    side_series: Panel | Observations | None = None
    """The columns that only `covariates` can name, if the layout found any."""

    def warn(self, code: str, message: str) -> None:
        self.notices.append(Notice(code=code, message=message))


def shown(cell: object) -> str:
    """A cell or a name, quoted and cut short for a message."""
    text = "" if cell is None else str(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(names: list[str]) -> str:
    more = f" and {len(names) - 8:,} more" if len(names) > 8 else ""
    return ", ".join(map(shown, names[:8])) + more
