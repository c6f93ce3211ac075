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
    """Runs steps on each series, and stores the outcome as a new dataset."""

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
    """The steps, in order."""
    name: Name | None = None
    """A name for the new dataset."""
    include_values: bool = True
    """Repeat the new values in the result and its export. They are in the new dataset either way."""

    def needs_grid(self) -> bool:
        return False

    def extends_at(self, index: int) -> bool:
        """Tell whether this step adds zeros at a series' ends. Other steps shorten a series on purpose."""
        step = self.steps[index]
        only_sums = all(isinstance(one, ResampleStep) and one.method == "sum" for one in self.steps[:index])
        return isinstance(step, FillZerosStep) and step.extend and only_sums


class AppliedStep(Reply):
    """What a step chose for one series, which is what it takes to undo it. The rest is null."""

    name: str
    """The step's name."""
    center: float | None = None
    """What `normalize` subtracted."""
    scale: float | None = None
    """What `normalize` then divided by."""
    power: float | None = None
    """The λ of `box_cox`."""
    period: int | None = None
    """The lag of `seasonal_difference`."""
    window: int | None = None
    """The window of `loess`."""


class TransformedSeries(SeriesResult):
    """One series after the steps. One with an error is left out of the new dataset."""

    steps: list[AppliedStep] | None = None
    """An entry for each step."""
    length: int | None = None
    """How many points it now has."""
    missing_count: int | None = None
    """How many of those are missing."""
    times: list[str] | None = None
    """The time of each point; null without times, or without `include_values`."""
    values: list[float | None] | None = None
    """The new values; null without `include_values`."""


class TransformResult(JobResult[TransformedSeries]):
    """The new dataset, and what became of each series."""

    dataset_id: str
    """Pass it to any job. The dataset stays when this job is gone."""
    dataset: Dataset
    """The new dataset, as it was made."""

    def columns(self) -> Columns:
        return {"position": int, "time": datetime, "value": float}

    def rows(self, entry: TransformedSeries) -> Iterable[Sequence[Any]]:
        if entry.values is None:
            return [(None, None, None)]
        times: Sequence[str | None] = entry.times or [None for _ in entry.values]
        return zip(range(len(times)), times, entry.values, strict=True)
