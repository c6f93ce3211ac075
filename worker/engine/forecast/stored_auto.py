"""The model `auto` as storage format 1 holds it. Nothing fits it, but `models_from` applies it unchanged."""

from dataclasses import dataclass, replace

import numpy as np

from worker.engine.forecast.distributions import Bounded
from worker.engine.forecast.model import Fit, History, Model, on_own_scale
from worker.engine.history.wild_values import drop_wild_values
from worker.engine.notes import warn


@dataclass(frozen=True)
class AutoModel(Model):
    """A combination, `inner`, that ignores wild values and stays above a zero that the series rests on."""

    periods: tuple[int, ...]
    inner: Model

    def apply(self, history: History) -> Fit:
        """Apply `inner` to the history without its wild values, as release 0.1.0 did."""
        values = drop_wild_values(history.values, self.periods, history.transform)
        inner = on_own_scale(self.inner.apply(history.with_values(values)), values)
        fit = replace(inner, model=self, summary=replace(inner.summary, name="auto"))
        # Under a log or a power, a zero here is a 1 in the data.
        keeps_zero = history.transform.name in ("none", "log1p")
        if not keeps_zero or np.count_nonzero(values == 0) < 2 or (values < 0).any():
            return fit
        warn(
            "bounded_at_zero",
            "The series is often zero and never negative, so its forecast is never negative either.",
        )
        return replace(fit, forecast=lambda horizon: Bounded(inner.forecast(horizon), lower=0.0))
