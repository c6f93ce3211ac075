"""`descriptions`: settle each series' periods, and measure it."""

from typing import Any

from app.calendar.panel import Series
from app.schemas.descriptions import DescriptionResult, DescriptionSpec, SeriesDescription
from worker.engine.describe.description import dynamics, moments
from worker.engine.describe.periods import settle_periods
from worker.runtime.job import Job

REHEARSALS: list[dict[str, Any]] = [{}]


def run(job: Job[DescriptionSpec]) -> DescriptionResult:
    """Describe every series.

    Stages: one, over the series.
    """
    job.each_series(lambda series: describe(series, job.spec))
    return DescriptionResult()


def describe(series: Series, spec: DescriptionSpec) -> SeriesDescription:
    """Measure one series, and make its entry. It has only the moments where no dynamics can be measured."""
    periods = settle_periods(series.values, spec.periods, series.suggested_periods, series.steps_per_year)
    fields = {"id": series.id, "periods": periods, **vars(moments(series.values))}
    if found := dynamics(series.values, periods, spec.max_lag, spec.test_lags, spec.spectrum_size):
        fields |= {name: vars(test) for name, test in found.tests.items() if test}
        fields |= {
            "acf": found.acf.tolist(),
            "pacf": found.pacf.tolist(),
            "correlation_bound": found.correlation_bound,
            "spectrum": {name: values.tolist() for name, values in vars(found.spectrum).items()},
            "spectral_entropy": found.spectral_entropy,
            "differences": found.differences,
            "seasonal_differences": found.seasonal_differences,
            "differences_after_seasonal": found.differences_after_seasonal,
            "trend_strength": found.trend_strength,
            "seasonal": [
                {"period": period, "strength": strength}
                for period, strength in zip(periods, found.seasonal_strengths, strict=True)
            ],
        }
    return SeriesDescription.model_validate(fields)
