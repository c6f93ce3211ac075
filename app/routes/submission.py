"""The one path from a spec of any kind to a queued job."""

import logging
from collections.abc import Mapping, Sequence

from app.admission import variables
from app.admission.drivers import check_drivers
from app.admission.idle import idle_warnings
from app.admission.rules import Cost, EarlierJob, rules_for
from app.admission.webhooks import check_webhook_url
from app.admission.whole_periods import without_partial_periods
from app.calendar.covariates import Covariates
from app.calendar.panel import Panel
from app.calendar.timeline import Moment
from app.ingest.inline import panel_from_series
from app.routes.idempotency import idempotency_of_job
from app.routes.result_room import check_room_for_result
from app.schemas.base import Notice
from app.schemas.jobs import JobSpec
from app.schemas.kinds import Kind
from app.schemas.problems import ProblemError, check_limit
from app.schemas.reading import Reading
from app.store.jobs import NewJob, StoredJob
from app.store.queue import announce
from app.store.store import store

log = logging.getLogger(__name__)


def submit(owner: str, kind: Kind, spec: JobSpec, idempotency_key: str | None) -> StoredJob:
    """Check a spec against its input, estimate its cost, store the job and tell the workers.

    A repeat of an earlier request with the same `idempotency_key` returns that request's job.
    """
    idempotency = None
    if idempotency_key is not None:
        idempotency = idempotency_of_job(idempotency_key, kind.name, spec)
        # Looked up before the checks, since the job stands even if its dataset has gone since.
        if repeated := store().jobs.repeated(owner, idempotency):
            return repeated
    if spec.webhook_url is not None:
        check_webhook_url(spec.webhook_url)
    whole, warnings = _input(owner, spec)
    earlier = {id: earlier_job(owner, id, of_kind) for id, of_kind in spec.earlier_jobs().items()}
    rules = rules_for(spec)
    spec = rules.completed(spec, earlier)
    companions = select_series(whole, rules.companions(spec, earlier))
    panel, covariates, notices = choose_series(whole, spec, earlier, _reading(owner, spec))
    rules.check(spec, panel, earlier)
    cost = rules.cost(spec, panel, earlier)
    _check_cost(cost, spec.timeout_seconds)
    check_room_for_result(owner, rules.result_size(spec, panel, earlier), panel)
    warnings += notices + idle_warnings(spec)
    new = NewJob(kind.name, spec, panel, companions, cost, warnings, idempotency, covariates)
    stored = store().jobs.create(owner, new)
    announce(store().celery, stored.job.id, new.lane)
    log.info("Accepted a job", extra={"job_id": stored.job.id, "kind": kind.name, "estimate": cost.seconds})
    return stored


def select_series(panel: Panel, ids: Sequence[str], pointer: str | None = None) -> Panel:
    """Select the series with these ids, in this order. Refuse an id that is unknown, or is named twice."""
    positions = {id: position for position, id in enumerate(panel.ids if ids else ())}
    seen = set()
    for id in ids:
        if id not in positions:
            examples = ", ".join(map(repr, panel.ids[:3]))
            detail = f"There is no series {id[:100]!r} in the input, whose first ids are {examples}."
            raise ProblemError("series_not_found", detail, pointer=pointer)
        if id in seen:
            raise ProblemError(
                "duplicate_id", f"Series {id!r} is named twice. Name each once.", pointer=pointer
            )
        seen.add(id)
    return panel.select([positions[id] for id in ids])


def _without_series(chosen: Panel, ids: Sequence[str], whole: Panel) -> Panel:
    """Leave out the series with these ids. Each must be in the `whole` input, so that a slip is noticed."""
    excluded = set(select_series(whole, list(dict.fromkeys(ids)), "/exclude_ids").ids)
    kept = [position for position, id in enumerate(chosen.ids) if id not in excluded]
    if not kept:
        raise ProblemError("no_input", "exclude_ids leaves no series. Name fewer.", pointer="/exclude_ids")
    return chosen.select(kept)


def _input(owner: str, spec: JobSpec) -> tuple[Panel, list[Notice]]:
    """Return all the series that the spec names, inline or in a dataset, and the warnings of reading them."""
    if spec.series is not None:
        return panel_from_series(spec.series, spec.frequency)
    if spec.dataset_id is not None:
        return store().datasets.panel(owner, spec.dataset_id), []
    if spec.needs_series() or spec.series_ids or spec.exclude_ids or spec.variable or spec.start or spec.end:
        detail = "The job has no input. Give the dataset_id of an upload, or series inline."
        raise ProblemError("no_input", detail, pointer="/dataset_id")
    return Panel.packed([], [], []), []


def _reading(owner: str, spec: JobSpec) -> Reading | None:
    """Tell how the job's dataset was read, if it came from a file."""
    return store().datasets.get(owner, spec.dataset_id).reading if spec.dataset_id else None


def choose_series(
    whole: Panel, spec: JobSpec, earlier: Mapping[str, EarlierJob], reading: Reading | None = None
) -> tuple[Panel, Covariates | None, list[Notice]]:
    """Choose the job's series and their covariates, and say what was guessed on the way."""
    drivers = spec.drivers()
    regressors = rules_for(spec).companions(spec, earlier)
    names = (drivers and drivers.covariates) or []
    if reading and reading.id_column and spec.variable and spec.variable == reading.value_column:
        whole = variables.with_variable(whole, spec.variable)
    chosen = _named_series(whole, spec, names)
    panel, notices = without_partial_periods(_in_window(chosen, spec), spec, reading)
    notices += variables.categories_as_numbers(panel)
    notices += variables.mixed_variables(panel, spec, regressors)
    if drivers is None:
        return panel, None, notices
    notices += check_drivers(drivers, panel)
    covariates = _covariates(whole, chosen, spec, names, earlier) if names else None
    # With regressors alone, the forecast job finds the origin from those.
    if names or (spec.variable and not regressors):
        horizon = getattr(drivers, "horizon", None) or 1
        past = _in_window(variables.without_future_rows(chosen, covariates, horizon), spec)
        past = without_partial_periods(past, spec, reading)[0]
        notices += variables.moved_origins(panel, past)
        panel = past
    if covariates is not None:
        covariates = variables.with_those_ahead(covariates, panel)
        if drivers.known_ahead is None:
            notices.append(variables.guessed_roles(covariates))
    return panel, covariates, notices


def _named_series(whole: Panel, spec: JobSpec, covariates: Sequence[str]) -> Panel:
    """Select the series that `series_ids`, `variable` and `exclude_ids` leave, less the covariates."""
    chosen = whole if spec.series_ids is None else select_series(whole, spec.series_ids, "/series_ids")
    chosen = variables.of_variable(chosen, spec.variable, covariates)
    return _without_series(chosen, spec.exclude_ids, whole) if spec.exclude_ids else chosen


def _covariates(
    whole: Panel, chosen: Panel, spec: JobSpec, names: Sequence[str], earlier: Mapping[str, EarlierJob]
) -> Covariates:
    """Find the named covariates of the chosen series, among the input and its file's side columns."""
    if spec.dataset_id and (side_series := store().datasets.side_series(spec.dataset_id)):
        whole = variables.with_side_series(whole, side_series)
    source = spec.source_of_models()
    labels = store().jobs.categories(source) if source and earlier[source].spec.get("covariates") else {}
    return variables.find_covariates(whole, chosen, names, labels)


def _in_window(panel: Panel, spec: JobSpec) -> Panel:
    """Cut the series to the spec's `start` and `end`, and refuse irregular times if it needs regular ones."""
    if spec.start or spec.end:
        panel = _window(panel, spec.start, spec.end)
    if panel.irregular and spec.needs_grid():
        raise ProblemError(
            "irregular_times",
            "The times of these series are not evenly spaced, and this job needs them to be. Resample them "
            "first with POST /v1/transforms, or upload them with a frequency.",
        )
    return panel


def _window(panel: Panel, start: str | None, end: str | None) -> Panel:
    pointer = "/start" if start else "/end"
    if panel.calendar is None:
        raise ProblemError(
            "no_times", "These series have no times, so leave start and end out.", pointer=pointer
        )
    try:
        window = panel.window(Moment.parse(start) if start else None, Moment.parse(end) if end else None)
    except ValueError as error:
        raise ProblemError("invalid_request", str(error), pointer=pointer) from None
    if not window.lengths.any():
        first, last = panel.calendar.labels(panel.span)
        detail = f"No time lies between start and end. The data run from {first} to {last}."
        raise ProblemError("empty_window", detail, pointer=pointer)
    return window


def earlier_job(owner: str, id: str, kind: str) -> EarlierJob:
    """Read a succeeded job of this kind that a request refers to."""
    stored = store().jobs.succeeded(owner, id, kind)
    return EarlierJob(stored.job.spec, stored.result, stored.results.read)


def _check_cost(cost: Cost, timeout: float | None) -> None:
    """Refuse a job that is estimated to need more memory or time than it is allowed."""
    check_limit("max_job_bytes", cost.memory, "bytes of memory (estimated)", cost.cure)
    check_limit("max_job_seconds", cost.seconds, "seconds of work (estimated)", cost.cure)
    if timeout is not None and cost.seconds > max(timeout, 1):
        detail = (
            f"This job needs about {cost.seconds:,.0f} s, more than its timeout_seconds of {timeout:g}. "
            f"Raise that, or ask for less. {cost.cure}"
        )
        raise ProblemError("limit_exceeded", detail, pointer="/timeout_seconds")
