"""What is known to move a series, besides its own past: holidays, events and covariates."""

from typing import Annotated

from pydantic import AfterValidator, Field

from app.calendar.frequency import DAY
from app.calendar.public_holidays import known_years
from app.calendar.timeline import Moment
from app.schemas.base import Request

_LONGEST_EVENT_DAYS = 366


def days_of(text: str) -> range:
    """Read a date, a month or `first/last` as a range of days since 1970.

    Raise `ValueError` for other text.
    """
    ends = text.split("/") if text.count("/") == 1 else [text]
    days = range(Moment.parse(ends[0]).first // DAY, Moment.parse(ends[-1]).last // DAY + 1)
    if not days:
        raise ValueError(f"{text!r} ends before it starts. Put the earlier date first.")
    if len(days) > _LONGEST_EVENT_DAYS:
        raise ValueError(f"{text!r} lasts over a year. Give so long a state as one of the covariates.")
    return days


def _readable_days(text: str) -> str:
    days_of(text)
    return text


def _known_place(place: str) -> str:
    known_years(place)
    return place


def _distinct(names: list[str]) -> list[str]:
    return list(dict.fromkeys(names))


VariableName = Annotated[str, Field(min_length=1, max_length=1000)]
_Variables = Annotated[list[VariableName], Field(max_length=50), AfterValidator(_distinct)]
_Days = Annotated[str, AfterValidator(_readable_days), Field(examples=["2024-11-29"])]
_Place = Annotated[str, Field(max_length=60, examples=["DE-BY"]), AfterValidator(_known_place)]


class NamedEvent(Request):
    """Something that happens on known days, such as a sale or a fair."""

    name: Annotated[str, Field(min_length=1, max_length=200)]
    """What to call the event. Events with the same name count as one."""
    dates: Annotated[list[_Days], Field(min_length=1, max_length=2000, fail_fast=True)]
    """Every date on which the event happened or will happen. Each is a day, a month, or a span such as
    `2024-11-29/2024-12-02`."""


class Drivers(Request):
    """The options that `forecasts`, `backtests`, `densities` and the `forecast_density` distance share."""

    covariates: _Variables | None = None
    """The names of other variables that help to forecast each series, such as its price. They are matched to
    it by `entity`, and are not forecast themselves. One that has values through the horizon counts as known
    ahead. Of any other, only the past is used."""
    known_ahead: _Variables | None = None
    """Which of the `covariates` you know in advance, such as planned promotions. Of the others, only the past
    is used. A backtest needs this if the covariates end when the series do."""
    holidays: _Place | None = None
    """The country or region whose public holidays affect the series, such as `DE` or `DE-BY`. It works for
    hourly to monthly data."""
    events: Annotated[list[NamedEvent], Field(max_length=100)] | None = None
    """Dates of your own that affect the series, such as sales or fairs, both past and future. They work for
    hourly to monthly data."""

    def idle_drivers(self, user: str) -> dict[str, str]:
        """Return `idle_fields` for a job whose models, described by `user`, take none of these options."""
        reason = f"{user} cannot use it. The default can, and so can `pooled` and `ensemble`"
        return dict.fromkeys(("covariates", "holidays", "events"), reason)
