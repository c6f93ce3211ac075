"""How an uploaded file was understood."""

from typing import Literal

from app.schemas.base import Reply


class Reading(Reply):
    """How a file was understood, in the names of the query parameters that override it."""

    layout: Literal["wide", "long", "rows"]
    """How the series lie in the table."""
