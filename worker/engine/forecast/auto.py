"""`auto`: read a history, forecast what is left of it, and put back the zeros and limits that were found.

The default `forecasts`, `densities` and clusterings all get their distribution here.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from worker.engine.forecast.arima.search import fit_arima
from worker.engine.forecast.blend import fit_chosen, offered_periods
from worker.engine.forecast.distributions import Distribution, Tabulated
from worker.engine.forecast.intermittent import fit_intermittent, fit_sizes, with_mean_of_low_counts
from worker.engine.forecast.model import Fit, Fitter, History, Model, Summary
from worker.engine.forecast.preparation import KnownEffects, PreparedHistory, prepare_history
from worker.engine.forecast.smoothers.model import FEWEST_VALUES
from worker.engine.forecast.transformed import fit_transformed
from worker.engine.interleave import Resumable, complete
from worker.engine.notes import InputError, muting, warn
from worker.engine.prepare.box_cox import TransformName
from worker.engine.prepare.gaps import count_present

__all__ = ["AutoOptions", "FittedAuto", "PreparedHistory", "fit_auto", "fit_prepared", "prepare"]


@dataclass(frozen=True)
class AutoOptions(Model):
    """What the user asked of `auto`. It is a `Model` with no parameters: applying it fits everything anew."""

    periods: tuple[int, ...] | None = None
    """The user's. If None, they are detected."""
    calendar_periods: tuple[int, ...] = ()
    """Those that the calendar suggests."""
    repair: bool = True
    """Whether to read the history for zeros with a cause, shocks and limits."""
    transform: TransformName | Literal["auto"] = "none"
    power: float | None = None
    bias_adjust: bool = False

    def apply(self, history: History) -> Fit:
        """Fit `auto` to the history with these options."""
        return fit_auto(history, self)


@dataclass(frozen=True)
class FittedAuto(Model):
    """A fitted `auto`. It reads the history at hand, and applies `inner` to what the reading leaves.

    `kind` says what that was: `inner` is of no use to a series that has since ended, come back or become
    intermittent.
    """

    options: AutoOptions
    kind: str
    inner: Model | None
    effects: KnownEffects | None = None

    def apply(self, history: History) -> Fit:
        """Read the history and apply `inner`, or warn and fit anew if `inner` no longer suits it."""
        prepared = prepare(history, self.options, self.effects)
        if self.inner is not None and prepared.kind == self.kind:
            try:
                return _fit_with(prepared, self.options, self.inner.apply)
            except InputError as error:
                if error.code != "not_positive" or self.options.transform in ("log", "log1p", "box_cox"):
                    raise
        if prepared.kind != "ended":
            warn(
                "model_refitted",
                "Since the earlier job, the series has started or stopped being often zero. Its "
                "earlier model no longer suits it, so a new one was fitted.",
            )
        return fit_prepared(prepared, self.options)


def fit_auto(history: History, options: AutoOptions) -> Fit:
    """Fit the default model: read the history, then choose and fit a model for what the reading leaves.

    The periods come from `options` and not from `history`, since they are settled after the reading.
    """
    return fit_prepared(prepare(history, options), options)


def prepare(history: History, options: AutoOptions, known: KnownEffects | None = None) -> PreparedHistory:
    """Read the history and take out its effects, as `options` ask.

    `known` effects are not estimated again.
    """
    return complete(prepare_in_steps(history, options, known))


def prepare_in_steps(
    history: History, options: AutoOptions, known: KnownEffects | None = None
) -> Resumable[PreparedHistory]:
    """Do the work of `prepare`, with pauses in which `interleave` can turn to other series."""
    may_add = options.transform == "none"
    return prepare_history(history, options.periods, options.calendar_periods, options.repair, may_add, known)


def fit_prepared(prepared: PreparedHistory, options: AutoOptions) -> Fit:
    """Choose and fit a model for a history that has been read."""
    history = prepared.history
    fitter: Fitter = fit_sizes if prepared.kind == "intermittent" else fit_chosen
    if history.regressors:
        warn(
            "fallback",
            "`auto` usually averages several models, but only `arima` can use `regressors`, so it was used "
            "alone. To keep the average, give them as `covariates`.",
        )
        fitter = _fit_regression
    elif prepared.kind == "regular" and options.transform == "none":
        fitter = partial(fit_chosen, method=prepared.method)
    transformed = partial(
        fit_transformed,
        fitter=fitter,
        transform=options.transform,
        bias_adjust=options.bias_adjust,
        power=options.power,
    )
    return _fit_with(prepared, options, transformed)


def _fit_with(prepared: PreparedHistory, options: AutoOptions, fitter: Fitter) -> Fit:
    """Run `fitter` over the values that need a model, and wrap its forecast in what the reading found."""
    history = prepared.history
    if prepared.kind == "ended":
        return Fit(
            FittedAuto(options, prepared.kind, None),
            Summary("auto", "Zero, as the series has ended"),
            np.full(len(history.values), np.nan),
            lambda horizon: Tabulated.constant(0.0, horizon),
            zeros_explained=True,
        )
    with muting(*prepared.explained_codes):
        inner = fit_intermittent(history, fitter) if prepared.kind == "intermittent" else fitter(history)
    if prepared.kind == "regular" and prepared.reading.lower == 0 and options.transform == "none":
        inner = with_mean_of_low_counts(inner, history)

    def forecast(horizon: int) -> Distribution:
        return prepared.restore(inner.forecast(horizon), horizon)

    is_single_model = history.regressors or count_present(history.values) < FEWEST_VALUES
    summary = inner.summary if is_single_model else replace(inner.summary, name="auto")
    zeros_explained = options.repair and not history.regressors and prepared.reading.lower == 0
    effects = prepared.effects
    if names := prepared.effect_names:
        summary = replace(summary, description=f"{summary.description}; with effects of {', '.join(names)}")
    return Fit(
        FittedAuto(options, prepared.kind, inner.model, (effects.save(), effects.on_logs)),
        summary,
        effects.restore_errors(inner.residuals) if summary.transform.name == "none" else inner.residuals,
        forecast,
        zeros_explained=zeros_explained,
        effects=(lambda horizon: prepared.explain(inner.forecast(horizon), horizon)) if names else None,
    )


def _fit_regression(history: History) -> Fit:
    """Fit a regression on the history's regressors, with ARIMA errors."""
    return fit_arima(replace(history, periods=offered_periods(history)))
