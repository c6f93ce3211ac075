"""The forecasts of a hierarchy, in three stages: forecast each node, reconcile, and move each entry."""

import numpy as np
from pydantic import BaseModel

from app.calendar.panel import Series
from app.schemas.base import Notice
from app.schemas.forecast_models import AutoModel
from app.schemas.forecasts import ForecastSpec, SeriesForecast
from app.schemas.hierarchies import Reconciliation
from app.schemas.planning import ForecastPart
from app.store.lists import Key, entries_key, model_key
from worker.engine.forecast.auto import AutoOptions, FittedAuto
from worker.engine.forecast.distributions import Tabulated
from worker.engine.forecast.model import Fit, History, Summary
from worker.engine.forecast.reconciliation import Move
from worker.engine.interrupt import checkpoint
from worker.engine.notes import InputError, muting, warn
from worker.jobs.forecasts.entries import Reporter
from worker.jobs.forecasts.explaining import part_of, summed_parts
from worker.jobs.forecasts.summing import caution_unfinished, moved_total
from worker.jobs.shared.aggregates import Hierarchy
from worker.jobs.shared.findings import recording_findings
from worker.jobs.shared.forecast_models import fit_model
from worker.jobs.shared.forecaster import Forecaster, has_one_series
from worker.jobs.shared.predictions import forecasting_once, intervals_of, prediction_from, quantiles_of
from worker.jobs.shared.reconciler import Reconciler, moving_seconds
from worker.runtime.job import Job

_DRAFTS = entries_key(SeriesForecast)
"""In `scratch`: each node's entry before it is reconciled."""
_SHRINKAGE = Key[float]("shrinkage")
"""In `scratch`, once: how far the covariance of the errors was shrunk towards its diagonal."""
_FAILED_COUNTS = Key[list[int]]("failed_counts")
"""In `scratch`, once: how many series of each aggregate have no forecast."""


class _Members(BaseModel):
    """What an aggregate's entry takes from those of its series."""

    parts: list[ForecastPart] = []
    """The sum of their explanations before they are reconciled."""
    codes: set[str] = set()
    """Of their warnings."""


_MEMBERS = model_key("members", _Members)
"""In `scratch`, for each aggregate."""


def forecast_hierarchy(
    hierarchy: Hierarchy, ago: int, forecaster: Forecaster, reporter: Reporter
) -> Reconciliation:
    """Make an entry for each node, from the origin that lies `ago` steps before the end of the panel.

    Stages: the forecast of each node, the reconciliation, and those of `_complete_entries`.
    """
    job = reporter.job
    reconciler = Reconciler(job, hierarchy, reporter.horizon, ago)
    _forecast_nodes(reconciler, forecaster, reporter)
    shrinkage = job.once(_SHRINKAGE, lambda: reconciler.solve(sums_hold_failed=False))
    _complete_entries(job, reconciler)
    hierarchy.sum_up()
    return Reconciliation(
        levels=hierarchy.tree.levels,
        aggregate_count=hierarchy.aggregate_count,
        method="mint_shrink" if shrinkage < 1 else "mint_diagonal",
        shrinkage=shrinkage,
    )


def _forecast_nodes(reconciler: Reconciler, forecaster: Forecaster, reporter: Reporter) -> None:
    """Forecast each node by itself, as a draft of its entry, and hand the forecast to the reconciler.

    Stages: one, over the nodes.
    """
    job = reporter.job
    hierarchy = reconciler.hierarchy
    ago = reconciler.ago
    # One series' model has that series' scale, which is not an aggregate's.
    for_aggregates = None if _borrows_one_model(job) else forecaster

    def forecast(series: Series) -> SeriesForecast:
        position = hierarchy.positions[series.id]
        window = range(max(len(series.values) - ago, 0))
        values = series.values[: window.stop]
        bounds = hierarchy.bounds_of(series.id, reporter.bounds)
        hierarchy.introduce(job, series)
        has_ended = hierarchy.has_ended(position, ago)
        # The zero of a series that has ended is meant to lie outside its history.
        needless = ["far_outside_history"] if has_ended else []
        with recording_findings(job, series), muting(*needless):
            if has_ended:
                fit = _ended(series, window)
            elif hierarchy.is_aggregate(series.id):
                fit = _fit_aggregate(series, window, for_aggregates, job.spec)
            else:
                fit = forecaster.fit(series, window)
            fit = forecasting_once(fit)
            entry = reporter.entry(series, window.stop, fit, bounds, hierarchy.is_aggregate(series.id))
        reconciler.enter(series.id, fit, values, bounds)
        forecaster.keep(series, fit)
        return entry

    job.each_series(forecast, hierarchy.panel, drafts=_DRAFTS)


def _complete_entries(job: Job[ForecastSpec], reconciler: Reconciler) -> None:
    """Move each draft as the reconciler has settled, and store it as its node's entry.

    Stages: the count of failed series, the gathering of each aggregate's members, and the moves.
    """
    hierarchy = reconciler.hierarchy
    horizon = reconciler.horizon
    failed_counts = job.once(_FAILED_COUNTS, reconciler.failed_counts)
    needs_members = bool(job.spec.explain or job.spec.totals)
    if needs_members:
        job.do_once(lambda: _gather_members(job, hierarchy))

    def complete(positions: range) -> None:
        drafts = job.scratch[_DRAFTS].at(positions)
        moves = reconciler.moves(positions)
        warnings = reconciler.warnings(positions)
        for position, entry, move, doubts in zip(positions, drafts, moves, warnings, strict=True):
            entry.node = hierarchy.node(position)
            if entry.error is None:
                codes = {warning.code for warning in entry.warnings}
                if needs_members and position < hierarchy.aggregate_count:
                    members = job.scratch[_MEMBERS].one(position)
                    codes |= members.codes
                    if job.spec.explain:
                        entry.explanation = members.parts or [part_of("level_and_trend", np.zeros(horizon))]
                _move(entry, move, job.spec)
                caution_unfinished(entry, codes)
                entry.warnings += doubts
            if position < hierarchy.aggregate_count and failed_counts[position]:
                entry.warnings.append(_left_out(failed_counts[position], entry.node.series_count))
            job.entries.add(entry)

    job.spread(len(hierarchy.panel), complete, len(hierarchy.panel) * moving_seconds(horizon))


def _gather_members(job: Job[ForecastSpec], hierarchy: Hierarchy) -> None:
    """Store for each aggregate what the drafts of its series say together."""
    gathered = [_Members() for _ in range(hierarchy.aggregate_count)]
    drafts = job.scratch[_DRAFTS].iterate(hierarchy.aggregate_count, len(hierarchy.panel))
    for draft, ancestors in zip(drafts, hierarchy.tree.ancestors, strict=True):
        checkpoint()
        for position in ancestors:
            members = gathered[position]
            members.parts = summed_parts(members.parts, draft.explanation or [])
            members.codes.update(warning.code for warning in draft.warnings)
    for members in gathered:
        job.scratch[_MEMBERS].add(members)


def _borrows_one_model(job: Job[ForecastSpec]) -> bool:
    """Tell whether one model of an earlier job is applied to every series."""
    if job.spec.models_from is None:
        return False
    return job.spec.model_series_id is not None or has_one_series(job.earlier(job.spec.models_from))


def _fit_aggregate(series: Series, window: range, forecaster: Forecaster | None, spec: ForecastSpec) -> Fit:
    """Fit the job's model, or `auto` where that fails: the members' forecasts still need a sum."""
    reason = "The model from `models_from` is on the scale of one series."
    if forecaster:
        try:
            return forecaster.fit(series, window)
        except InputError as error:
            reason = error.message.split(". ")[0].rstrip(".") + "."
    history = History(series.values[: window.stop], cycles=tuple(series.suggested_periods))
    untransformed = spec.model_copy(update={"transform": "none", "box_cox_power": None})
    fit = fit_model(AutoModel(name="auto"), untransformed, history)
    warn("fallback", f"This total was forecast by `auto`, from its own history alone. {reason}")
    return fit


def _ended(series: Series, window: range) -> Fit:
    """Forecast zero. Should the series come back, `models_from` fits `auto` to it."""
    return Fit(
        FittedAuto(AutoOptions(calendar_periods=tuple(series.suggested_periods)), "ended", None),
        Summary("auto", "Zero, as the series has ended"),
        np.full(len(window), np.nan),
        lambda horizon: Tabulated.constant(0.0, horizon),
        zeros_explained=True,
    )


def _move(entry: SeriesForecast, move: Move, spec: ForecastSpec) -> None:
    """Bring all that an entry says in line with its reconciled mean."""
    assert entry.mean is not None
    moved = move.apply(prediction_from(entry.mean, entry.intervals or [], entry.quantiles or []))
    entry.unreconciled_mean = entry.mean
    entry.mean = moved.mean.tolist()
    entry.intervals = intervals_of(moved, spec.levels)
    entry.quantiles = quantiles_of(moved, spec.quantiles or []) or None
    if entry.totals:
        entry.totals = [moved_total(total, move, spec) for total in entry.totals]
    if entry.explanation:
        # An aggregate has its series' parts, so what is left of its mean is the sum of their moves.
        explained = np.sum([part.values for part in entry.explanation], axis=0)
        entry.explanation.append(part_of("reconciliation", move.after - explained))


def _left_out(failed: int, members: int) -> Notice:
    message = (
        f"This forecast leaves out {failed:,} of the {members:,} series in this total, which have an error."
    )
    return Notice(code="members_left_out", message=message)
