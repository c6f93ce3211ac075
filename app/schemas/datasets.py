"""Datasets, and series as they are sent and listed."""

import re
from datetime import UTC, datetime
from typing import Annotated, Any, Self

import numpy as np
from pydantic import ConfigDict, Field, WithJsonSchema, WrapSerializer, model_validator

from app.calendar.categories import MOST_CATEGORIES, labels_attribute
from app.calendar.panel import Panel
from app.schemas.base import FrequencyText, Notice, Page, Reply, Request, TimeText, dump_items
from app.schemas.reading import Reading

_NUMBER = re.compile(r"[-+]?\d[\d.,]*([eE][-+]?\d+)?")

AttributeValues = dict[str, str | int | float | bool | None]
SeriesId = Annotated[str, Field(min_length=1, max_length=1000)]
Name = Annotated[str, Field(max_length=200)]
# Words are turned into numbers before the field is checked, so only the schema has them.
_OR_WORDS = WithJsonSchema(
    {
        "type": "array",
        "minItems": 1,
        "items": {"anyOf": [{"type": "number"}, {"type": "string"}, {"type": "null"}]},
    }
)


class NewSeries(Request):
    """A series sent as JSON."""

    id: SeriesId
    """A name for the series. It can be any text that no other series in the request has."""
    values: Annotated[list[float | None], Field(min_length=1, fail_fast=True), _OR_WORDS]
    """The series' values, with null for a missing one. A series that has a `variable` attribute may hold
    words instead, to serve as a covariate with categories."""
    times: Annotated[list[str], Field(fail_fast=True)] | None = None
    """The time of each value in ISO 8601, such as `2024-03-31`. They may come in any order."""
    start: TimeText | None = None
    """The time of the first value. Give it in place of `times`, and give the step between values as
    `frequency`."""
    attributes: AttributeValues = {}
    """Facts about the series, under names of your choice. Some have a meaning to jobs, such as `lat`, `lon`,
    `entity` and `label`."""

    @model_validator(mode="before")
    @classmethod
    def _words_as_positions(cls, given: Any) -> Any:
        """Turn a variable's words into positions in its labels. Numbers in quotes stay, to be refused."""
        match given:
            case {"values": list(values), "attributes": {"variable": _} as attributes} if _are_words(values):
                labels = sorted(set(values) - {None})
            case _:
                return given
        if len(labels) > MOST_CATEGORIES:
            raise ValueError(f"This series has over {MOST_CATEGORIES} categories. Merge the rare ones.")
        positions = {label: position for position, label in enumerate(labels)}
        coded = [positions.get(value) for value in values]
        return {**given, "values": coded, "attributes": {**attributes, **labels_attribute(labels)}}

    @model_validator(mode="after")
    def _one_way_to_tell_time(self) -> Self:
        if self.times is not None and self.start is not None:
            raise ValueError(f"Series {self.id!r} has both times and start. Give one of them.")
        if self.times is not None and len(self.times) != len(self.values):
            raise ValueError(
                f"Series {self.id!r} has {len(self.values)} values and {len(self.times)} times. Give one "
                "time for each value."
            )
        return self


def _are_words(values: list[Any]) -> bool:
    """Tell whether all that is present is text, and not all of it numbers."""
    if not all(value is None or isinstance(value, str) for value in values):
        return False
    return any(value is not None and not _NUMBER.fullmatch(value) for value in values)


class NewDataset(Request):
    """Series sent as JSON."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "frequency": "P1M",
                    "series": [{"id": "sales", "start": "2024-01", "values": [21, None, 35]}],
                }
            ]
        }
    )

    name: Name | None = None
    """A name by which you will recognise the dataset."""
    frequency: FrequencyText | None = None
    """The step between values, as an ISO 8601 duration such as `P1D` (a day) or `P1M` (a month), or
    `weekday`. If left out, it is found from the series' `times`."""
    series: Annotated[list[NewSeries], Field(min_length=1, fail_fast=True), WrapSerializer(dump_items)]
    """The series to store."""


class _Identity(Reply):
    id: str
    """The dataset's id. Pass it to a job as `dataset_id`."""
    name: str | None
    """The name that the dataset was given, if any."""
    created_at: datetime
    """When the dataset was stored."""


class _Summary(Reply):
    series_count: int
    """How many series there are."""
    observation_count: int
    """How many values are present, in all the series together."""
    missing_count: int
    """How many values are missing, in all the series together."""
    start: str | None
    """The earliest time in any series. It is null if the series have no times."""
    end: str | None
    """The latest time in any series. It is null if the series have no times."""
    frequency: str | None
    """The step between values, as an ISO 8601 duration such as `P1M` (a month), or `weekday`. It is null if
    the series have no times, or irregular ones."""
    periods: list[int]
    """The lengths of the seasonal cycles that are usual at this frequency, such as 12 for monthly data."""
    warnings: list[Notice]
    """Warnings of whatever was guessed, repaired or left out while the data were read."""


class Appended(Reply):
    """What an append changed."""

    previous_id: str
    """The id of the dataset that the rows were added to."""
    added_count: int
    """How many values were added at a time, or in a series, that had none."""
    replaced_count: int
    """How many values took the place of an earlier one at the same time."""
    new_series_count: int
    """How many series were added."""


# The last base gives the first fields.
class Dataset(_Summary, _Identity):
    """A stored set of series on one calendar. Its values never change."""

    reading: Reading | None
    """How the file was understood. It is null if the dataset did not come from a file."""
    appended: Appended | None = None
    """What was added, if the dataset was made by appending rows to another. Otherwise it is null."""

    @classmethod
    def of(
        cls,
        panel: Panel,
        *,
        id: str,
        name: str | None,
        warnings: list[Notice],
        reading: Reading | None = None,
        appended: Appended | None = None,
    ) -> Self:
        """Describe a panel whose series lie end to end."""
        points = int(panel.lengths.sum())
        missing = int(np.count_nonzero(np.isnan(panel.values[0:points])))
        calendar = panel.calendar
        start, end = calendar.labels(panel.span) if calendar and points else (None, None)
        return cls(
            id=id,
            name=name,
            created_at=datetime.now(UTC),
            series_count=len(panel),
            observation_count=points - missing,
            missing_count=missing,
            start=start,
            end=end,
            frequency=panel.frequency_text,
            periods=panel.suggested_periods,
            reading=reading,
            appended=appended,
            warnings=warnings,
        )


class DatasetPage(Page):
    """One page of the list of datasets."""

    items: list[Dataset]
    """The datasets, newest first."""


class SeriesPreview(Reply):
    """The first few values of a series."""

    id: str
    """The id of the series."""
    length: int
    """How many points the whole series has, missing values included."""
    times: list[str] | None
    """The series' first ten times. It is null if the series has no times."""
    values: list[float | None]
    """The series' first ten values, with null for a missing one."""
    attributes: AttributeValues
    """The facts about the series that the file's other columns give."""


class Preview(_Summary):
    """What an upload would store."""

    reading: Reading
    """How the file was understood."""
    series: list[SeriesPreview]
    """The start of each of the first twenty series."""


class StoredSeries(Reply):
    """A series of a dataset."""

    id: str
    """The id of the series."""
    times: list[str] | None
    """The time of each value. It is null if the series has no times."""
    values: list[float | None]
    """The series' values, with null for a missing one."""
    attributes: AttributeValues
    """The facts that are attached to the series, such as its region."""


class SeriesPage(Page):
    """One page of a dataset's series."""

    items: list[StoredSeries]
    """The series, in the dataset's order."""
