"""Refusing, at submission, a job whose result cannot be kept. One that only may not fit is let run."""

import numpy as np

from app.admission.sizes import Size
from app.calendar.panel import Panel
from app.schemas.problems import ProblemError
from app.settings import settings
from app.store.server import RUNNING_WORK_SHARE
from app.store.store import store

_CERTAIN_SHARE = 0.5
"""Of an estimate, what a result is sure to need."""
_NEGLIGIBLE_BYTES = 100_000
"""A smaller result is not worth the questions to Redis."""
_SAMPLED_SERIES = 40
_SAMPLED_POINTS = 1_000_000
_CURE = "Ask for fewer series (series_ids), steps or outputs"


def check_room_for_result(owner: str, size: Size, panel: Panel) -> None:
    """Refuse a result that would pass its owner's quota, or the memory that Redis has left."""
    if size.plain_bytes() < _NEGLIGIBLE_BYTES:
        return
    try:
        _check(owner, size, varying=1)
    except ProblemError:
        # Only now are any values read. Constant series, such as products that never sell, need far less.
        _check(owner, size, _varying_share(panel))


def _check(owner: str, size: Size, varying: float) -> None:
    _check_quota(owner, size.plain_bytes(varying))
    if settings().object_store_url:
        return
    estimate = size.compressed_bytes(varying)
    try:
        store().server.check_room(round(_CERTAIN_SHARE * estimate), RUNNING_WORK_SHARE)
    except ProblemError as error:
        detail = f"The result would take about {estimate:,.0f} bytes. {_CURE}, or make room. {error.detail}"
        raise ProblemError(error.code, detail, status=error.status) from None


def _check_quota(owner: str, estimate: float) -> None:
    quota = settings().max_stored_bytes
    if quota is None:
        return
    needs = f"The result would take about {estimate:,.0f} bytes"
    limit = f"the limit of {quota:,} (MORROW_MAX_STORED_BYTES)"
    if _CERTAIN_SHARE * estimate > quota:
        raise ProblemError("limit_exceeded", f"{needs}, which is over {limit}. {_CURE}.")
    left = max(quota - store().jobs.stored_bytes(owner), 0)
    if _CERTAIN_SHARE * estimate > left:
        detail = (
            f"{needs}, and {left:,} are left under {limit}. {_CURE}, or delete datasets, jobs and streams "
            "that are no longer needed."
        )
        raise ProblemError("limit_exceeded", detail, status=429, retry_after=10)


def _varying_share(panel: Panel) -> float:
    """Estimate, from a sample, the share of the series that have more than one distinct value."""
    if not len(panel):
        return 1
    affordable = max(_SAMPLED_POINTS // max(int(panel.lengths.max()), 1), 1)
    count = min(len(panel), _SAMPLED_SERIES, affordable)
    positions = np.sort(np.random.default_rng(0).choice(len(panel), count, replace=False))
    observed = (series.values[~np.isnan(series.values)] for series in panel.select(positions))
    return sum(bool(len(values) and np.ptp(values)) for values in observed) / count
