"""What every request and reply is made of. A field's docstring is its description in OpenAPI."""

from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from app.calendar.frequency import Frequency
from app.calendar.timeline import Moment


class Request(BaseModel):
    """Nothing is coerced: `"2"`, `true` and `NaN` are not numbers, and an unknown field is refused."""

    model_config = ConfigDict(
        extra="forbid", strict=True, allow_inf_nan=False, frozen=True, use_attribute_docstrings=True
    )


class Reply(BaseModel):
    """Every field is always sent, and none can be NaN or infinite."""

    model_config = ConfigDict(
        allow_inf_nan=False, use_attribute_docstrings=True, json_schema_serialization_defaults_required=True
    )


class Notice(Reply):
    """A warning or an error."""

    code: str
    """A stable name for the cause."""
    message: str
    """What happened, where, and what to do about it."""


class Page(Reply):
    """Part of a list. A subclass adds the `items`."""

    next_cursor: str | None = None
    """Pass it as `cursor` for the next part; null after the last."""


def nullable(values: ArrayLike) -> list[float | None]:
    """The values for a reply, with null for NaN."""
    array = np.asarray(values, np.float64)
    listed: list[float | None] = array.tolist()
    for position in np.flatnonzero(np.isnan(array)).tolist():
        listed[position] = None
    return listed


def _parsed_by(parse: Callable[[str], Any]) -> AfterValidator:
    def check(text: str) -> str:
        parse(text)
        return text

    return AfterValidator(check)


FrequencyText = Annotated[str, _parsed_by(Frequency.parse), Field(examples=["P1M"])]
TimeText = Annotated[str, _parsed_by(Moment.parse), Field(examples=["2007-11"])]
