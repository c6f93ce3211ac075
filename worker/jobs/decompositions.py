"""`decompositions`: settle each series' periods, split it, and report the parts."""

from collections import Counter
from typing import Any

import numpy as np

from app.calendar.panel import Series
from app.schemas.base import nullable
from app.schemas.decompositions import (
    DecompositionResult,
    DecompositionSpec,
    Loess,
    Season,
    SeriesDecomposition,
    StlMethod,
)
from app.store.lists import Key
from worker.engine.decompose.classical import classical
from worker.engine.decompose.decomposition import Decomposition
from worker.engine.decompose.stl import StlOptions, stl
from worker.engine.describe.periods import settle_periods
from worker.engine.notes import InputError, warn
from worker.runtime.job import Job

REHEARSALS: list[dict[str, Any]] = [{}]

_FEWEST_VALUES = 3
_MOST_PERIODS_LISTED = 10
_PERIODS = Key[int]("periods")
"""In `scratch`: the period of each season of each series."""


def run(job: Job[DecompositionSpec]) -> DecompositionResult:
    """Decompose every series, and list the periods that are commonest among them.

    Stages: one, over the series.
    """

    def work(series: Series) -> SeriesDecomposition:
        entry = decompose(series, job.spec)
        for season in entry.seasonal or ():
            job.scratch[_PERIODS].add(season.period)
        return entry

    job.each_series(work)
    commonest = Counter(job.scratch[_PERIODS]).most_common(_MOST_PERIODS_LISTED)
    return DecompositionResult(type=job.spec.type, periods=sorted(period for period, _ in commonest))


def decompose(series: Series, spec: DecompositionSpec) -> SeriesDecomposition:
    """Split one series into its trend, its seasons and a remainder, and make its entry."""
    y = series.values
    multiplicative = spec.type == "multiplicative"
    periods = settle_periods(y, spec.periods, series.suggested_periods, series.steps_per_year)
    if (count := np.count_nonzero(~np.isnan(y))) < _FEWEST_VALUES:
        raise InputError(
            "too_short", f"A decomposition needs {_FEWEST_VALUES} values, but the series has {count}."
        )
    if not isinstance(spec.method, StlMethod):
        return _report(series, classical(y, periods, multiplicative))

    if not periods and spec.periods is None:
        warn("no_period", "No season was found, so there is only a trend. Give `periods` to fit one anyway.")
    options = StlOptions(**spec.method.model_dump(exclude={"name"}))
    parts = stl(y, periods, options, multiplicative)
    entry = _report(series, parts)
    trend = options.lone_trend_smoother(len(y))
    for rank, season in enumerate(entry.seasonal or ()):
        seasonal, low_pass, trend = options.smoothers(len(y), season.period, rank)
        season.smoother = Loess(**seasonal._asdict())
        season.low_pass = Loess(**low_pass._asdict())
    entry.trend_smoother = Loess(**trend._asdict())
    entry.weights = parts.weights.tolist() if options.outer else None
    return entry


def _report(series: Series, parts: Decomposition) -> SeriesDecomposition:
    return SeriesDecomposition(
        id=series.id,
        times=series.times(),
        values=nullable(series.values),
        trend=nullable(parts.trend),
        seasonal=[
            Season(period=period, values=values.tolist(), strength=strength)
            for period, values, strength in zip(
                parts.periods, parts.seasonal, parts.seasonal_strengths, strict=True
            )
        ],
        remainder=nullable(parts.remainder),
        adjusted=nullable(parts.adjusted),
        trend_strength=parts.trend_strength,
    )
