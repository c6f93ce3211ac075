"""Admitting a `descriptions` job."""

import numpy as np

from app.admission.rules import Cost, Earlier, Rules
from app.admission.sizes import NUMBER_BYTES, Size
from app.calendar.panel import Panel
from app.schemas.descriptions import DescriptionSpec

_USUAL_LAGS = 50


def _cost(spec: DescriptionSpec, panel: Panel, earlier: Earlier) -> Cost:
    lags = panel.lengths.clip(max=spec.max_lag or _USUAL_LAGS).astype(float)
    seconds = 1e-3 * len(panel) + 3e-6 * panel.point_count + 1e-9 * (lags @ lags)
    return Cost(float(seconds), memory=250.0 * panel.lengths.max())


def _result_size(spec: DescriptionSpec, panel: Panel, earlier: Earlier) -> Size:
    halves = panel.lengths // 2
    lags = np.minimum(halves, spec.max_lag or 10 * np.log10(np.maximum(panel.lengths, 1))).sum()
    frequencies = np.minimum(halves, spec.spectrum_size).sum()
    # Series of one length have the same frequencies, so those count as text that repeats.
    curves = Size(numbers=float(2 * lags + frequencies), text=float(NUMBER_BYTES * frequencies))
    return Size(numbers=20, text=750) * len(panel) + curves


RULES = Rules(cost=_cost, result_size=_result_size)
