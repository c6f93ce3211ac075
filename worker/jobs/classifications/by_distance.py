"""Classification by nearest neighbours or by label propagation. Only each series' nearest are kept."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.admission.kinds.classifications import row_seconds
from app.schemas.classifications import (
    ClassificationSpec,
    LabeledNeighbor,
    LabelPropagation,
    NearestNeighbors,
    NeighborsScore,
)
from app.store.lists import dataclass_key, tuple_key
from worker.engine.arrays import FloatArray, IntArray
from worker.engine.classify.neighbors import Neighbors, nearest, nearest_labeled, vote
from worker.engine.classify.propagation import propagate
from worker.engine.classify.validation import UNKNOWN, Guesses, rounds
from worker.engine.distance.prepared import Prepared
from worker.engine.notes import InputError, warn
from worker.jobs.classifications.labels import (
    Evidence,
    Examples,
    Predictions,
    groups_of,
    items,
    prepare_examples,
)
from worker.jobs.shared import distances
from worker.jobs.shared.preparation import ENTRIES
from worker.runtime.job import Job

# The numbers of neighbours that are tried, in a vote and in a graph, unless the spec gives one.
_VOTERS = range(1, 16)
_EDGES = (2, 3, 5, 10)
# Rows are compared a band at a time, which fills the vector lanes of the elastic distances.
_BAND = 32

Method = NearestNeighbors | LabelPropagation


class _Nearest(NamedTuple):
    """The nearest others of some series, with a row for each. Positions are among those compared with."""

    voters: IntArray
    """The nearest labelled series, nearest first."""
    voter_distances: FloatArray
    rival_distances: FloatArray
    """To the nearest series of another class than the first voter's."""
    edges: IntArray
    """The nearest series, labelled or not."""
    edge_distances: FloatArray

    @property
    def labeled(self) -> Neighbors:
        """Return the voters as the engine takes them."""
        return Neighbors(self.voters, self.voter_distances, self.rival_distances)


_COLUMNS = dataclass_key("columns", Prepared)
"""In `scratch`, once: the series that all are compared with."""
_NEAREST = tuple_key("nearest", _Nearest)
"""In `scratch`: one for each band."""


def classify_by_distance(job: Job[ClassificationSpec], given: Method) -> tuple[Examples, Predictions]:
    """Predict each series' class from the labelled series that are near it.

    Stages: the settling of the distance's options, those of `prepare_examples`, and those of `_nearest`.
    """
    options = job.once(
        distances.OPTIONS,
        lambda: distances.settled_options(given.distance, job.panel, groups_of(job), job.spec.normalize),
    )
    method = given.model_copy(update={"distance": given.distance.model_copy(update=options)})
    examples = prepare_examples(job, distances.build(method.distance).prepare)
    if isinstance(method, NearestNeighbors):
        return examples, _by_vote(job, method, examples)
    return examples, _by_propagation(job, method, examples)


def _by_vote(job: Job[ClassificationSpec], method: NearestNeighbors, examples: Examples) -> Predictions:
    """Let the nearest labelled series vote, with the number of them that is most accurate.

    Stages: those of `_nearest`.
    """
    labeled = np.flatnonzero(examples.known != UNKNOWN)
    known = examples.known[labeled]
    tried = _to_try(method, _VOTERS, len(labeled), "labelled series")
    voters = _nearest(job, method, examples, labeled, voters=tried[-1], edges=1).labeled
    guesses = {k: vote(voters, known, k) for k in tried}
    k, scores = _best(guesses, examples)

    def evidence(row: int) -> Evidence:
        pairs = zip(labeled[voters.which[row, :k]].tolist(), voters.near[row, :k].tolist(), strict=True)
        return {
            "neighbors": [
                LabeledNeighbor(
                    id=examples.ids[other], label=examples.classes[examples.known[other]], distance=distance
                )
                for other, distance in pairs
            ]
        }

    return Predictions(method.model_copy(update={"neighbors": k}), guesses[k], evidence, scores)


def _by_propagation(
    job: Job[ClassificationSpec], method: LabelPropagation, examples: Examples
) -> Predictions:
    """Spread the labels over a graph of nearest neighbours, with the number that is most accurate.

    Stages: those of `_nearest`.
    """
    known = examples.known
    tried = _to_try(method, _EDGES, len(examples.ids), "series")
    graph = _nearest(job, method, examples, np.arange(len(known)), voters=1, edges=tried[-1])
    fallback = vote(graph.labeled, known, 1)
    hidden = rounds(known, job.rng("folds"))
    found = {
        k: propagate(graph.edges[:, :k].copy(), graph.edge_distances[:, :k].copy(), known, hidden, fallback)
        for k in tried
    }
    k, scores = _best({k: guesses for k, (guesses, _) in found.items()}, examples)
    guesses, cut_off = found[k]
    if len(apart := np.flatnonzero(cut_off & (known == UNKNOWN))):
        warn(
            "fallback",
            f"{len(apart):,} series, such as {examples.ids[apart[0]]!r}, are linked to no labelled series by "
            "a chain of similar ones, so they take the label of the nearest labelled series. "
            "They may form a class of their own.",
        )
    return Predictions(method.model_copy(update={"neighbors": k}), guesses, lambda _: {}, scores)


def _to_try(method: Method, usual: Sequence[int], count: int, subject: str) -> list[int]:
    """List the numbers of neighbours to try among `count` series: the spec's, or the usual ones that fit."""
    if method.neighbors is None:
        return [k for k in usual if k < count] or [1]
    if method.neighbors >= count:
        raise InputError(
            "too_few_series",
            f"`neighbors` is {method.neighbors}, but there are {count} usable {subject}. "
            f"Give {count - 1} or less.",
        )
    return [method.neighbors]


def _best(guesses: dict[int, Guesses], examples: Examples) -> tuple[int, list[NeighborsScore]]:
    """Choose the most accurate number of neighbours, or the smallest in a tie.

    Returns each one's score too.
    """
    scores = [
        NeighborsScore(neighbors=k, accuracy=each.accuracy(examples.known)) for k, each in guesses.items()
    ]
    return max(scores, key=lambda score: score.accuracy).neighbors, scores


def _nearest(
    job: Job[ClassificationSpec],
    method: Method,
    examples: Examples,
    columns: IntArray,
    voters: int,
    edges: int,
) -> _Nearest:
    """Find each series' nearest among the series at `columns`: so many `voters`, and so many `edges`.

    Stages: the gathering of the columns, and the comparing of each band with them.
    """
    n = len(examples.ids)
    measure = distances.build(method.distance)

    def keep_columns() -> None:
        job.scratch[_COLUMNS].add(Prepared.pack(list(items(job, range(n)))).take(columns))

    def compare(bands: range) -> None:
        others = job.scratch[_COLUMNS].one()
        for band in bands:
            rows = range(band * _BAND, min((band + 1) * _BAND, n))
            tile = measure.between(Prepared.pack(list(items(job, rows))), others)
            tile[np.array(rows)[:, None] == columns] = np.inf
            labeled = nearest_labeled(tile, examples.known[columns], voters)
            job.scratch[_NEAREST].add(
                _Nearest(labeled.which, labeled.near, labeled.rival, *nearest(tile, edges))
            )

    job.do_once(keep_columns)
    job.spread(
        -(-n // _BAND), compare, n * row_seconds(method, job.panel, len(job.scratch[ENTRIES]), len(columns))
    )
    return _Nearest(*(np.concatenate(bands) for bands in zip(*job.scratch[_NEAREST], strict=True)))
