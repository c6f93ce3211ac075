"""The one shape of a forecast model, after R's fable: fit it, then ask the fit.

A model is a function `fit_x(history, **options) -> Fit` and a frozen dataclass of its parameters,
a subclass of `Model`. The function estimates the parameters and ends in `XModel(...).apply(history)`.
So the same code serves the data that a model was fitted to, newer data, and another series.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from worker.engine.arrays import FloatArray
from worker.engine.forecast.distributions import Distribution
from worker.engine.notes import InputError
from worker.engine.prepare.box_cox import Transform
from worker.engine.prepare.gaps import count_present

_UNTRANSFORMED = Transform()
_YEAR = np.timedelta64(8766, "h")


@dataclass(frozen=True)
class Regressor:
    """A series that starts with the history and runs on through the horizon."""

    name: str
    values: FloatArray


@dataclass(frozen=True)
class Covariate:
    """Another variable of the same entity. It starts with the history, and is NaN where it is missing."""

    name: str
    values: FloatArray
    known_ahead: bool
    """Whether `values` run on through the horizon. If not, they end with the history."""
    categories: tuple[str, ...] | None = None
    """If it is categorical, each value is a position in these, which are the same for every series."""


@dataclass(frozen=True)
class Occasion:
    """A holiday or an event, and every day on which it falls around the history and the horizon."""

    name: str
    days: NDArray[np.datetime64]
    is_holiday: bool


@dataclass(frozen=True)
class HiddenVariableFit:
    """A principal component of a whole panel, and its own fit. Its values end with the history."""

    values: FloatArray
    fit: "Fit"


@dataclass(frozen=True)
class History:
    """What a model may know. Step 1 of a forecast follows the last position, be it missing or not."""

    values: FloatArray
    periods: tuple[int, ...] = ()  # Ascending, and each fits into the values at least twice.
    regressors: tuple[Regressor, ...] = ()
    hidden: tuple[HiddenVariableFit, ...] = ()
    transform: Transform = _UNTRANSFORMED  # What made the values from the user's.
    cycles: tuple[int, ...] = ()  # The periods that were given or that the calendar suggests, however long.
    # When each step of the history and the horizon starts by the local clock, and when the last one ends.
    edges: NDArray[np.datetime64] | None = None
    occasions: tuple[Occasion, ...] = ()
    covariates: tuple[Covariate, ...] = ()

    @property
    def steps_per_year(self) -> float | None:
        """How many steps an average year has, or None for a series without dates."""
        if self.edges is None:
            return None
        return float((len(self.edges) - 1) * (_YEAR / (self.edges[-1] - self.edges[0])))

    def with_values(self, values: FloatArray) -> "History":
        """Return the same history with other values, of the same length."""
        return self if values is self.values else replace(self, values=values)

    def regressor(self, name: str, length: int) -> FloatArray:
        """Return the first `length` values of a regressor. Raise `InputError` unless all are present."""
        values = next((regressor.values for regressor in self.regressors if regressor.name == name), None)
        if values is None:
            raise InputError(
                "missing_regressor", f"The model needs the regressor {name}. Add it to `regressors`."
            )
        gaps = np.flatnonzero(np.isnan(values[:length]))
        if len(gaps) or len(values) < length:
            first_missing = gaps[0] if len(gaps) else len(values)
            raise InputError(
                "missing_regressor",
                f"The regressor {name} has no value at position {first_missing} of this series. It needs "
                f"one at each of the series' {len(self.values):,} times, and at each step that is forecast. "
                "Fill it in, or shorten `horizon`.",
            )
        return values[:length]

    def require(self, count: int, model: str) -> None:
        """Raise `InputError` if fewer than `count` values are present. `model` is the name that it quotes."""
        present = count_present(self.values)
        if present < count:
            raise InputError(
                "too_short" if present else "no_values",
                f"The model {model} needs at least {count} values, and this series has {present}. "
                "Give it more history, or choose a simpler model.",
            )


@dataclass(frozen=True)
class Coefficient:
    """One estimated parameter, as the API reports it."""

    name: str
    value: float
    standard_error: float | None = None


@dataclass(frozen=True)
class Summary:
    """What was fitted, in the API's names. None is for what does not apply."""

    name: str
    description: str
    p: int | None = None
    d: int | None = None
    q: int | None = None
    seasonal_p: int | None = None
    seasonal_d: int | None = None
    seasonal_q: int | None = None
    period: int | None = None
    constant: bool | None = None
    coefficients: tuple[Coefficient, ...] = ()
    sigma2: float | None = None
    loglik: float | None = None
    aic: float | None = None
    aicc: float | None = None
    bic: float | None = None
    transform: Transform = _UNTRANSFORMED  # The scale of the residuals, the variance and the likelihood.


class Model(ABC):
    """Fitted parameters, apart from any data.

    A subclass is a frozen dataclass whose fields are Python numbers, strings, None, other models, or tuples
    of these. That is all that `saving.py` needs. Its name and its fields' names are stored, so to rename one,
    see `FORMER_NAMES` there.
    """

    @abstractmethod
    def apply(self, history: History) -> "Fit":
        """Run over the history with these parameters, and estimate none of them again."""


@dataclass(frozen=True)
class Fit:
    """A model that has been run over a history."""

    model: Model
    summary: Summary
    residuals: FloatArray  # One-step errors, one for each position; NaN where there is none.
    forecast: Callable[[int], Distribution]  # Takes the horizon.
    zeros_explained: bool = False  # Whether the model has found out what the history's zeros mean.
    # Takes the horizon, and gives what each covariate, "holidays", "events" and "calendar" add to the mean.
    effects: Callable[[int], Mapping[str, FloatArray]] | None = None
    has_exact_member: bool = False  # Whether it combines models, and kept only one that made no error.


Fitter = Callable[[History], Fit]


def on_own_scale(fit: Fit, values: FloatArray) -> Fit:
    """Hide a transform that a model chose for itself, so that its errors are in the unit of `values`."""
    transform = fit.summary.transform
    residuals = fit.residuals
    if transform.name != "none":
        residuals = values - transform.invert(transform.apply(values) - residuals)
    summary = replace(fit.summary, coefficients=(), transform=_UNTRANSFORMED)
    return replace(fit, summary=summary, residuals=residuals)
