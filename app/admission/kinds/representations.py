"""Admitting a `representations` job."""

import numpy as np

from app.admission.rules import Cost, Earlier, Rules
from app.admission.sizes import NUMBER_BYTES, Size, one_time
from app.calendar.panel import Panel
from app.schemas.representations import BasisRepresentation, RepresentationSpec


def _cost(spec: RepresentationSpec, panel: Panel, earlier: Earlier) -> Cost:
    if isinstance(spec.method, BasisRepresentation):
        point = Cost(seconds=4e-6, memory=800)
    else:
        point = Cost(seconds=1e-6, memory=200)
    seconds = 3e-4 * len(panel) + point.seconds * panel.point_count
    return Cost(seconds, point.memory * float(panel.lengths.max()))


def _result_size(spec: RepresentationSpec, panel: Panel, earlier: Earlier) -> Size:
    method = spec.method
    # A reconstruction from means or from Haar coefficients is a few values, each repeated.
    value = Size(numbers=1) if method.name in ("cosine", "fourier") else Size(text=NUMBER_BYTES)
    size = Size(text=200) * len(panel) + (value + one_time(panel)) * panel.point_count
    if isinstance(method, BasisRepresentation) and (method.count or method.energy == 1):
        available = panel.lengths // 2 if method.name == "fourier" else panel.lengths
        size += Size(numbers=2, text=100) * float(np.minimum(available, method.count or available).sum())
    return size


RULES = Rules(cost=_cost, result_size=_result_size)
