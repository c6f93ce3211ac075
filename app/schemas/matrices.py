"""A matrix of distances that the user brings: between series, or between their places."""

from typing import Annotated

from pydantic import Field

from app.schemas.datasets import SeriesId
from app.schemas.jobs import BULKY

# Sums of squares of larger distances would overflow.
_Cell = Annotated[float, Field(ge=0, le=1e140)]
MatrixIds = Annotated[list[SeriesId], Field(min_length=1, fail_fast=True), BULKY]
Matrix = Annotated[list[Annotated[list[_Cell], Field(fail_fast=True)]], Field(fail_fast=True), BULKY]
