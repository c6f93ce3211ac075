"""`descriptions`: what is this series like?"""

from collections.abc import Iterable, Sequence
from typing import Annotated, Any

from pydantic import ConfigDict, Field

from app.schemas.base import Reply
from app.schemas.jobs import Columns, JobResult, JobSpec, Periods, SeriesResult


class DescriptionSpec(JobSpec):
    """Moments, correlations, the spectrum, tests and seasonal periods of each series."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"series": [{"id": "a", "values": [12, 15, 19, 14, 13, 17, 22, 15, 14, 18, 23, 17]}]}
            ]
        }
    )

    periods: Periods | None = None
    """The seasonal periods, in steps. Detected if left out; `[]` means none."""
    max_lag: Annotated[int, Field(ge=1, le=10_000)] | None = None
    """The last lag of the ACF and PACF. By default 10 log₁₀ n, or two cycles (up to 400) if that is more."""
    test_lags: Annotated[int, Field(ge=1, le=10_000)] = 10
    """How many lags the Ljung-Box and McLeod-Li tests sum over."""
    spectrum_size: Annotated[int, Field(ge=1, le=1_000_000)] = 256
    """The most frequencies in the spectrum. A longer one is averaged into this many equal bands."""


class HypothesisTest(Reply):
    """A statistical test. A small p-value speaks against its null hypothesis."""

    statistic: float
    """The test's statistic."""
    p_value: float
    """The chance of a statistic this extreme if the null hypothesis holds."""
    lags: int | None
    """How many lags it used; null for a test that uses none."""


class PowerSpectrum(Reply):
    """The smoothed periodogram."""

    frequencies: list[float]
    """In cycles a step, up to 0.5."""
    power: list[float]
    """At each frequency. White noise has its variance throughout."""


class SeasonStrength(Reply):
    """How much one season matters."""

    period: int
    """Its length in steps."""
    strength: float
    """From 0, no better than the remainder, to 1, all that is left once the other parts are removed."""


class SeriesDescription(SeriesResult):
    """One series described. From `acf` on, all is null if it is constant or has under eight values."""

    observation_count: int | None = None
    """How many values are present."""
    missing_count: int | None = None
    """How many are missing."""
    mean: float | None = None
    """Their mean."""
    sd: float | None = None
    """Their standard deviation, dividing by n − 1."""
    skewness: float | None = None
    """The third standardised moment."""
    excess_kurtosis: float | None = None
    """The fourth standardised moment, less the normal law's 3."""
    minimum: float | None = None
    """The least value."""
    lower_quartile: float | None = None
    """A quarter of the values lie below it."""
    median: float | None = None
    """Half of the values lie below it."""
    upper_quartile: float | None = None
    """Three quarters of the values lie below it."""
    maximum: float | None = None
    """The greatest value."""
    periods: list[int] | None = None
    """The seasonal periods that were given and fit, or were found; shortest first."""
    acf: list[float] | None = None
    """The autocorrelations, indexed by lag: the first is lag 0, and is 1."""
    pacf: list[float] | None = None
    """The partial autocorrelations, indexed in the same way."""
    correlation_bound: float | None = None
    """1.96 / √n. For white noise, 95% of the ACF and PACF lie within this of zero."""
    spectrum: PowerSpectrum | None = None
    """Where the variance lies, by frequency."""
    spectral_entropy: float | None = None
    """From 0, all power at one frequency and easy to forecast, to 1, white noise."""
    kpss: HypothesisTest | None = None
    """Null: stationary about a level. The p-value is read from a table, and stops at 0.01 and 0.1."""
    adf: HypothesisTest | None = None
    """Augmented Dickey-Fuller, with a constant. Null: a unit root. Absent if few neighbours are present."""
    ljung_box: HypothesisTest | None = None
    """Null: the values are uncorrelated."""
    mcleod_li: HypothesisTest | None = None
    """Null: the squares of the centred values are uncorrelated."""
    linearity: HypothesisTest | None = None
    """McLeod-Li on the residuals of an autoregression. Null: linear. Absent if the fit is perfect."""
    jarque_bera: HypothesisTest | None = None
    """Null: the values are normal."""
    differences: int | None = None
    """How many ordinary differences make it stationary by KPSS: 0 to 2."""
    seasonal_differences: int | None = None
    """How many differences at the shortest period its season calls for: 0 or 1."""
    differences_after_seasonal: int | None = None
    """How many ordinary differences are still needed after those: ARIMA's d."""
    trend_strength: float | None = None
    """From 0 to 1, as in a decomposition by STL."""
    seasonal: list[SeasonStrength] | None = None
    """The strength of each period."""


_COUNTS = (
    "observation_count",
    "missing_count",
    "differences",
    "seasonal_differences",
    "differences_after_seasonal",
)
_MEASURES = (
    *("mean", "sd", "skewness", "excess_kurtosis", "minimum", "lower_quartile", "median", "upper_quartile"),
    *("maximum", "spectral_entropy", "trend_strength"),
)
_TESTS = ("kpss", "adf", "ljung_box", "mcleod_li", "linearity", "jarque_bera")


class DescriptionResult(JobResult[SeriesDescription]):
    """The description of each series."""

    def columns(self) -> Columns:
        """A long table: `at` is the lag, the frequency or the period, where the measure has one."""
        return {"measure": str, "at": float, "value": float}

    def rows(self, entry: SeriesDescription) -> Iterable[Sequence[Any]]:
        for name in (*_COUNTS, *_MEASURES, "correlation_bound"):
            if (value := getattr(entry, name)) is not None:
                yield name, None, float(value)
        for name in _TESTS:
            if test := getattr(entry, name):
                yield f"{name}_statistic", None, test.statistic
                yield f"{name}_p_value", None, test.p_value
        yield from (("seasonal_strength", float(s.period), s.strength) for s in entry.seasonal or ())
        for name in ("acf", "pacf"):
            yield from ((name, float(lag), value) for lag, value in enumerate(getattr(entry, name) or ()))
        if spectrum := entry.spectrum:
            yield from (
                ("spectrum", *point) for point in zip(spectrum.frequencies, spectrum.power, strict=True)
            )
