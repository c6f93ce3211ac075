"""`pretrained`: Chronos (Ansari and others, 2024 and 2025), through its makers' `chronos-forecasting`.

That package and torch are imported on first use, so after the fork, and only where they are wanted.
"""

import inspect
import logging
import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from app.limits import LONGEST_PRETRAINED_CONTEXT
from worker.engine.arrays import FloatArray
from worker.engine.forecast.learning import CleanedHistory
from worker.engine.forecast.model import Covariate
from worker.engine.forecast.pooled.features import usual_value
from worker.engine.interrupt import checkpoint
from worker.engine.notes import InputError

log = logging.getLogger(__name__)

_DECILES = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
# Each model is given those of these options that it knows.
_OPTIONS = {
    "batch_size": 64,
    # Learning across a batch would show a history the future, as the others may end later.
    "cross_learning": False,
    # Chronos-3 would judge these on the rescaled values, and so hold a series above its lowest value so far.
    "clip_nonnegative": False,
    "snap_integers": False,
}


@dataclass(frozen=True)
class PretrainedForecast:
    """The quantiles that Chronos forecast for one history, in the data's unit."""

    probabilities: FloatArray
    quantiles: FloatArray
    """A row for each probability, and a column for each step."""
    description: str
    used_covariates: bool


def forecast_pretrained(
    checkpoint_name: str, histories: Sequence[CleanedHistory], horizon: int
) -> list[PretrainedForecast]:
    """Forecast these histories in batches. Each forecast depends on its own history alone."""
    pipeline = load_pipeline(checkpoint_name)
    probabilities = sorted(getattr(pipeline, "quantiles", _DECILES))
    accepted = inspect.signature(pipeline.predict).parameters
    options = {name: value for name, value in _OPTIONS.items() if name in accepted}
    takes_covariates = "cross_learning" in accepted  # The two came together, with Chronos-2.
    description = _describe(pipeline)

    # One call takes only histories that have the same covariates.
    groups = defaultdict(list)
    for position, cleaned in enumerate(histories):
        covariates = cleaned.history.covariates if takes_covariates else ()
        groups[tuple((each.name, each.known_ahead) for each in covariates)].append(position)
    forecasts = {}
    for covariates_used, positions in groups.items():
        checkpoint()
        contexts = [_Context.of(histories[position]) for position in positions]
        inputs = [each.with_covariates(horizon) if covariates_used else each.alone() for each in contexts]
        with warnings.catch_warnings(action="ignore"):  # Of a horizon longer than those it was trained on.
            outputs, _ = pipeline.predict_quantiles(
                inputs, prediction_length=horizon, quantile_levels=probabilities, **options
            )
        for position, context, output in zip(positions, contexts, outputs, strict=True):
            standard = output.double().cpu().numpy().reshape(horizon, len(probabilities)).T
            quantiles = context.center + context.scale * standard
            forecasts[position] = PretrainedForecast(
                np.array(probabilities), quantiles, description, bool(covariates_used)
            )
    return [forecasts[position] for position in range(len(histories))]


@cache
def load_pipeline(checkpoint_name: str) -> Any:
    """Load a checkpoint by its hub name or its folder, once a process, on a GPU if there is one."""
    import torch
    from chronos import BaseChronosPipeline
    from transformers.utils.logging import disable_progress_bar

    disable_progress_bar()
    torch.set_num_threads(1)
    device = "cuda" if torch.cuda.is_available() else "mps" if torch.backends.mps.is_available() else "cpu"
    try:
        return BaseChronosPipeline.from_pretrained(checkpoint_name, device_map=device)
    except (ImportError, OSError, ValueError) as error:  # An adapter or an S3 address needs more packages.
        log.error("Could not load the checkpoint %s", checkpoint_name, exc_info=error)
        raise InputError(
            "checkpoint_unavailable",
            "The worker could not load the pretrained model, and its log says why. Set "
            "MORROW_PRETRAINED_CHECKPOINT there to a Chronos model that it can download, or to a folder.",
        ) from error


def _describe(pipeline: Any) -> str:
    """Name the family and the size. The checkpoint's name may be a path, which is not for users to see."""
    family = type(pipeline).__name__.removeprefix("Chronos").removesuffix("Pipeline")
    size = sum(parameter.numel() for parameter in pipeline.inner_model.parameters())
    return f"{'-'.join(['Chronos', *filter(None, [family])])}, {size / 1e6:,.0f}M parameters"


@dataclass(frozen=True)
class _Context:
    """A history in standard units, since Chronos computes in single precision."""

    cleaned: CleanedHistory
    start: int
    values: FloatArray
    center: float
    scale: float

    @classmethod
    def of(cls, cleaned: CleanedHistory) -> "_Context":
        """Take the latest values of a history, and scale them to lie within ±1."""
        # Chronos finds closed days for itself, and gaps in their place would cost it the week's shape.
        values = np.where(cleaned.was_closed, 0.0, cleaned.history.values)
        present = np.flatnonzero(~np.isnan(cleaned.history.values))
        start = max(int(present[0]), min(len(values) - LONGEST_PRETRAINED_CONTEXT, int(present[-1])))
        values = values[start:]
        # Zero stays zero where it may be a floor, which the newer models look for.
        center = 0.0 if np.nanmin(values) <= np.nanmax(values) / 2 else float(np.nanmin(values))
        scale = float(np.nanmax(np.abs(values - center)))
        return cls(cleaned, start, (values - center) / (scale or 1.0), center, scale)

    def alone(self) -> Any:
        """Return the input of a model that takes no covariates."""
        import torch

        return torch.tensor(self.values, dtype=torch.float32)

    def with_covariates(self, horizon: int) -> dict[str, Any]:
        """Return the input of Chronos-2. Covariates go by number, so that no name clashes with its own."""
        past = {}
        future = {}
        length = len(self.cleaned.history.values)
        for number, covariate in enumerate(self.cleaned.history.covariates):
            column = _column(covariate, length)
            past[f"x{number}"] = column[self.start : length]
            if covariate.known_ahead:
                future[f"x{number}"] = column[length : length + horizon]
        return {"target": self.values, "past_covariates": past, "future_covariates": future}


def _column(covariate: Covariate, length: int) -> np.ndarray:
    """Return a covariate as Chronos takes it, for a history of `length` values.

    Categories become text, numbers are scaled, and gaps in what is known ahead get the usual value.
    """
    values = covariate.values.copy()
    ahead = values[length:]
    ahead[np.isnan(ahead)] = usual_value(covariate, length)
    if covariate.categories:
        return values.astype(str)
    return np.asarray(values / (np.nanmax(np.abs(values)) or 1.0))
