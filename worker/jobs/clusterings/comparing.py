"""The second stage of a clustering: the distances between the series that could be prepared."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from app.admission.clustering_checks import check_count, member_attributes
from app.admission.clustering_costs import STORED_PAIR_SECONDS, is_sampled, member_pair_seconds
from app.admission.places import PLACE_ATTRIBUTES
from app.clusters.words import what_was_compared
from app.schemas.clustering_distances import PrecomputedDistance, ReusedDistance
from app.schemas.clusterings import ClusteringSpec
from app.store.clusterings import IDS, OUTLOOKS, PLACES, STATUSES, TILING
from app.store.lists import Item, Key
from app.store.tiles import TILES, Tiling
from worker.engine.distance.base import Distance
from worker.engine.distance.forecast_density import DensityDistance
from worker.engine.distance.prepared import Prepared
from worker.engine.notes import InputError, warn
from worker.jobs.clusterings.keys import BANDS, SERIES_OUTLOOKS, USABLE_COUNT
from worker.jobs.clusterings.preparing import measure_of, prepare
from worker.jobs.shared.preparation import ENTRIES, usable
from worker.runtime.job import Job

_LARGEST_BAND = 256
# Elastic distances compare this many series at once, so a band is a multiple of it where it can be.
_LANES = 32
_TILE_SECONDS = 0.5
_LARGEST_DISTANCE = 1e145
"""The squares of such distances can still be summed without overflow."""


@dataclass(frozen=True)
class Comparison:
    """How the series were compared. The distances themselves are in the job's `TILES`."""

    distance: dict[str, Any]
    """As the result reports it."""
    description: str
    """The same in plain words."""
    tiling: Tiling
    sampled: bool = False
    """If so, there are no tiles."""
    measure: Distance | DensityDistance | None = None
    """It compares the items in `BANDS`. None for a ready matrix."""


def compare(job: Job[ClusteringSpec]) -> Comparison:
    """Compute the distances, or take them from the spec or from an earlier job.

    Stages: those of `prepare`, the storing of the usable series, and the tiles. A matrix in the spec has
    none, and reused distances have only their copying.
    """
    given = job.spec.distance
    if isinstance(given, PrecomputedDistance):
        return _take_matrix(job, given)
    if isinstance(given, ReusedDistance):
        return _take_earlier(job, given)
    distance = prepare(job, given)
    count = job.once(USABLE_COUNT, lambda: _store_usable(job))
    tiling = _tiling(job, count)
    measure = measure_of(distance)
    sampled = is_sampled(job.spec, count)
    if not sampled:
        _compute_tiles(job, tiling, measure)
    reported = distance.model_dump(mode="json")
    return Comparison(reported, what_was_compared(reported, job.panel.frequency), tiling, sampled, measure)


def _pair_seconds(job: Job[ClusteringSpec]) -> float:
    """Estimate the time that one pair's distance takes."""
    return member_pair_seconds(job.spec, job.panel, len(job.scratch[ENTRIES]))


def _tiling(job: Job[ClusteringSpec], count: int) -> Tiling:
    """Cut `count` series into bands so that one tile is quick to compute."""
    fitting = int(math.sqrt(_TILE_SECONDS / _pair_seconds(job)))
    return Tiling(count, min(max(fitting // _LANES * _LANES, _LANES), _LARGEST_BAND))


def _store_usable(job: Job[ClusteringSpec]) -> int:
    """Leave out the series that failed, store the rest in bands, and count them."""
    kept = usable(job, lambda ids: check_count(job.spec, len(ids), "usable series"))
    tiling = _tiling(job, len(kept))
    items = list(kept.values())
    for band in range(tiling.bands):
        job.scratch[BANDS].add(Prepared.pack(items[tiling.band(band)]))
    if outlooks := list(job.scratch[SERIES_OUTLOOKS]):
        job.results[OUTLOOKS].add(np.array([outlook.figures for outlook in outlooks]))
    if any(outlook.status for outlook in outlooks):
        job.results[STATUSES].add([outlook.status for outlook in outlooks])
    _keep_members(job, list(kept), tiling)
    return len(kept)


def _keep_members(job: Job[ClusteringSpec], ids: list[str], tiling: Tiling) -> None:
    """Store which series are clustered, where they are, and how their distances are laid out."""
    given = member_attributes(job.spec, job.panel, ids).values()
    job.results[IDS].add(ids)
    job.results[PLACES].add([{name: own[name] for name in PLACE_ATTRIBUTES if name in own} for own in given])
    job.results[TILING].add(tiling)


def _compute_tiles(job: Job[ClusteringSpec], tiling: Tiling, measure: Distance | DensityDistance) -> None:
    """Compute every pair's distance, a tile at a time, over all workers.

    Stages: one, over the tiles.
    """
    bands = tiling.pairs_of_bands()
    items = lru_cache(maxsize=2)(job.scratch[BANDS].one)

    def compute(positions: range) -> None:
        for row, column in bands[positions.start : positions.stop].tolist():
            with np.errstate(over="ignore", invalid="ignore"):
                tile = (
                    measure.within(items(row))
                    if row == column
                    else measure.between(items(row), items(column))
                )
            for i, j in np.argwhere(~(tile <= _LARGEST_DISTANCE))[:1]:
                ids = job.results[IDS].one()
                raise InputError(
                    "too_large",
                    f"The distance between {ids[tiling.band(row)][i]!r} and {ids[tiling.band(column)][j]!r} "
                    "is too large to work with. Rescale the values, or set `normalize`.",
                )
            job.results[TILES].add(tile)

    sizes = np.minimum(tiling.band_size, tiling.n - bands * tiling.band_size)
    pairs = sizes.prod(axis=1) / (1 + (bands[:, 0] == bands[:, 1]))
    job.spread(tiling.count, compute, pairs * (_pair_seconds(job) + STORED_PAIR_SECONDS))


def _take_matrix(job: Job[ClusteringSpec], given: PrecomputedDistance) -> Comparison:
    """Store the spec's matrix as tiles."""
    tiling = Tiling(len(given.ids), _LARGEST_BAND)
    above = np.triu(given.matrix, 1)
    square = above + above.T
    for row, column in tiling.pairs_of_bands().tolist():
        job.results[TILES].add(square[tiling.band(row), tiling.band(column)])
    _keep_members(job, given.ids, tiling)
    reported = {"name": given.name}
    return Comparison(reported, what_was_compared(reported, None), tiling)


def _take_earlier(job: Job[ClusteringSpec], given: ReusedDistance) -> Comparison:
    """Copy an earlier job's distances and forecasts, so that they outlive it.

    Stages: the copying of the tiles.
    """
    earlier = job.earlier(given.job_id)
    tiling = earlier.results[TILING].one()

    def copy(key: Key[Item], positions: range = range(1)) -> None:
        for item in earlier.results[key].at(positions):
            job.results[key].add(item)

    job.spread(tiling.count, lambda positions: copy(TILES, positions), tiling.n**2 / 2 * STORED_PAIR_SECONDS)
    copy(OUTLOOKS)
    copy(STATUSES)
    for notice in earlier.job.warnings:
        if notice.code == "series_failed":
            warn(notice.code, f"In job {given.job_id}, {notice.message}")
    if len(job.panel):
        _keep_members(job, earlier.results[IDS].one(), tiling)
    else:
        copy(IDS)
        copy(PLACES)
        copy(TILING)
    reported = earlier.result["distance"]
    return Comparison(reported, earlier.result.get("compared") or what_was_compared(reported, None), tiling)
