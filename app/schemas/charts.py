"""The charts that a job has."""

from app.schemas.base import Page, Reply


class ChartView(Reply):
    """One way to draw a job."""

    view: str
    """Pass it as `view` to the job's chart."""
    title: str
    """What it shows, in a few words."""
    per_series: bool
    """Whether it takes `series_id`."""
    takes_k: bool
    """Whether it takes `k`."""


class ChartPage(Page):
    """The views of a job. They always fit in one page."""

    items: list[ChartView]
    """The default comes first."""
