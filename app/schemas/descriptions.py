"""`descriptions`: what is this series like?"""

from collections.abc import Iterable, Sequence
from typing import Annotated, Any

from pydantic import ConfigDict, Field

from app.schemas.base import Reply
from app.schemas.jobs import Columns, JobResult, JobSpec, Periods, SeriesResult


class DescriptionSpec(JobSpec):
    """Sums up each series: its average and spread, its trend and seasons, and standard statistical tests."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"series": [{"id": "a", "values": [12, 15, 19, 14, 13, 17, 22, 15, 14, 18, 23, 17]}]}
            ]
        }
    )

    periods: Periods | None = None
    """The lengths of the seasonal cycles, in steps, such as `[12]` for a yearly pattern in monthly data. If
    left out, they are found from the data. `[]` says that there is no season."""
    max_lag: Annotated[int, Field(ge=1, le=10_000)] | None = None
    """How many steps back the autocorrelations (`acf` and `pacf`) go. By default it is 10 log₁₀ of the
    series' length, or two seasonal cycles (up to 400 steps) if that is more."""
    test_lags: Annotated[int, Field(ge=1, le=10_000)] = 10
    """How many steps back the Ljung-Box and McLeod-Li tests look for correlation."""
    spectrum_size: Annotated[int, Field(ge=1, le=1_000_000)] = 256
    """The most frequencies to give in the spectrum. A longer spectrum is averaged into this many equal
    bands."""


class HypothesisTest(Reply):
    """A statistical test of an assumption about the series. A `p_value` below 0.05 speaks against it."""

    statistic: float
    """The number that the test computes from the series."""
    p_value: float
    """The chance of a statistic at least this extreme, if the assumption were true."""
    lags: int | None
    """How many steps back the test looked. It is null for a test that does not look back."""


class PowerSpectrum(Reply):
    """How much of a series' variation comes from cycles of each length: its smoothed periodogram."""

    frequencies: list[float]
    """The frequencies, in cycles per step, up to 0.5. A frequency of 0.25 is a cycle of four steps."""
    power: list[float]
    """The strength of the cycles at each frequency. For pure noise it equals the variance at every
    frequency."""


class SeasonStrength(Reply):
    """How much one season matters."""

    period: int
    """The length of the cycle, in steps."""
    strength: float
    """How much the season matters, from 0 to 1. At 0 it is lost in the noise. At 1 it is all that is left
    once the trend and any other seasons are removed."""


class SeriesDescription(SeriesResult):
    """The description of one series.

    If it is constant or has fewer than eight values, `acf` and all the fields after it are null.
    """

    observation_count: int | None = None
    """How many values are present."""
    missing_count: int | None = None
    """How many values are missing."""
    mean: float | None = None
    """The average of the values."""
    sd: float | None = None
    """The standard deviation of the values, dividing by n − 1 as a spreadsheet's STDEV does."""
    skewness: float | None = None
    """How lopsided the values are. Above 0, the extremes are mostly high ones, and below 0 mostly low
    ones."""
    excess_kurtosis: float | None = None
    """How prone the series is to extreme values. It is 0 for a normal bell curve, and above 0 if extremes are
    commoner than that."""
    minimum: float | None = None
    """The lowest value."""
    lower_quartile: float | None = None
    """The value that a quarter of the values lie below."""
    median: float | None = None
    """The value that half of the values lie below."""
    upper_quartile: float | None = None
    """The value that three quarters of the values lie below."""
    maximum: float | None = None
    """The highest value."""
    periods: list[int] | None = None
    """The lengths of the seasonal cycles, shortest first. They are those that the job gave and that fit into
    the series, or else those that were found."""
    acf: list[float] | None = None
    """The autocorrelations: how closely the series follows its own values of 0, 1, 2 and more steps earlier,
    from −1 to 1. The first is for 0 steps, and is always 1."""
    pacf: list[float] | None = None
    """The partial autocorrelations. They are like `acf`, but each counts only what the nearer steps do not
    already explain."""
    correlation_bound: float | None = None
    """A correlation in `acf` or `pacf` that is nearer to zero than this may well be chance. It is 1.96 / √n,
    within which pure noise has 95% of them."""
    spectrum: PowerSpectrum | None = None
    """How much of the series' variation comes from cycles of each length."""
    spectral_entropy: float | None = None
    """How hard the series is to forecast, from 0 (one regular cycle) to 1 (pure noise)."""
    kpss: HypothesisTest | None = None
    """The KPSS test. A small p-value says that the series trends or wanders, and does not stay around one
    level. The p-value is read from a table, and goes no lower than 0.01 and no higher than 0.1."""
    adf: HypothesisTest | None = None
    """The augmented Dickey-Fuller test, with a constant. A small p-value says that the series returns to its
    level, and does not wander (has no unit root). It is null if the series has too many gaps."""
    ljung_box: HypothesisTest | None = None
    """The Ljung-Box test. A small p-value says that the values depend on earlier ones, and are not pure
    noise."""
    mcleod_li: HypothesisTest | None = None
    """The McLeod-Li test. A small p-value says that large swings around the mean tend to come together."""
    linearity: HypothesisTest | None = None
    """The McLeod-Li test on the errors of an autoregression. A small p-value says that a linear model misses
    something. It is null if that model fits perfectly."""
    jarque_bera: HypothesisTest | None = None
    """The Jarque-Bera test. A small p-value says that the values do not follow a normal bell curve."""
    differences: int | None = None
    """How many times the series must be replaced by its changes from step to step before it stays around one
    level, by the KPSS test. It is 0, 1 or 2."""
    seasonal_differences: int | None = None
    """Whether the shortest season is strong enough to call for working with changes from one cycle to the
    next: 1 if so, and 0 if not."""
    differences_after_seasonal: int | None = None
    """How many step-to-step differences are still needed after the seasonal ones. This is the d of an ARIMA
    model."""
    trend_strength: float | None = None
    """How much the trend matters, from 0 (it is lost in the noise) to 1, as in a decomposition by STL."""
    seasonal: list[SeasonStrength] | None = None
    """How much each seasonal cycle matters."""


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
        """Name the columns of a long table. `at` is the lag, frequency or period, if the measure has one."""
        return {"measure": str, "at": float, "value": float}

    def rows(self, entry: SeriesDescription) -> Iterable[Sequence[Any]]:
        """Yield a row for each measure, and for each point of the correlations and the spectrum."""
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
