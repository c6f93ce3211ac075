"""From a distance's spec to its engine class, and from series to what it compares."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from app.calendar.panel import Series
from app.schemas.distances import Normalize, SeriesDistance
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

Spec = TypeVar("Spec", bound=SeriesDistance)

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
    return DISTANCES[spec.name](**spec.model_dump(exclude={"name"}))


def settle(spec: Spec, entities: Sequence[Entity]) -> Spec:
    """The spec, with the options that depend on the data filled in."""
    return spec.model_copy(update=build(spec).settle(entities))


def entity_of(id: str, channels: Sequence[Series], normalize: Normalize) -> Entity:
    times = [
        series.timeline.at(np.arange(len(series.values)))
        for series in channels
        if series.timeline is not None
    ]
    return make_entity(id, [series.values for series in channels], times, normalize)
