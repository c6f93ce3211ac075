"""Any model after STL: it forecasts the adjusted series, and each season repeats its last cycle.

This is the answer to long and multiple seasons in Hyndman and Athanasopoulos (2018), section 6.8. R's `stlf`
takes the seasons as known. Here the intervals also carry the error of estimating them.
"""

from dataclasses import dataclass, replace

import numpy as np

from worker.engine.decompose.decomposition import Decomposition
from worker.engine.decompose.stl import stl
from worker.engine.describe.periods import settle_periods
from worker.engine.forecast.distributions import Affine, Distribution
from worker.engine.forecast.model import Fit, Fitter, History, Model, Regressor
from worker.engine.prepare.standardize import standardize

# STL's seasonal window of 11 cycles, with its tapering weights, smooths as much as a mean of this many.
_CYCLES_SMOOTHED = 7


@dataclass(frozen=True)
class AfterStl(Model):
    """A model, `inner`, of the seasonally adjusted series.

    STL has no parameters to keep, so the seasons are always those of the history at hand.
    """

    periods: tuple[int, ...]
    inner: Model

    def apply(self, history: History) -> Fit:
        """Remove those of the seasons that the history is long enough for, and apply `inner` to the rest."""
        periods = settle_periods(history.values, self.periods)
        return fit_after_stl(replace(history, periods=periods), self.inner.apply)


def fit_after_stl(history: History, fitter: Fitter) -> Fit:
    """Remove the history's seasons by STL, run `fitter` on the rest, and add them back to its forecasts."""
    if not history.periods:
        return fitter(history)
    parts = stl(history.values, history.periods)
    regressors = tuple(_adjusted(regressor, history) for regressor in history.regressors)
    inner = fitter(replace(history, values=parts.adjusted, periods=(), regressors=regressors))
    summary = replace(
        inner.summary,
        name=f"stl_{inner.summary.name}",
        description=f"STL[{', '.join(map(str, history.periods))}] + {inner.summary.description}",
        period=history.periods[0],
    )
    model = AfterStl(history.periods, inner.model)
    return Fit(model, summary, inner.residuals, lambda horizon: _with_seasons(inner, parts, horizon))


def _adjusted(regressor: Regressor, history: History) -> Regressor:
    """Take a regressor's own seasons out of it.

    The seasons of y take up part of a regressor's effect. STL is linear, so this leaves the same regression
    (Frisch and Waugh 1933).
    """
    n = len(history.values)
    past = history.regressor(regressor.name, n)
    parts = stl(np.where(np.isnan(history.values), np.nan, past), history.periods)
    season = np.concatenate([parts.seasonal.sum(axis=0), parts.future_season(len(regressor.values) - n)])
    return Regressor(regressor.name, regressor.values - season)


def _with_seasons(inner: Fit, parts: Decomposition, horizon: int) -> Distribution:
    """Add the seasons to the inner model's forecast, and widen it by the error of estimating them.

    A season that is a mean of c cycles takes 1/c of the noise's variance from the past, and adds as much to
    the future. That is 2/(c − 1) of the variance which the inner model saw.
    """
    adjusted = inner.forecast(horizon)
    cycles_seen = standardize(parts.values).count / parts.periods[-1]
    cycles = min(max(cycles_seen, 2), _CYCLES_SMOOTHED)
    mean = adjusted.mean()
    spread = adjusted.spread()
    share = np.divide(spread[0], spread, out=np.zeros(horizon), where=spread > 0) ** 2
    factor = np.sqrt(1 + np.minimum(share, 1) * 2 / (cycles - 1))
    return Affine(Affine(adjusted, -mean), mean + parts.future_season(horizon), factor)
