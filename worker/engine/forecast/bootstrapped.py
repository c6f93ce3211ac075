"""The default bootstrap as a forecast model, so that `forecasts` and `densities` agree where it is used."""

from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.density.bootstrap import DensitySettings, fit_bootstrap
from worker.engine.forecast.distributions import TABLE_PROBABILITIES, Tabulated
from worker.engine.forecast.model import Fit, History, Model, Summary

# A forecast has no seed to set, and is the same every time.
_SEED = 0
_REPLICATES = 2000


@dataclass(frozen=True)
class BootstrapModel(Model):
    """The default bootstrap. It resamples the history at hand, so it has no parameters to keep."""

    def apply(self, history: History) -> Fit:
        """Fit the bootstrap to the history. Each forecast tabulates paths drawn with a fixed seed."""
        settings = DensitySettings(transform="auto" if history.transform.name == "none" else "none")
        fit = fit_bootstrap(history.values, settings, settled_periods=())
        on_logs = fit.transform.name == "log"

        def forecast(horizon: int) -> Tabulated:
            paths = fit.simulate(horizon, _REPLICATES, np.random.default_rng(_SEED)).paths
            # After logs the point forecast is the median, as it is for every model.
            return tabulate_paths(paths, np.median(paths, axis=1) if on_logs else paths.mean(axis=1))

        description = "Bootstrap of autoregressions" + (", on log values" if on_logs else "")
        return Fit(self, Summary("auto", description), fit.residuals, forecast)


def tabulate_paths(paths: FloatArray, point: FloatArray) -> Tabulated:
    """Return the distribution of each step of `paths`, which are steps by replicates."""
    return Tabulated(point, np.quantile(paths, TABLE_PROBABILITIES, axis=1, method="hazen"))
