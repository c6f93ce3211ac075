"""`transforms`: steps in order, giving a new dataset."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Annotated, Any

from pydantic import ConfigDict, Field

from app.schemas.base import Reply
from app.schemas.datasets import Dataset, Name
from app.schemas.jobs import Columns, JobResult, JobSpec, SeriesResult
from app.schemas.transform_steps import FillZerosStep, ResampleStep, TransformStep


class TransformSpec(JobSpec):
    """Fills, smooths, resamples or rescales each series, and stores the outcome as a new dataset."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "series": [{"id": "a", "values": [10, 12, None, 17, 21]}],
                    "steps": [{"name": "interpolate"}, {"name": "log"}, {"name": "difference"}],
                }
            ]
        }
    )

    steps: Annotated[list[TransformStep], Field(min_length=1, max_length=50)]
    """The steps to run on each series, in order."""
    name: Name | None = None
    """A name for the new dataset."""
    include_values: bool = True
    """Whether to repeat the new values in the result and its export. They are in the new dataset either
    way."""

    def needs_grid(self) -> bool:
        """Accept irregular times. Each step says for itself whether it can work on them."""
        return False

    def extends_at(self, index: int) -> bool:
        """Tell whether this step adds zeros at a series' ends. Other steps shorten a series on purpose."""
        step = self.steps[index]
        only_sums = all(isinstance(one, ResampleStep) and one.method == "sum" for one in self.steps[:index])
        return isinstance(step, FillZerosStep) and step.extend and only_sums


class AppliedStep(Reply):
    """What one step chose for one series, which is what you need to undo it. Other steps' fields are null."""

    name: str
    """The step's name."""
    center: float | None = None
    """The number that `normalize` subtracted from every value."""
    scale: float | None = None
    """The number that `normalize` then divided every value by."""
    power: float | None = None
    """The power that `box_cox` used."""
    period: int | None = None
    """The length of the cycle that `seasonal_difference` used, in steps."""
    window: int | None = None
    """How many points each fit of `loess` used."""


class TransformedSeries(SeriesResult):
    """One series after the steps. One with an error is left out of the new dataset."""

    steps: list[AppliedStep] | None = None
    """What each step chose for this series, in the order of the steps."""
    length: int | None = None
    """How many points the series now has."""
    missing_count: int | None = None
    """How many of the series' values are now missing."""
    times: list[str] | None = None
    """The time of each point. It is null if the series has no times, or if `include_values` is false."""
    values: list[float | None] | None = None
    """The new values. It is null if `include_values` is false."""


class TransformResult(JobResult[TransformedSeries]):
    """The new dataset, and what became of each series."""

    dataset_id: str
    """The id of the new dataset, which you can pass to any job. The dataset stays when this job is gone."""
    dataset: Dataset
    """The new dataset, as it was made."""

    def columns(self) -> Columns:
        """Name the columns of a point."""
        return {"position": int, "time": datetime, "value": float}

    def rows(self, entry: TransformedSeries) -> Iterable[Sequence[Any]]:
        """Return a row for each point, or one blank row without `include_values`."""
        if entry.values is None:
            return [(None, None, None)]
        times: Sequence[str | None] = entry.times or [None for _ in entry.values]
        return zip(range(len(times)), times, entry.values, strict=True)
