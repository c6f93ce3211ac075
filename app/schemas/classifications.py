"""`classifications`: labels for the series that have none, from those that have one."""

from collections.abc import Iterable, Sequence
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field

from app.schemas.base import Reply, Request
from app.schemas.distances import DtwDistance, Normalize, SeriesDistance
from app.schemas.jobs import Columns, JobResult, JobSpec, SeriesResult


class _ByDistance(Request):
    distance: Annotated[SeriesDistance, Field(discriminator="name")] = DtwDistance(name="dtw")
    """How far apart two series are."""


class NearestNeighbors(_ByDistance):
    """The nearest labelled series vote."""

    name: Literal["nearest_neighbors"]
    """Selects this method."""
    neighbors: Annotated[int, Field(ge=1, le=100)] | None = None
    """How many vote. Left out, leave-one-out chooses from 1 to 15."""


class LabelPropagation(_ByDistance):
    """Labels spread along the graph of nearest neighbours, so unlabelled series help to carry them."""

    name: Literal["label_propagation"]
    """Selects this method."""
    neighbors: Annotated[int, Field(ge=1, le=100)] | None = None
    """How many others each series is joined to. Left out, cross-validation chooses 2, 3, 5 or 10."""


class RuleInduction(Request):
    """A few readable rules on wavelet or Fourier coefficients."""

    name: Literal["rules"]
    """Selects this method."""
    basis: Literal["haar", "fourier"] = "haar"
    """`haar` finds rises and falls at fixed places, and `fourier` cycles wherever they start."""
    max_conditions: Annotated[int, Field(ge=1, le=20)] = 6
    """The most conditions in one rule."""


class MiniRocket(Request):
    """MiniRocket: a linear classifier on thousands of convolutions. Usually the most accurate, and quick."""

    name: Literal["minirocket"]
    """Selects this method."""
    features: Annotated[int, Field(ge=84, le=50_000)] = 10_000
    """How many features describe a series, rounded down to a multiple of 84. Fewer are quicker."""


Classifier = Annotated[
    NearestNeighbors | RuleInduction | LabelPropagation | MiniRocket, Field(discriminator="name")
]


class ClassificationSpec(JobSpec):
    """Labels the series that have no `label` attribute, from those that have."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "series": [
                        {"id": "a", "values": [1, 2, 3, 5], "attributes": {"label": "rising"}},
                        {"id": "b", "values": [0, 2, 4, 4], "attributes": {"label": "rising"}},
                        {"id": "c", "values": [5, 4, 2, 1], "attributes": {"label": "falling"}},
                        {"id": "d", "values": [4, 3, 3, 0], "attributes": {"label": "falling"}},
                        {"id": "new", "values": [1, 1, 3, 4]},
                    ]
                }
            ]
        }
    )

    method: Classifier = Field(
        NearestNeighbors(name="nearest_neighbors"), json_schema_extra={"x-recommended": "minirocket"}
    )
    """How to learn from the labelled series. `minirocket` is recommended."""
    normalize: Normalize = "none"
    """Rescales each series first: `z` to mean 0 and standard deviation 1, `range` to 0..1."""
    by_entity: bool = False
    """Label entities: series that share an `entity` attribute are the channels of one."""


class LabeledNeighbor(Reply):
    """A labelled series that voted."""

    id: str
    """Its id."""
    label: str
    """Its label."""
    distance: float
    """How far away it is."""


class SeriesClassification(SeriesResult):
    """The class of one series or entity."""

    label: str | None = None
    """Its own label if it has one, else the predicted one."""
    labeled: bool | None = None
    """Whether it came with a label."""
    predicted: str | None = None
    """What the method says. For a labelled series, what it said in cross-validation, without that label."""
    confidence: float | None = None
    """In `predicted`, from 0 to 1. It ranks the predictions, and is no calibrated probability."""
    neighbors: list[LabeledNeighbor] | None = None
    """Under `nearest_neighbors`: those that voted, nearest first."""
    rule: int | None = None
    """Under `rules`: the position in `rules` of the one that it fits."""


class ClassSummary(Reply):
    """One class."""

    label: str
    """Its label."""
    labeled_count: int
    """How many series came with it."""
    recall: float
    """The share of those that cross-validation gave it back to."""
    predicted_count: int
    """How many unlabelled series were given it."""


class NeighborsScore(Reply):
    """One number of neighbours that was tried."""

    neighbors: int
    """The number."""
    accuracy: float
    """Its cross-validated accuracy."""


class RuleCondition(Reply):
    """A range for one coefficient, in the unit of the series after `normalize`."""

    coefficient: str
    """What is measured, such as `mean of 0..7 minus mean of 8..15`, by positions from the first value."""
    channel: int
    """Which of an entity's channels it is measured on; 0 for a single series."""
    above: float | None
    """It must be above this; null for no limit."""
    at_most: float | None
    """It must not be above this; null for no limit."""


class ClassRule(Reply):
    """If all the conditions hold, the series has this label."""

    text: str
    """The rule as a sentence."""
    conditions: list[RuleCondition]
    """From the most telling."""
    label: str
    """The label that it gives."""
    covered: int
    """How many labelled series fit it."""
    correct: int
    """How many of those have its label."""
    confidence: float
    """(correct + 1) / (covered + 2)."""


class ClassificationResult(JobResult[SeriesClassification]):
    """The labels, and how far to trust them."""

    method: dict[str, Any]
    """The method as a spec gives it, with what was chosen filled in."""
    accuracy: float
    """On the labelled series, by leave-one-out; for `rules` and `label_propagation`, by ten folds."""
    baseline_accuracy: float
    """That of always answering the commonest label."""
    classes: list[ClassSummary]
    """In the order of their labels."""
    scores: list[NeighborsScore] = []
    """For each number of neighbours that was tried."""
    rules: list[ClassRule] | None = None
    """Under `rules`: learnt from all the labelled series. Every series fits exactly one."""

    def columns(self) -> Columns:
        return {"label": str, "labeled": bool, "predicted": str, "confidence": float, "rule": int}

    def rows(self, entry: SeriesClassification) -> Iterable[Sequence[Any]]:
        return [(entry.label, entry.labeled, entry.predicted, entry.confidence, entry.rule)]
