"""Training the trees, and reading quantiles from them.

A robust linear blend of the simple guesses comes first, since trees are poor at straight lines. Trees then
learn the median of what it leaves, once on each of two alternating sets of times. Each set's errors come
from the trees of the other, so they are as large as errors on new data. The other quantiles are learnt from
those, in units of a log-linear model of their size.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.forecast.pooled.examples import Examples, TrainingSeries, draw_examples
from worker.engine.forecast.pooled.features import Layout, Rows
from worker.engine.interrupt import checkpoint
from worker.engine.notes import InputError

if TYPE_CHECKING:
    from lightgbm import Booster

PROBABILITIES = np.array([0.1, 0.3, 0.5, 0.7, 0.9])
FEWEST_EXAMPLES = 100

_FOLDS = 2
_FEWEST_BLOCKS = 12
_MOST_SCALES = 50.0
"""In scales from the level. Guesses and outcomes are cut off here, so that no one series rules the blend."""
_RIDGE = 0.02
_REWEIGHTINGS = 5
_SMALL_ERROR = 0.2
_SIZE_RIDGE = 0.001
_TINY_ERROR = 0.05
# One thread, because processes give the parallelism, and because OpenMP's threads do not survive a fork.
_COMMON_OPTIONS = {
    "num_threads": 1,
    "deterministic": True,
    "force_col_wise": True,
    "verbose": -1,
    "max_bin": 63,
    "bin_construct_sample_cnt": 4000,
    "feature_pre_filter": False,
}
_MEDIAN_OPTIONS = {
    "objective": "huber",
    "alpha": 0.5,
    "boost_from_average": False,
    "num_iterations": 80,
    "learning_rate": 0.16,
    "num_leaves": 24,
    "min_data_in_leaf": 40,
    "feature_fraction": 0.5,
}
_SPREAD_OPTIONS = {
    "objective": "quantile",
    "num_iterations": 25,
    "learning_rate": 0.12,
    "num_leaves": 12,
    "min_data_in_leaf": 100,
    "feature_fraction": 0.3,
}


@dataclass(frozen=True)
class Forest:
    """A trained `pooled` model. The trees are kept in LightGBM's text format.

    `blend` weights the simple guesses, and `medians` has the trees of each fold that correct it.
    `size_slopes` is the log-linear model of the errors' size. These names are stored with results.
    """

    layout: Layout
    blend: list[float]
    medians: list[str]
    size_slopes: list[float]
    spreads: list[str]
    """For each of `PROBABILITIES` but the median, its distance from the median."""
    longest_step: int
    series_count: int
    value_count: int

    def save(self) -> dict[str, Any]:
        """Return the model as dictionaries, lists, numbers and text."""
        return asdict(self)

    @classmethod
    def load(cls, saved: dict[str, Any]) -> Self:
        """Undo `save`."""
        fields: dict[str, Any] = saved | {"layout": Layout(**saved["layout"])}
        return cls(**fields)

    def median(self, rows: Rows) -> FloatArray:
        """Predict each row's median, less its level and over its scale."""
        blended = _clip_features(rows.guesses) @ np.array(self.blend)
        table = _table(rows, blended)
        return np.asarray(blended + np.mean([_predict(_parse(text), table) for text in self.medians], axis=0))

    def quantiles(self, rows: Rows) -> FloatArray:
        """Predict the quantiles in the unit of `median`, with a row for each of `PROBABILITIES`."""
        median = self.median(rows)
        table = _table(rows, median)
        distances = [_predict(_parse(text), table) for text in self.spreads]
        distances.insert(len(PROBABILITIES) // 2, np.zeros_like(median))
        # Beyond the steps of the training, errors grow as a random walk's do.
        learnt = replace(rows, steps=np.minimum(rows.steps, self.longest_step))
        sizes = _sizes(learnt, np.array(self.size_slopes)) * np.sqrt(rows.steps / learnt.steps)
        return np.asarray(median + sizes * np.array(distances))


def train_forest(sample: Sequence[TrainingSeries], horizon: int, count: int, seed: int) -> Forest | None:
    """Train on about `count` examples of steps 1 to `horizon`, or give None if there are too few."""
    if not sample:
        return None
    histories = [series.cleaned.history for series in sample]
    layout = Layout.of(histories, [series.attributes for series in sample])
    examples = draw_examples(sample, layout, horizon, count)
    if examples is None or len(examples.outcomes) < FEWEST_EXAMPLES or np.ptp(examples.times) == 0:
        return None
    rows = examples.rows
    outcomes = examples.outcomes.clip(-_MOST_SCALES, _MOST_SCALES)
    guesses = _clip_features(rows.guesses)
    blend = _least_absolute_deviations(guesses, outcomes)

    expected = guesses @ blend
    table = _table(rows, expected)
    data = _dataset(table, outcomes - expected, rows, seed)
    folds = _folds(examples, horizon)
    medians = []
    for fold in range(_FOLDS):
        medians.append(_train(_MEDIAN_OPTIONS, data.subset(np.flatnonzero(folds != fold)), seed))
        expected[folds == fold] += _predict(medians[-1], table[folds == fold])

    errors = outcomes - expected
    size_slopes = _fit_sizes(rows, errors)
    data = _dataset(_table(rows, expected), errors / _sizes(rows, size_slopes), rows, seed)
    spreads = [_train(_SPREAD_OPTIONS | {"alpha": p}, data, seed) for p in PROBABILITIES.tolist() if p != 0.5]
    return Forest(
        layout,
        blend.tolist(),
        [booster.model_to_string() for booster in medians],
        size_slopes.tolist(),
        [booster.model_to_string() for booster in spreads],
        longest_step=int(rows.steps.max()),
        series_count=len(sample),
        value_count=sum(int(np.count_nonzero(~np.isnan(history.values))) for history in histories),
    )


def _clip_features(guesses: FloatArray) -> FloatArray:
    """Put zero for what is not finite, and cut off the extremes, so that a linear model can take them."""
    return np.where(np.isfinite(guesses), guesses, 0.0).clip(-_MOST_SCALES, _MOST_SCALES)


def _least_absolute_deviations(guesses: FloatArray, outcomes: FloatArray) -> FloatArray:
    """Fit a ridge regression on absolute errors, by reweighted least squares."""
    penalty = _RIDGE * len(outcomes) * np.eye(guesses.shape[1])
    weights = 1 / (1 + np.abs(guesses).max(axis=1))
    for _ in range(_REWEIGHTINGS):
        weighted = guesses.T * weights
        blend: FloatArray = np.linalg.solve(weighted @ guesses + penalty, weighted @ outcomes)
        weights = 1 / np.maximum(np.abs(outcomes - guesses @ blend), _SMALL_ERROR)
    return blend


def _fit_sizes(rows: Rows, errors: FloatArray) -> FloatArray:
    """Regress the logarithm of each error's size on what it grows with."""
    sizes = _size_table(rows)
    penalty = _SIZE_RIDGE * len(errors) * np.eye(sizes.shape[1])
    logs = np.log(np.abs(errors) + _TINY_ERROR)
    return np.asarray(np.linalg.solve(sizes.T @ sizes + penalty, sizes.T @ logs))


def _size_table(rows: Rows) -> FloatArray:
    """Return the columns of the model of the errors' size."""
    return np.column_stack([np.log(rows.steps), _clip_features(rows.sizes)])


def _sizes(rows: Rows, slopes: FloatArray) -> FloatArray:
    """Predict the size of each row's error."""
    return np.asarray(np.exp(np.minimum(_size_table(rows) @ slopes, np.log(_MOST_SCALES))))


def _folds(examples: Examples, horizon: int) -> np.ndarray:
    """Assign each example to a fold, in blocks of time.

    The errors of neighbouring times go together, in any series.
    """
    times, ranks = np.unique(examples.times, return_inverse=True)
    block = max(1, min(horizon // 2, len(times) // _FEWEST_BLOCKS))
    return ranks // block % _FOLDS


def _table(rows: Rows, expected: FloatArray) -> np.ndarray:
    """Make LightGBM's table, with the categorical columns first and what is expected so far last."""
    table = np.column_stack([rows.labels, rows.guesses, rows.others, expected])
    return np.ascontiguousarray(table.clip(-1e30, 1e30), np.float32)


def _dataset(table: np.ndarray, outcomes: FloatArray, rows: Rows, seed: int) -> Any:
    """Bin a table for training. Its first columns are categorical, one for each of the rows' labels."""
    labels = list(range(rows.labels.shape[1]))
    options = _COMMON_OPTIONS | {"seed": seed}
    return _lightgbm().Dataset(table, outcomes, categorical_feature=labels, params=options).construct()


def _train(options: dict[str, Any], data: Any, seed: int) -> "Booster":
    checkpoint()
    booster: Booster = _lightgbm().train(_COMMON_OPTIONS | options | {"seed": seed}, data)
    return booster


@lru_cache(maxsize=128)
def _parse(text: str) -> "Booster":
    """Read trees from their text. Every chunk of a job needs the same ones, so a process does it once."""
    booster: Booster = _lightgbm().Booster(model_str=text)
    return booster


def _predict(booster: "Booster", table: np.ndarray) -> FloatArray:
    return np.asarray(booster.predict(table, num_threads=1))


def _lightgbm() -> Any:
    """Import LightGBM on first use: after the fork, and so that no other job needs its OpenMP library."""
    try:
        import lightgbm
    except OSError as error:
        raise InputError(
            "lightgbm_unavailable",
            "LightGBM could not load its OpenMP library on the worker. Install it there, with "
            "`apt-get install libgomp1`, `dnf install libgomp` or `brew install libomp`.",
        ) from error
    return lightgbm
