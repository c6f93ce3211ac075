"""What one pair of series costs under each distance."""

import math

from app.admission.rules import NANOSECOND
from app.limits import MOST_DEFAULT_ACF_LAGS, MOST_DEFAULT_MAHARAJ_ORDER, MOST_DEFAULT_SAX_SEGMENTS
from app.schemas import distances
from app.schemas.clustering_distances import ForecastDensityDistance

_USUAL_PICCOLO_ORDER = 30
_NANOSECONDS_A_CELL = {distances.DtwDistance: 0.5, distances.MsmDistance: 2.0}
_USUAL_NANOSECONDS_A_CELL = 0.8


def pair_seconds(distance: distances.DistanceSpec, length: float, channels: int = 1) -> float:
    """Estimate what one core takes to compare two series of this length, with so many channels each."""
    return _nanoseconds(distance, max(length, 1)) * channels * NANOSECOND


def _nanoseconds(distance: distances.DistanceSpec, length: float) -> float:
    """Estimate one pair of single series. A distance that is not listed costs one pass over them."""
    match distance:
        case distances.LastValueDistance():
            return 10
        case distances.ElasticDistance(radius=radius):
            band = length if radius is None else min(length, 2 * radius + 3)
            return 20 + length * band * _NANOSECONDS_A_CELL.get(type(distance), _USUAL_NANOSECONDS_A_CELL)
        case distances.SbdDistance():
            return 100 + 3 * length * math.log2(2 * length)
        case distances.SaxDistance():
            return 20 + (distance.segments or MOST_DEFAULT_SAX_SEGMENTS) * distance.alphabet / 4
        case distances.AcfDistance():
            return _one_pass(distance.max_lag or MOST_DEFAULT_ACF_LAGS)
        case distances.PeriodogramDistance() | distances.SpectralDivergenceDistance():
            return _one_pass((distance.length or length) / 2)
        case distances.PiccoloDistance():
            return _one_pass(distance.max_order or _USUAL_PICCOLO_ORDER)
        case distances.MaharajDistance():
            return 100 + (distance.max_order or MOST_DEFAULT_MAHARAJ_ORDER) ** 3 / 2
        case ForecastDensityDistance():
            return 20 if distance.metric == "wasserstein" else 400
    return _one_pass(length)


def _one_pass(length: float) -> float:
    return 10 + length / 2
