"""What the caller asks of a chart's look, whichever view is drawn."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ChartOptions:
    """The query parameters that every chart takes, besides its width."""

    title: str | None = None
    """In place of the view's own."""
    unit: str | None = None
    """What the values are measured in. It is written along each axis that is in the data's unit."""
    start: str | None = None
    """The first time to show, in ISO 8601."""
    end: str | None = None
    """The last time to show. `2024-03` runs to the end of March."""
    interactive: bool = False
    """Whether the spec is for a browser, where it can zoom, and not for a picture."""
