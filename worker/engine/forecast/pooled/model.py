"""One series' forecast from the trees, and what each of its drivers adds to it."""

from dataclasses import dataclass, replace

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.forecast.distributions import Distribution
from worker.engine.forecast.learning import CleanedHistory
from worker.engine.forecast.model import Covariate, History
from worker.engine.forecast.pooled.features import Attributes, make_rows, usual_value
from worker.engine.forecast.pooled.forest import PROBABILITIES, Forest
from worker.engine.notes import warn

_MOST_RESIDUALS = 100


@dataclass(frozen=True)
class Pooled:
    """The trees, set to forecast one series."""

    forest: Forest
    cleaned: CleanedHistory
    attributes: Attributes
    widening: float = 1.0
    """A factor on each quantile's distance from the median."""

    @property
    def description(self) -> str:
        """The model as the result names it."""
        return f"LightGBM, trained on {self.forest.series_count:,} series"

    def forecast(self, horizon: int) -> Distribution:
        """Forecast this many steps, which the history's calendar must cover."""
        if horizon > self.forest.longest_step:
            warn(
                "beyond_training",
                f"`pooled` has only learnt to forecast {self.forest.longest_step:,} steps ahead. The later "
                "steps are less reliable, and their ranges were widened.",
            )
        given = {covariate.name for covariate in self.cleaned.history.covariates}
        for name in self.forest.layout.covariates:
            if name not in given:
                warn(
                    "covariate_missing",
                    f"`pooled` learnt from the covariate {name!r}, which this series lacks, so its forecast "
                    "may be less accurate.",
                )
        return self._forecast(self.cleaned, horizon)

    def effects(self, horizon: int) -> dict[str, FloatArray]:
        """Return how far the mean lies above what it would be without each driver.

        That is with no holidays, with no events, or with a covariate at its usual value.
        """
        history = self.cleaned.history
        others = {each.name: _without_covariate(history, each) for each in history.covariates}
        for name, is_holiday in (("holidays", True), ("events", False)):
            rest = tuple(each for each in history.occasions if each.is_holiday != is_holiday)
            if len(rest) < len(history.occasions):
                others[name] = replace(history, occasions=rest)
        mean = self._forecast(self.cleaned, horizon).mean()
        return {
            name: mean - self._forecast(self.cleaned.without(name, other), horizon).mean()
            for name, other in others.items()
        }

    def residuals(self) -> FloatArray:
        """Return the one-step errors of the latest values. The trees may have been trained on these."""
        history = self.cleaned.history
        targets = np.flatnonzero(~np.isnan(history.values))[1:][-_MOST_RESIDUALS:]
        residuals = np.full(len(history.values), np.nan)
        if len(targets):
            rows = make_rows(history, self.attributes, self.forest.layout, targets, targets)
            residuals[targets] = history.values[targets] - rows.level - rows.scale * self.forest.median(rows)
        return residuals

    def _forecast(self, cleaned: CleanedHistory, horizon: int) -> Distribution:
        origins = np.full(horizon, len(cleaned.history.values))
        targets = origins + np.arange(horizon)
        rows = make_rows(cleaned.history, self.attributes, self.forest.layout, origins, targets)
        quantiles = rows.level + rows.scale * self.forest.quantiles(rows)
        return cleaned.distribution(PROBABILITIES, quantiles, self.widening)


def _without_covariate(history: History, covariate: Covariate) -> History:
    """Put a covariate at its usual value: through the horizon, or if it is past only, at the last step."""
    length = len(history.values)
    values = covariate.values.copy()
    values[length if covariate.known_ahead else length - 1 :] = usual_value(covariate, length)
    usual = replace(covariate, values=values)
    return replace(history, covariates=tuple(usual if c is covariate else c for c in history.covariates))
