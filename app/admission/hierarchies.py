"""The tree that a `hierarchy` makes of the series, what it needs of them, and what it costs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from app.admission.entities import attribute_text
from app.admission.rules import Cost
from app.calendar.frequency import Integers
from app.calendar.panel import Panel
from app.schemas.problems import ProblemError

MOST_PAST_ERRORS = 5_000_000
"""How many one-step errors, of all series together, a job keeps to learn their correlations from."""
ABSENT = "(none)"
"""How an id writes an attribute that its series lack."""

Path = tuple[str | None, ...]
"""The values of a hierarchy's attributes, from the top down as far as they go. The total's is empty."""


@dataclass(frozen=True)
class Tree:
    """The nodes of a hierarchy. The aggregates come first, from the top down, and then the series."""

    attributes: Sequence[str]
    aggregates: list[Path]
    series: list[Path]
    ancestors: Integers
    """For each series, the positions of its aggregates, from the total down."""

    @classmethod
    def of(cls, panel: Panel, attributes: Sequence[str]) -> Self:
        """Group the panel's series. A last attribute that only names the series makes no groups."""
        series = [tuple(attribute_text(own.get(name)) for name in attributes) for own in panel.attributes]
        names_the_series = bool(attributes) and len(set(series)) == len(series)
        depths = range(len(attributes) if names_the_series else len(attributes) + 1)
        aggregates = list(dict.fromkeys(path[:depth] for depth in depths for path in series))
        positions = {path: position for position, path in enumerate(aggregates)}
        ancestors = np.array([[positions[path[:depth]] for depth in depths] for path in series], np.int64)
        return cls(attributes, aggregates, series, ancestors)

    @property
    def levels(self) -> list[str]:
        """List the name of each depth, from `total` to `series`."""
        return ["total", *self.attributes[: self.ancestors.shape[1] - 1], "series"]

    @property
    def depths(self) -> Integers:
        """Return the depth of each node. The total's is 0."""
        of_series = [self.ancestors.shape[1]] * len(self.series)
        return np.array([*map(len, self.aggregates), *of_series], np.int64)

    def name(self, path: Path) -> str:
        """Write a group as `Total` or `State=Victoria/Region=Melbourne`."""
        pairs = zip(self.attributes, path, strict=False)
        return "/".join(f"{attribute}={value or ABSENT}" for attribute, value in pairs) or "Total"


def check_hierarchy(hierarchy: Sequence[str] | None, panel: Panel) -> None:
    """Refuse an attribute that no series has, and series whose values cannot be added time by time."""
    if hierarchy is None:
        return
    for index, name in enumerate(hierarchy):
        if not any(attribute_text(attributes.get(name)) for attributes in panel.attributes):
            known = list(dict.fromkeys(name for attributes in panel.attributes for name in attributes))
            cure = f"Name some of {known[:20]}." if known else "Give the series `attributes` first."
            detail = f"No series has the attribute {name[:100]!r}. {cure}"
            raise ProblemError("missing_attribute", detail, pointer=f"/hierarchy/{index}")
    first_positions(panel)


def with_aggregates(hierarchy: Sequence[str] | None, panel: Panel) -> Panel:
    """Make a panel to estimate costs on, in which the longest series stands in for each aggregate."""
    if hierarchy is None:
        return panel
    stand_ins = np.full(len(Tree.of(panel, hierarchy).aggregates), panel.lengths.argmax())
    return panel.select(np.concatenate([stand_ins, np.arange(len(panel))]))


def reconciling_cost(hierarchy: Sequence[str] | None, panel: Panel, horizon: int, rounds: int = 1) -> Cost:
    """Estimate what it takes to add up the series of `panel`, and to reconcile them `rounds` times."""
    if hierarchy is None:
        return Cost(0)
    aggregates = len(Tree.of(panel, hierarchy).aggregates)
    stops = first_positions(panel) + panel.lengths
    span = float(stops.max())
    summed = aggregates + np.count_nonzero(stops < span)
    nodes = aggregates + len(panel)
    past_errors = min(nodes * span, MOST_PAST_ERRORS)
    seconds = rounds * nodes * (1e-3 + 1e-5 * horizon) + 1e-8 * len(panel) * span
    return Cost(seconds, 24 * summed * span + 48 * past_errors + 100.0 * nodes * horizon)


def first_positions(panel: Panel) -> Integers:
    """Place each series' first value on one axis, which starts with the earliest of them.

    Series without times are taken to end together. One with no values is put at the start. One whose times
    fall between those of the others is refused.
    """
    frequency = panel.frequency
    if frequency is None:
        return np.asarray(panel.lengths.max() - panel.lengths)
    filled = panel.lengths > 0
    earliest = earliest_series(panel)
    start = panel.starts[earliest]
    positions = frequency.steps_to(start, panel.starts, panel.days[earliest])
    off_grid = filled & (frequency.advance(start, positions, panel.days[earliest]) != panel.starts)
    if off_grid.any():
        raise ProblemError(
            "not_synchronized",
            f"The times of {panel.ids[int(off_grid.argmax())]!r} fall between those of "
            f"{panel.ids[earliest]!r}, so the two cannot be added. Resample them with POST /v1/transforms.",
            pointer="/hierarchy",
        )
    return np.where(filled, positions, 0)


def earliest_series(panel: Panel) -> int:
    """Find the position of the series that starts first, of those that have any times."""
    return int(np.where(panel.lengths > 0, panel.starts, np.iinfo(np.int64).max).argmin())
