"""From a distance's spec to its engine class, and from series to what it compares."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from app.calendar.panel import Panel, Series
from app.schemas.distances import Normalize, SeriesDistance
from app.store.lists import Key
from worker.engine.distance.base import Distance
from worker.engine.distance.dtw import Dtw
from worker.engine.distance.edit import Edit, Lcss
from worker.engine.distance.entity import Entity, make_entity
from worker.engine.distance.features import Acf, LastValue, Piccolo
from worker.engine.distance.lock_step import Correlation, Cort, Euclidean, Manhattan
from worker.engine.distance.maharaj import Maharaj
from worker.engine.distance.msm import Msm
from worker.engine.distance.sax import Sax
from worker.engine.distance.sbd import Sbd
from worker.engine.distance.spectral import Periodogram, SpectralDivergence
from worker.runtime.failures import Attempt, attempt

Value = TypeVar("Value")
Group = tuple[str, list[int]]
"""An id, and the positions of its channels in the panel."""

OPTIONS = Key[dict[str, float]]("options")
"""In `scratch`, once: what `settled_options` found."""

DISTANCES: dict[str, type[Distance]] = {
    "last_value": LastValue,
    "euclidean": Euclidean,
    "manhattan": Manhattan,
    "correlation": Correlation,
    "cort": Cort,
    "dtw": Dtw,
    "lcss": Lcss,
    "edit": Edit,
    "msm": Msm,
    "sbd": Sbd,
    "sax": Sax,
    "acf": Acf,
    "periodogram": Periodogram,
    "spectral_divergence": SpectralDivergence,
    "piccolo": Piccolo,
    "maharaj": Maharaj,
}


def build(spec: SeriesDistance) -> Distance:
    """Make the engine's distance that a spec describes."""
    return DISTANCES[spec.name](**spec.model_dump(exclude={"name"}))


def each_entity(
    panel: Panel, groups: Sequence[Group], normalize: Normalize, work: Callable[[Entity], Value]
) -> Iterator[tuple[str, Attempt[Value]]]:
    """Do the work on each group of the panel's series, keeping its error and its warnings to itself."""

    def work_on(id: str, channels: list[Series]) -> Value:
        return work(_entity_of(id, channels, normalize, panel.irregular))

    series = iter(panel.select([position for _, channels in groups for position in channels]))
    for id, positions in groups:
        yield id, attempt(partial(work_on, id, [next(series) for _ in positions]))


def usable_entities(panel: Panel, groups: Sequence[Group], normalize: Normalize) -> list[Entity]:
    """Read each group of the panel's series as an entity, passing over those that have an error."""
    outcomes = each_entity(panel, groups, normalize, lambda entity: entity)
    return [outcome.value for _, outcome in outcomes if outcome.value is not None]


def settled_options(
    spec: SeriesDistance, panel: Panel, groups: Sequence[Group], normalize: Normalize
) -> dict[str, float]:
    """Settle the options that the spec leaves to the data, for `spec.model_copy(update=…)`."""
    distance = build(spec)
    if type(distance).settle is Distance.settle:
        return {}
    entities = usable_entities(panel, groups, normalize)
    return distance.settle(entities) if entities else {}


def _entity_of(id: str, channels: Sequence[Series], normalize: Normalize, irregular: bool) -> Entity:
    times = [
        series.timeline.at(np.arange(len(series.values)))
        for series in channels
        if series.timeline is not None
    ]
    return make_entity(id, [series.values for series in channels], times, normalize, irregular)
