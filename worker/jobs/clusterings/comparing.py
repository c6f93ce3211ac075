"""The second stage of a clustering: the distances between the series that could be prepared.

It leaves these lists in the job's results, for the routes and for `reuse`: `ids`, `places`, `outlooks` (under
`forecast_density`), `tiling` and `tiles`.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from app.schemas.clustering_constraints import PLACE_ATTRIBUTES
from app.schemas.clustering_distances import PrecomputedDistance, ReusedDistance
from app.schemas.clusterings import STORED_PAIR_SECONDS, ClusteringSpec
from app.store.tiles import TILES, Tiling
from worker.engine.distance.base import Distance
from worker.engine.distance.forecast_density import DensityDistance
from worker.engine.distance.prepared import Prepared
from worker.engine.notes import InputError, warn
from worker.jobs.clusterings.preparing import measure_of, prepare
from worker.jobs.shared.lineup import usable
from worker.runtime.job import Job

_LARGEST_BAND = 256
# Elastic distances compare this many series at once, so a band is a multiple of it where it can be.
_LANES = 32
_TILE_SECONDS = 0.5
_LARGEST_DISTANCE = 1e145


@dataclass(frozen=True)
class Comparison:
    distance: dict[str, Any]
    """As the result reports it."""
    tiling: Tiling
    sampled: bool = False
    """If so, there are no tiles."""
    measure: Distance | DensityDistance | None = None
    """It compares the items in the scratch list `bands`. None for a ready matrix."""


def compare(job: Job[ClusteringSpec]) -> Comparison:
    given = job.spec.distance
    if isinstance(given, PrecomputedDistance):
        return _take_matrix(job, given)
    if isinstance(given, ReusedDistance):
        return _take_earlier(job, given)
    distance = prepare(job, given)
    n, band_size, sampled = job.once("lineup", lambda: _line_up(job))
    tiling, measure = Tiling(n, band_size), measure_of(distance)
    if not sampled:
        _compute_tiles(job, tiling, measure)
    return Comparison(distance.model_dump(mode="json"), tiling, sampled, measure)


def _line_up(job: Job[ClusteringSpec]) -> tuple[int, int, bool]:
    """Leave out the series that failed, and cut the rest into bands."""
    spec = job.spec
    kept = usable(job, lambda ids: spec.check_count(len(ids), "usable series"))
    fitting = int(math.sqrt(_TILE_SECONDS / spec.pair_seconds(job.panel, job.scratch.count("entries"))))
    tiling = Tiling(len(kept), min(max(fitting // _LANES * _LANES, _LANES), _LARGEST_BAND))
    items = list(kept.values())
    for band in range(tiling.bands):
        job.scratch.add("bands", vars(Prepared.pack(items[tiling.band(band)])))
    if outlooks := job.scratch.read("outlooks"):
        job.results.add("outlooks", np.array(outlooks))
    _keep_members(job, list(kept), tiling)
    return tiling.n, tiling.band_size, spec.is_sampled(len(kept))


def _keep_members(job: Job[ClusteringSpec], ids: list[str], tiling: Tiling) -> None:
    given = job.spec.attributes(job.panel, ids).values()
    job.results.add("ids", ids)
    job.results.add(
        "places", [{name: own[name] for name in PLACE_ATTRIBUTES if name in own} for own in given]
    )
    job.results.add("tiling", vars(tiling))


def _compute_tiles(job: Job[ClusteringSpec], tiling: Tiling, measure: Distance | DensityDistance) -> None:
    bands = tiling.pairs_of_bands()

    @lru_cache(maxsize=2)
    def items(band: int) -> Prepared:
        return Prepared(**job.scratch.one("bands", band))

    def compute(positions: range) -> None:
        for row, column in bands[positions.start : positions.stop].tolist():
            with np.errstate(over="ignore", invalid="ignore"):
                tile = (
                    measure.within(items(row))
                    if row == column
                    else measure.between(items(row), items(column))
                )
            for i, j in np.argwhere(~(tile <= _LARGEST_DISTANCE))[:1]:
                ids = job.results.one("ids")
                raise InputError(
                    "too_large",
                    f"The distance between {ids[tiling.band(row)][i]!r} and {ids[tiling.band(column)][j]!r} "
                    "is too large to work with. Rescale the values, or set normalize.",
                )
            job.results.add(TILES, tile)

    sizes = np.minimum(tiling.band_size, tiling.n - bands * tiling.band_size)
    pairs = sizes.prod(axis=1) / (1 + (bands[:, 0] == bands[:, 1]))
    pair_seconds = job.spec.pair_seconds(job.panel, job.scratch.count("entries")) + STORED_PAIR_SECONDS
    job.spread(tiling.count, compute, pairs * pair_seconds)


def _take_matrix(job: Job[ClusteringSpec], given: PrecomputedDistance) -> Comparison:
    tiling = Tiling(len(given.ids), _LARGEST_BAND)
    above = np.triu(given.matrix, 1)
    square = above + above.T
    for row, column in tiling.pairs_of_bands().tolist():
        job.results.add(TILES, square[tiling.band(row), tiling.band(column)])
    _keep_members(job, given.ids, tiling)
    return Comparison({"name": given.name}, tiling)


def _take_earlier(job: Job[ClusteringSpec], given: ReusedDistance) -> Comparison:
    """Copied, so that this job's distances outlive the earlier job."""
    earlier = job.earlier(given.job_id)
    tiling = Tiling(**earlier.results.one("tiling"))

    def copy(name: str, positions: range = range(1)) -> None:
        for item in earlier.results.iterate(name, positions.start, positions.stop):
            job.results.add(name, item)

    job.spread(tiling.count, lambda positions: copy(TILES, positions), tiling.n**2 / 2 * STORED_PAIR_SECONDS)
    copy("outlooks")
    for notice in earlier.job.warnings:
        if notice.code == "series_failed":
            warn(notice.code, f"In job {given.job_id}, {notice.message}")
    if len(job.panel):
        _keep_members(job, earlier.results.one("ids"), tiling)
    else:
        for name in ("ids", "places", "tiling"):
            copy(name)
    return Comparison(earlier.summary["distance"], tiling)
