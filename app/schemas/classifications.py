"""`classifications`: labels for the series that have none, from those that have one."""

from collections.abc import Iterable, Sequence
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field

from app.schemas.base import Reply, Request
from app.schemas.distances import DtwDistance, Normalize, SeriesDistance
from app.schemas.jobs import Columns, JobResult, JobSpec, SeriesResult


class _ByDistance(Request):
    distance: Annotated[SeriesDistance, Field(discriminator="name")] = DtwDistance(name="dtw")
    """How to measure how different two series are."""


class NearestNeighbors(_ByDistance):
    """Gives each series the label that is commonest among the labelled series most like it."""

    name: Literal["nearest_neighbors"]
    """Selects this method."""
    neighbors: Annotated[int, Field(ge=1, le=100)] | None = None
    """How many of the most similar labelled series vote. If left out, the number from 1 to 15 that does best
    on the labelled series is used."""


class LabelPropagation(_ByDistance):
    """Spreads labels from each series to those most like it, so that unlabelled series help to carry them."""

    name: Literal["label_propagation"]
    """Selects this method."""
    neighbors: Annotated[int, Field(ge=1, le=100)] | None = None
    """How many similar series each series is linked to. If left out, whichever of 2, 3, 5 and 10 does best on
    the labelled series is used."""


class RuleInduction(Request):
    """Learns a few rules that a person can read, about rises, falls or cycles in the series."""

    name: Literal["rules"]
    """Selects this method."""
    basis: Literal["haar", "fourier"] = "haar"
    """What the rules look at. `haar` looks at rises and falls at fixed places in the series. `fourier` looks
    at cycles, wherever they start."""
    max_conditions: Annotated[int, Field(ge=1, le=20)] = 6
    """The most conditions that one rule may have."""


class MiniRocket(Request):
    """MiniRocket: learns from thousands of small patterns.

    It is usually the most accurate, and it is quick.
    """

    name: Literal["minirocket"]
    """Selects this method."""
    features: Annotated[int, Field(ge=84, le=50_000)] = 10_000
    """How many patterns are measured in each series, rounded down to a multiple of 84. Fewer are quicker."""


Classifier = Annotated[
    NearestNeighbors | RuleInduction | LabelPropagation | MiniRocket, Field(discriminator="name")
]


class ClassificationSpec(JobSpec):
    """Learns from the series that have a `label` attribute, and gives a label to those that have none."""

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
    """Rescales each series first, so that shape counts and size does not. `z` gives it a mean of 0 and a
    standard deviation of 1, and `range` makes it run from 0 to 1."""
    by_entity: bool = False
    """Whether to label whole entities, such as a machine with several sensors. Series that share an `entity`
    attribute are then taken together, as its channels."""


class LabeledNeighbor(Reply):
    """A labelled series that voted on another's label."""

    id: str
    """The id of the series that voted."""
    label: str
    """The label that it voted for, which is its own."""
    distance: float
    """How different it is from the series that it voted on. Lower is more alike."""


class SeriesClassification(SeriesResult):
    """The label of one series or entity."""

    label: str | None = None
    """The label that the series came with, or else the predicted one."""
    labeled: bool | None = None
    """Whether the series came with a label."""
    predicted: str | None = None
    """The label that the method predicts. For a series that came with a label, it is what the method
    predicted while that label was hidden from it."""
    confidence: float | None = None
    """How sure the method is of `predicted`, from 0 to 1. Use it to rank the predictions; it is not a true
    probability."""
    neighbors: list[LabeledNeighbor] | None = None
    """The labelled series that voted, most similar first. They are given only by the method
    `nearest_neighbors`."""
    rule: int | None = None
    """The position in the result's `rules` of the rule that the series fits. It is given only by the method
    `rules`."""


class ClassSummary(Reply):
    """How one label fared."""

    label: str
    """The label."""
    labeled_count: int
    """How many series came with this label."""
    recall: float
    """The share of the series with this label that were given it back when their label was hidden, from 0 to
    1."""
    predicted_count: int
    """How many unlabelled series were given this label."""


class NeighborsScore(Reply):
    """One number of neighbours that was tried."""

    neighbors: int
    """The number of neighbours."""
    accuracy: float
    """The share of the labelled series that it got right when their labels were hidden, from 0 to 1."""


class RuleCondition(Reply):
    """One condition of a rule: a measurement that must lie in a range.

    The range is in the unit of the series, after any `normalize`.
    """

    coefficient: str
    """What is measured, such as `mean of 0..7 minus mean of 8..15`. The numbers are positions, counted from
    the series' first value."""
    channel: int
    """Which of an entity's channels is measured, counted from 0. It is 0 for a single series."""
    above: float | None
    """The measurement must be above this. It is null if there is no lower limit."""
    at_most: float | None
    """The measurement must not be above this. It is null if there is no upper limit."""


class ClassRule(Reply):
    """A rule: a series that meets all its conditions gets its label."""

    text: str
    """The rule as a sentence."""
    conditions: list[RuleCondition]
    """The rule's conditions, with the most telling first."""
    label: str
    """The label that the rule gives."""
    covered: int
    """How many labelled series meet the conditions."""
    correct: int
    """How many of the series that meet the conditions really have the rule's label."""
    confidence: float
    """How reliable the rule is, from 0 to 1. It is (correct + 1) / (covered + 2), which is cautious about a
    rule that covers few series."""


class ClassificationResult(JobResult[SeriesClassification]):
    """The labels, and how far to trust them."""

    method: dict[str, Any]
    """The method that was used, as a request would give it, with the options that were chosen filled in."""
    accuracy: float
    """The share of the labelled series that the method got right when their labels were hidden, from 0 to 1.
    Labels are hidden one at a time, or a tenth at a time for `rules` and `label_propagation`."""
    baseline_accuracy: float
    """The accuracy of always answering with the commonest label. A useful method is well above it."""
    classes: list[ClassSummary]
    """How each label fared, in alphabetical order."""
    scores: list[NeighborsScore] = []
    """The accuracy of each number of neighbours that was tried."""
    rules: list[ClassRule] | None = None
    """The rules, as learnt from all the labelled series. Every series fits exactly one. They are given only
    by the method `rules`."""

    def columns(self) -> Columns:
        """Name the columns, which are the plain fields of an entry."""
        return {"label": str, "labeled": bool, "predicted": str, "confidence": float, "rule": int}

    def rows(self, entry: SeriesClassification) -> Iterable[Sequence[Any]]:
        """Return the one row of a series."""
        return [(entry.label, entry.labeled, entry.predicted, entry.confidence, entry.rule)]
