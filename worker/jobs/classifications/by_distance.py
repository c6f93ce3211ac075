"""Classification by nearest neighbours or by label propagation. Only each series' nearest are kept."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from app.admission.kinds.classifications import row_seconds
from app.schemas.classifications import (
    ClassificationSpec,
    LabeledNeighbor,
    LabelPropagation,
    NearestNeighbors,
    NeighborsScore,
)
from worker.engine.arrays import IntArray
from worker.engine.classify.neighbors import Neighbors, nearest, nearest_labeled, vote
from worker.engine.classify.propagation import propagate
from worker.engine.classify.validation import UNKNOWN, Guesses, rounds
from worker.engine.distance.prepared import Prepared
from worker.engine.notes import InputError, warn
from worker.jobs.classifications.labels import Lineup, Verdict, groups_of, items, line_up
from worker.jobs.shared import distances
from worker.runtime.job import Job

_VOTERS = range(1, 16)
_EDGES = (2, 3, 5, 10)
# Rows are compared a band at a time, which fills the vector lanes of the elastic distances.
_BAND = 32

Method = NearestNeighbors | LabelPropagation


def classify_by_distance(job: Job[ClassificationSpec], given: Method) -> tuple[Lineup, Verdict]:
    options = job.once(
        "options",
        lambda: distances.settled_options(given.distance, job.panel, groups_of(job), job.spec.normalize),
    )
    method = given.model_copy(update={"distance": given.distance.model_copy(update=options)})
    lineup = line_up(job, distances.build(method.distance).prepare)
    if isinstance(method, NearestNeighbors):
        return lineup, _by_vote(job, method, lineup)
    return lineup, _by_propagation(job, method, lineup)


def _by_vote(job: Job[ClassificationSpec], method: NearestNeighbors, lineup: Lineup) -> Verdict:
    labeled = np.flatnonzero(lineup.known != UNKNOWN)
    known = lineup.known[labeled]
    tried = _to_try(method, _VOTERS, len(labeled), "labelled series")
    voters = Neighbors(*_nearest(job, method, lineup, labeled, voters=tried[-1], edges=1)[:3])
    guesses = {k: vote(voters, known, k) for k in tried}
    k, scores = _best(guesses, lineup)

    def details(row: int) -> dict[str, Any]:
        pairs = zip(labeled[voters.which[row, :k]].tolist(), voters.near[row, :k].tolist(), strict=True)
        return {
            "neighbors": [
                LabeledNeighbor(
                    id=lineup.ids[other], label=lineup.classes[lineup.known[other]], distance=distance
                )
                for other, distance in pairs
            ]
        }

    return Verdict(method.model_copy(update={"neighbors": k}), guesses[k], details, scores)


def _by_propagation(job: Job[ClassificationSpec], method: LabelPropagation, lineup: Lineup) -> Verdict:
    known = lineup.known
    tried = _to_try(method, _EDGES, len(lineup.ids), "series")
    *voters, which, near = _nearest(job, method, lineup, np.arange(len(known)), voters=1, edges=tried[-1])
    fallback = vote(Neighbors(*voters), known, 1)
    hidden = rounds(known, job.rng("folds"))
    found = {k: propagate(which[:, :k].copy(), near[:, :k].copy(), known, hidden, fallback) for k in tried}
    k, scores = _best({k: guesses for k, (guesses, _) in found.items()}, lineup)
    guesses, cut_off = found[k]
    if len(apart := np.flatnonzero(cut_off & (known == UNKNOWN))):
        warn(
            "fallback",
            f"{len(apart):,} series, such as {lineup.ids[apart[0]]!r}, have no path in the graph to a "
            "label, so they take that of the nearest labelled series. They may form a class of their own.",
        )
    return Verdict(method.model_copy(update={"neighbors": k}), guesses, lambda _: {}, scores)


def _to_try(method: Method, usual: Sequence[int], count: int, subject: str) -> list[int]:
    if method.neighbors is None:
        return [k for k in usual if k < count] or [1]
    if method.neighbors >= count:
        raise InputError(
            "too_few_series",
            f"`neighbors` is {method.neighbors}, but there are {count} usable {subject}. "
            f"Give {count - 1} or less.",
        )
    return [method.neighbors]


def _best(guesses: dict[int, Guesses], lineup: Lineup) -> tuple[int, list[NeighborsScore]]:
    """The most accurate number of neighbours, and the smallest in a tie."""
    scores = [
        NeighborsScore(neighbors=k, accuracy=each.accuracy(lineup.known)) for k, each in guesses.items()
    ]
    return max(scores, key=lambda score: score.accuracy).neighbors, scores


def _nearest(
    job: Job[ClassificationSpec], method: Method, lineup: Lineup, columns: IntArray, voters: int, edges: int
) -> list[Any]:
    """For every series, among the `columns`: the fields of its `Neighbors`, then its nearest of any kind."""
    n = len(lineup.ids)
    measure = distances.build(method.distance)

    def keep_columns(_: range) -> None:
        job.scratch.add("columns", vars(Prepared.pack(list(items(job, range(n)))).take(columns)))

    def compare(bands: range) -> None:
        others = Prepared(**job.scratch.one("columns"))
        for band in bands:
            rows = range(band * _BAND, min((band + 1) * _BAND, n))
            tile = measure.between(Prepared.pack(list(items(job, rows))), others)
            tile[np.array(rows)[:, None] == columns] = np.inf
            labeled = nearest_labeled(tile, lineup.known[columns], voters)
            job.scratch.add("nearest", [*vars(labeled).values(), *nearest(tile, edges)])

    job.spread(1, keep_columns, 0)
    job.spread(
        -(-n // _BAND),
        compare,
        n * row_seconds(method, job.panel, job.scratch.count("entries"), len(columns)),
    )
    return [np.concatenate(parts) for parts in zip(*job.scratch.iterate("nearest"), strict=True)]
