"""The hidden variables of a job's panel. Every series needs them, so each process finds them once."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, TypedDict
from weakref import WeakKeyDictionary

import numpy as np

from app.calendar.panel import Panel
from app.schemas.forecast_models import ForecastOptions, HiddenVariablesModel
from worker.engine.arrays import FloatArray
from worker.engine.describe.periods import settle_periods
from worker.engine.forecast.arima.search import fit_arima
from worker.engine.forecast.hidden_variables import Projection, find_projection
from worker.engine.forecast.model import Fit, HiddenVariableFit, History
from worker.engine.forecast.saving import load_model, save_model
from worker.engine.notes import InputError, Note, collect_notes, warn
from worker.engine.prepare.box_cox import Transform, choose_transform


class SavedHidden(TypedDict):
    """A `HiddenPanel` as a job keeps it: the fields of its projection, and the transforms."""

    centers: FloatArray
    scales: FloatArray
    directions: FloatArray
    shares: list[float]
    models: list[Any]
    """As `save_model` gives them."""
    transforms: dict[str, list[Any]]
    """By series id: the name and the power."""


@dataclass(frozen=True)
class HiddenPanel:
    """A panel's hidden variables, with the transforms and the projection that make them from its series."""

    transforms: dict[str, Transform]  # Of each series that takes part, by id.
    projection: Projection
    variables: tuple[HiddenVariableFit, ...]

    def save(self) -> SavedHidden:
        """Return what a later job needs to make the same variables from new values."""
        transforms = {id: [each.name, each.power] for id, each in self.transforms.items()}
        projection = self.projection
        return SavedHidden(
            centers=projection.centers,
            scales=projection.scales,
            directions=projection.directions,
            shares=list(projection.shares),
            models=save_model(projection.models),
            transforms=transforms,
        )


_found: WeakKeyDictionary[Panel, dict[Hashable, tuple[HiddenPanel, list[Note]]]] = WeakKeyDictionary()


def find_hidden(
    panel: Panel,
    model: HiddenVariablesModel,
    options: ForecastOptions,
    ago: int = 0,
    length: int | None = None,
) -> HiddenPanel:
    """Find the hidden variables of a panel, and fit an ARIMA model to each.

    It uses the last `length` values, or all of them, up to `ago` steps before the series' common end.
    """

    def fit(history: History) -> Fit:
        periods = settle_periods(
            history.values, options.periods, panel.suggested_periods, panel.steps_per_year
        )
        return fit_arima(replace(history, periods=periods))

    def find() -> HiddenPanel:
        transforms = {}
        rows = []
        for series in panel:
            values = series.values[: max(len(series.values) - ago, 0)]
            if length:
                values = values[-length:]
            if not np.isnan(values).all():
                with suppress(InputError):  # That series gets this error when its own turn comes.
                    transform = choose_transform(values, options.transform, 1, options.box_cox_power)
                    rows.append(transform.apply(values))
                    transforms[series.id] = transform
        matrix = _ending_together(rows)
        projection = find_projection(matrix, fit, model.count)
        return HiddenPanel(transforms, projection, projection.apply(matrix))

    return _cached(panel, (model, ago, length), find)


def apply_hidden(panel: Panel, saved: Callable[[], SavedHidden]) -> HiddenPanel:
    """Run an earlier job's hidden variables on through this panel. `saved` reads what that job kept."""

    def apply() -> HiddenPanel:
        earlier = saved()
        values = {series.id: series.values for series in panel}
        transforms = {id: Transform(*each) for id, each in earlier["transforms"].items()}
        for id in transforms:
            if id not in values or np.isnan(values[id]).all():
                raise InputError(
                    "series_not_found",
                    f"The job in `models_from` drew its shared trends (hidden variables) from {id!r} too. "
                    "Add that series.",
                )
        shares = tuple(earlier["shares"])
        models = load_model(earlier["models"])
        projection = Projection(earlier["centers"], earlier["scales"], earlier["directions"], shares, models)
        matrix = _ending_together([transform.apply(values[id]) for id, transform in transforms.items()])
        return HiddenPanel(transforms, projection, projection.apply(matrix))

    return _cached(panel, "earlier", apply)


def _cached(panel: Panel, key: Hashable, compute: Callable[[], HiddenPanel]) -> HiddenPanel:
    """Compute a panel's variables once in this process. Their warnings are repeated at every call."""
    found = _found.setdefault(panel, {})
    if key not in found:
        with collect_notes() as notes:
            found[key] = compute(), notes
    hidden, notes = found[key]
    for note in notes:
        warn(note.code, note.message)
    return hidden


def _ending_together(rows: list[FloatArray]) -> FloatArray:
    """Stack rows of any lengths so that they end in the same column, with NaN before the shorter."""
    matrix = np.full((len(rows), max(map(len, rows), default=0)), np.nan)
    for row, values in zip(matrix, rows, strict=True):
        row[-len(values) :] = values
    return matrix
