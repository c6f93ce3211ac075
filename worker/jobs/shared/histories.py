"""From a series of a job to the `History` that a model sees."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.admission.drivers import shows_occasions
from app.calendar.categories import labels_of
from app.calendar.panel import Series
from app.schemas.drivers import Drivers
from worker.engine.arrays import FloatArray
from worker.engine.forecast.model import Covariate, History, Regressor
from worker.engine.notes import InputError, warn
from worker.engine.prepare.gaps import count_present, interpolate_gaps
from worker.engine.prepare.standardize import no_values
from worker.jobs.shared.occasions import occasions_around, step_edges
from worker.runtime.job import Job


@dataclass(frozen=True)
class Histories:
    """The maker of the histories of a job that forecasts `horizon` steps."""

    job: Job[Any]
    drivers: Drivers
    horizon: int

    def of(self, series: Series, window: range | None = None, regressors: Sequence[Series] = ()) -> History:
        """Gather what a model may know of `series` when it has seen the positions in `window`, or all.

        As in R, a time at which a regressor is missing counts as missing from the series.
        """
        window = range(len(series.values)) if window is None else window
        values = series.values[window.start : window.stop]
        columns = []
        for regressor in regressors:
            column = aligned(regressor, series)[window.start :]
            gaps = np.flatnonzero(np.isnan(column[: len(values)]))
            if 0 < len(gaps) < len(values):
                if lost := np.count_nonzero(~np.isnan(values[gaps])):
                    warn("values_dropped", f"{lost} values were left out where {regressor.id} is missing.")
                values = values.copy()
                values[gaps] = np.nan
                column = column.copy()
                column[gaps] = interpolate_gaps(column, report=False)[gaps]
            columns.append(Regressor(regressor.id, column))
        if not count_present(values):
            raise no_values()
        timeline = series.timeline
        edges = step_edges(timeline, range(window.start, window.stop + self.horizon))
        has_occasions = timeline is not None and shows_occasions(timeline.calendar.frequency)
        return History(
            values,
            regressors=tuple(columns),
            cycles=tuple(series.suggested_periods),
            edges=edges,
            occasions=occasions_around(self.drivers, edges) if has_occasions and edges is not None else (),
            covariates=self._covariates(series, window),
        )

    def _covariates(self, series: Series, window: range) -> tuple[Covariate, ...]:
        """Cut each covariate of the series to the window, and to the horizon if it is known ahead."""
        given = self.job.covariates
        if given is None:
            return ()
        covariates = []
        for name, source in given.of(series.id).items():
            column = np.empty(0) if source is None else aligned(source, series)
            if source is None or np.isnan(column[window.start : window.stop]).all():
                warn(
                    "covariate_missing",
                    f"The covariate {name!r} has no values in this series' history, so it was left out.",
                )
                continue
            known_ahead = self._is_known_ahead(name, len(column), series, window, name in given.ahead)
            values = np.full(len(window) + (self.horizon if known_ahead else 0), np.nan)
            part = column[window.start : window.start + len(values)]
            values[: len(part)] = part
            if len(gaps := np.flatnonzero(np.isnan(values[len(window) :]))):
                warn(
                    "covariate_guessed",
                    f"The covariate {name!r} is blank at {len(gaps)} of the steps ahead, first at step "
                    f"{gaps[0] + 1}, so it was guessed there. Fill it in.",
                )
            categories = tuple(given.categories[name]) if name in given.categories else None
            if categories is not None:
                values = _positions_in(categories, values, source)
            covariates.append(Covariate(name, values, known_ahead, categories))
        return tuple(covariates)

    def _is_known_ahead(self, name: str, reach: int, series: Series, window: range, expected: bool) -> bool:
        """Decide whether a model may see a covariate past the window. It has `reach` positions.

        Unless the user says so, the end of the whole series decides and not that of the window. So a
        backtest knows just what a forecast would.
        """
        declared = self.drivers.known_ahead
        if declared is not None and name not in declared:
            return False
        steps = reach - (len(series.values) if declared is None else window.stop)
        if steps < self.horizon and (expected or declared is not None):
            warn(
                "covariate_past_only",
                f"The covariate {name!r} runs through {max(steps, 0)} of the {self.horizon} steps ahead, so "
                "only its past was used. Add its future values, or shorten the horizon.",
            )
        return steps >= self.horizon


def _positions_in(categories: tuple[str, ...], codes: FloatArray, source: Series) -> FloatArray:
    """Turn positions in the labels of `source` into positions in the job's `categories`."""
    labels = labels_of(source.attributes) or ()
    present = ~np.isnan(codes)
    own = codes[present]
    if ((own < 0) | (own >= len(labels)) | (own % 1 != 0)).any():
        raise InputError(
            "invalid_category",
            f"{source.id!r} holds categories, but some of its values stand for none of its {len(labels)} "
            "labels. Use it as it was uploaded, without averaging or rescaling.",
        )
    places = {label: place for place, label in enumerate(categories)}
    positions = codes.copy()
    positions[present] = np.array([places[label] for label in labels])[own.astype(np.int64)]
    return positions


def aligned(regressor: Series, series: Series) -> FloatArray:
    """Return the regressor's values from the series' first time onwards."""
    own = series.timeline
    other = regressor.timeline
    if own is None or other is None or own.calendar.frequency is None:
        return regressor.values
    head_start = int(own.calendar.frequency.steps_to(other.start, own.start, other.day))
    if head_start >= 0:
        return regressor.values[head_start:]
    return np.concatenate([np.full(-head_start, np.nan), regressor.values])
