"""Intermittent demand: whether there is a sale is forecast apart from its size, after Croston (1972)."""

from dataclasses import dataclass, replace

import numpy as np

from worker.engine.forecast.distributions import (
    TABLE_PROBABILITIES,
    Bounded,
    Distribution,
    Tabulated,
    WithZeros,
)
from worker.engine.forecast.model import Fit, Fitter, History, Model, Summary
from worker.engine.forecast.smoothers.model import fit_smoothers, forecast_zero_chance
from worker.engine.prepare.gaps import count_present

# Fewer sales than this show no level, trend or season of their own.
_FEWEST_SALES_TO_SMOOTH = 12
# Counts are low from this share of zeros on.
_LEAST_ZERO_SHARE_OF_LOW_COUNTS = 0.02


@dataclass(frozen=True)
class PastSizes(Model):
    """Every sale to come is like one of those in the history at hand."""

    def apply(self, history: History) -> Fit:
        """Forecast every step by the distribution of the sizes that are present."""
        sizes = history.values[~np.isnan(history.values)]
        quantiles = np.quantile(sizes, TABLE_PROBABILITIES, method="hazen")

        def forecast(horizon: int) -> Distribution:
            return Tabulated(np.full(horizon, sizes.mean()), np.tile(quantiles[:, None], horizon))

        return Fit(self, Summary("auto", "Past sizes"), history.values - sizes.mean(), forecast)


def fit_sizes(history: History) -> Fit:
    """Fit a model to the sizes of sales. The history is NaN wherever there was no sale."""
    if np.count_nonzero(~np.isnan(history.values)) < _FEWEST_SALES_TO_SMOOTH:
        return PastSizes().apply(history)
    # Most phases have had a sale or two at most, so a season must have been detected to be tried.
    return fit_smoothers(replace(history, cycles=()))


def fit_intermittent(history: History, size_fitter: Fitter) -> Fit:
    """Fit a series of zeros and sales. The point forecast is the mean rate of demand.

    The fit's model is that of the sizes, as the chance of a sale has no parameters.
    """
    sizes = np.where(history.values > 0, history.values, np.nan)
    fit = size_fitter(history.with_values(sizes))

    def forecast(horizon: int) -> Distribution:
        size = Tabulated.of(Bounded(fit.forecast(horizon), lower=float(np.nanmin(sizes))))
        return WithZeros(replace(size, point=size.expectation()), forecast_zero_chance(history, horizon))

    summary = replace(fit.summary, description=f"Chance of a sale, times its size: {fit.summary.description}")
    return Fit(fit.model, summary, np.full(len(sizes), np.nan), forecast)


def with_mean_of_low_counts(fit: Fit, history: History) -> Fit:
    """Make the point forecast of low counts their true mean, as that of intermittent demand is.

    The centre of a fit on roots lies a sixth below a rate of two.
    """
    zero_share = np.count_nonzero(history.values == 0) / count_present(history.values)
    if history.regressors or zero_share < _LEAST_ZERO_SHARE_OF_LOW_COUNTS:
        return fit

    def forecast(horizon: int) -> Distribution:
        counts = Tabulated.of(Bounded(fit.forecast(horizon), lower=0.0))
        return replace(counts, point=counts.expectation())

    return replace(fit, forecast=forecast)
