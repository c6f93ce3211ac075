"""Drawing the examples that the trees learn from: triples of a series, an origin and a step."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.forecast.learning import CleanedHistory
from worker.engine.forecast.pooled.features import Attributes, Layout, Rows, choose_cycles, make_rows
from worker.engine.forecast.pooled.past import Positions
from worker.engine.interrupt import checkpoint

_MOST_DRAWS_A_TARGET = 4
_LONGEST_RUN_IN = 24
"""An origin has a cycle of values before it, or this many."""
_YOUNG_SHARE = 0.1
"""The share of the examples that are cut short, to teach what becomes of a new series."""
_YOUNG_AGES = (1, 2, 3, 4, 6, 9, 13, 20)


@dataclass(frozen=True)
class TrainingSeries:
    """One series of the training sample, with the generator that draws its examples."""

    cleaned: CleanedHistory
    attributes: Attributes
    rng: np.random.Generator


@dataclass(frozen=True)
class Examples:
    """Rows of features, and the value that came for each."""

    rows: Rows
    outcomes: FloatArray
    """Less each row's level, and over its scale."""
    times: Positions
    """Rises with the time of the target, and is the same for targets at the same time."""


def draw_examples(
    sample: Sequence[TrainingSeries], layout: Layout, horizon: int, count: int
) -> Examples | None:
    """Draw about `count` examples, as many from each series, or None if no series has two values."""
    count_each = math.ceil(count / len(sample))
    drawn = []
    for series in sample:
        checkpoint()
        drawn += _draw(series, layout, horizon, count_each)
    if not drawn:
        return None
    outcomes = np.concatenate([part.outcomes for part in drawn])
    is_usable = np.isfinite(outcomes)
    rows = {name: np.concatenate([vars(part.rows)[name] for part in drawn]) for name in vars(drawn[0].rows)}
    return Examples(
        Rows(**{name: column[is_usable] for name, column in rows.items()}),
        outcomes[is_usable],
        np.concatenate([part.times for part in drawn])[is_usable],
    )


def _draw(series: TrainingSeries, layout: Layout, horizon: int, count: int) -> list[Examples]:
    """Draw from the series as it is, and from a copy whose early values are hidden."""
    history = series.cleaned.history
    rng = series.rng
    present = np.flatnonzero(~np.isnan(history.values))
    run_in = min(max(3, choose_cycles(history)[0]), _LONGEST_RUN_IN, len(present) // 2)
    if not run_in:
        return []
    first = present[run_in - 1] + 1
    known = first + np.flatnonzero(~np.isnan(series.cleaned.outcomes[first:]))
    count = min(count, len(known) * min(horizon, _MOST_DRAWS_A_TARGET))
    # The square root makes a target's chance grow in a line towards the end of the series.
    targets = known[(len(known) * np.sqrt(rng.random(count))).astype(np.int64)]
    origins = targets - rng.integers(0, horizon, count)
    is_late_enough = origins >= first
    grown = _examples(series, history.values, layout, origins[is_late_enough], targets[is_late_enough])

    age = min(rng.choice(_YOUNG_AGES), run_in)
    last = rng.integers(age - 1, len(present) - 1)
    young = history.values.copy()
    young[: present[last - age + 1]] = np.nan
    origin = present[last] + 1
    steps = rng.permutation(min(horizon, len(young) - origin))[: int(np.ceil(_YOUNG_SHARE * count))]
    return [grown, _examples(series, young, layout, np.full(len(steps), origin), origin + steps)]


def _examples(
    series: TrainingSeries, values: FloatArray, layout: Layout, origins: Positions, targets: Positions
) -> Examples:
    """Make the examples of these origins and targets, with `values` in place of the series' own history."""
    history = series.cleaned.history.with_values(values)
    rows = make_rows(history, series.attributes, layout, origins, targets)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        outcomes = (series.cleaned.outcomes[targets] - rows.level) / rows.scale
    times = targets - len(values) if history.edges is None else history.edges[targets].astype(np.int64)
    return Examples(rows, outcomes, times)
