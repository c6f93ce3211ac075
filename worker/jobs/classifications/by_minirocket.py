"""Classification by MiniRocket: turn each series into features, and fit a ridge classifier to the labelled.

Many labelled series are dealt into shares, and the classifiers of the shares are averaged. The others are
scored a band at a time, so the features of all the series are never held at once.
"""

from dataclasses import asdict

import numpy as np

from app.admission.kinds.classifications import MOST_IN_A_RIDGE_FIT, ridge_seconds, transform_seconds
from app.schemas.classifications import ClassificationSpec, MiniRocket
from app.store.lists import Key, dataclass_key
from app.store.packing import pack, unpack
from worker.engine.arrays import FloatArray, IntArray
from worker.engine.classify.minirocket import FilterBank, Transform, fit_minirocket
from worker.engine.classify.ridge import LinearScorer, average_scorers, best_classes, fit_ridge
from worker.engine.classify.validation import UNKNOWN, stratified_folds
from worker.engine.distance.entity import Entity
from worker.engine.distance.prepared import Prepared
from worker.jobs.classifications.labels import Examples, Predictions, items, prepare_examples
from worker.jobs.shared.preparation import ENTRIES
from worker.runtime.job import Job

# So many series are turned into features at a time.
_BAND = 128


def _unpack_transform(data: bytes) -> Transform:
    fields = unpack(data)
    return Transform(**fields | {"banks": [FilterBank(**bank) for bank in fields["banks"]]})


_TRANSFORM = Key[Transform]("transform", lambda transform: pack(asdict(transform)), _unpack_transform)
_EXAMPLES = dataclass_key("examples", Prepared)
"""For each share, its series."""
_SCORERS = dataclass_key("scorers", LinearScorer)
"""For each share, its classifier."""
_HELD_OUT = Key[FloatArray]("held_out")
"""For each share, the leave-one-out scores of its series."""
_FITTED = Key[FloatArray]("fitted")
"""For each share, the scores that its classifier gives its own series."""
_AVERAGE = dataclass_key("average", LinearScorer)
_SCORES = Key[FloatArray]("scores")
"""For each band, the average classifier's scores."""


def classify_by_minirocket(job: Job[ClassificationSpec], method: MiniRocket) -> tuple[Examples, Predictions]:
    """Guess the class of every series, and of a labelled one without its own label.

    Stages: those of `prepare_examples`, `_fit_transform`, `_fit_classifiers` and `_score`.
    """
    examples = prepare_examples(job, Entity.filled)
    labeled_count = int(np.count_nonzero(examples.known != UNKNOWN))
    shares = stratified_folds(examples.known, -(-labeled_count // MOST_IN_A_RIDGE_FIT), job.rng("shares"))
    transform = _fit_transform(job, method, examples, shares)
    _fit_classifiers(job, method, examples, shares, transform)

    # With one share, its leave-one-out scores are all that the labelled series need.
    to_score = (examples.known == UNKNOWN) | (len(shares) > 1)
    scores = np.zeros((len(examples.ids), len(examples.classes)))
    scores[to_score] = _score(job, method, np.flatnonzero(to_score), transform)
    # A label went into one classifier only, whose part in the average gives way to its held-out score.
    for rows, held_out, fitted in zip(shares, job.scratch[_HELD_OUT], job.scratch[_FITTED], strict=True):
        scores[rows] = held_out if len(shares) == 1 else scores[rows] + (held_out - fitted) / len(shares)
    return examples, Predictions(method, best_classes(scores), lambda _: {})


def _fit_transform(
    job: Job[ClassificationSpec], method: MiniRocket, examples: Examples, shares: list[IntArray]
) -> Transform:
    """Set each share's series aside, and fit the transform to those of the first.

    Stages: the setting aside, and the fit.
    """

    def set_aside() -> None:
        series = Prepared.pack(list(items(job, range(len(examples.ids)))))
        for rows in shares:
            job.scratch[_EXAMPLES].add(series.take(rows))

    job.do_once(set_aside)
    return job.once(
        _TRANSFORM, lambda: fit_minirocket(job.scratch[_EXAMPLES].one(), method.features, job.rng("filters"))
    )


def _fit_classifiers(
    job: Job[ClassificationSpec],
    method: MiniRocket,
    examples: Examples,
    shares: list[IntArray],
    transform: Transform,
) -> None:
    """Fit a classifier to each share, and average them.

    Stages: the fit of each share, and the averaging.
    """

    def fit(numbers: range) -> None:
        for number in numbers:
            features = transform.features(job.scratch[_EXAMPLES].one(number))
            ridge = fit_ridge(features, examples.known[shares[number]], len(examples.classes))
            job.scratch[_SCORERS].add(ridge.scorer)
            job.scratch[_HELD_OUT].add(ridge.held_out)
            job.scratch[_FITTED].add(ridge.fitted)

    size = len(shares[0])
    seconds = size * _series_seconds(job, method) + ridge_seconds(method, size, len(examples.classes))
    job.spread(len(shares), fit, len(shares) * seconds)
    job.do_once(lambda: job.scratch[_AVERAGE].add(average_scorers(job.scratch[_SCORERS])))


def _score(
    job: Job[ClassificationSpec], method: MiniRocket, rows: IntArray, transform: Transform
) -> FloatArray:
    """Score the series at these rising positions in the examples, by the average classifier.

    Stages: one, over bands of series.
    """
    scorer = job.scratch[_AVERAGE].one()

    def score_bands(bands: range) -> None:
        for band in bands:
            wanted = rows[band * _BAND : (band + 1) * _BAND]
            stretch = range(wanted[0], wanted[-1] + 1)
            series = Prepared.pack(list(items(job, stretch))).take(wanted - stretch.start)
            job.scratch[_SCORES].add(scorer.scores(transform.features(series)))

    job.spread(-(-len(rows) // _BAND), score_bands, len(rows) * _series_seconds(job, method))
    return np.concatenate([np.empty((0, len(scorer.intercepts))), *job.scratch[_SCORES]])


def _series_seconds(job: Job[ClassificationSpec], method: MiniRocket) -> float:
    return transform_seconds(method, job.panel, len(job.scratch[ENTRIES]))
