"""The charts that a job has."""

from app.schemas.base import Page, Reply


class ChartView(Reply):
    """One way to draw a job."""

    view: str
    """Its name. Pass it as `view` to the job's chart."""
    title: str
    """What it shows, in a few words."""
    per_series: bool
    """Whether it shows one series, which `series_id` picks."""
    takes_k: bool
    """Whether it can be drawn with another number of groups, which `k` gives."""


class ChartPage(Page):
    """The views of a job. They always fit in one page."""

    items: list[ChartView]
    """The views. The first is the one that is drawn if none is named."""
