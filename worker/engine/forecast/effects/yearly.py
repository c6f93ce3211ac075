"""A smooth yearly season in daily values, from as little as a year and a quarter.

A level that wanders makes waves of its own. So the season is believed only as far as the level's monthly
moves have repeated those of a year before.
"""

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.forecast.effects.features import Days, year_features
from worker.engine.forecast.effects.regression import Filter, Term

_DAYS_OF_A_MOVE = 28
_FEWEST_REPEATED_MOVES = 3
# The correlation between moves a year apart must be this many standard errors.
_LEAST_SCORE = 2.5


def yearly_terms(values: FloatArray, days: Days, filter_: Filter) -> list[Term]:
    """Fit yearly waves to the monthly moves of the level, or return none if those have not repeated."""
    step = float(np.mean(np.diff(days.first)))
    span = round(_DAYS_OF_A_MOVE / step)
    year = round(365.25 / step)
    if len(values) < year + (_FEWEST_REPEATED_MOVES + 1) * span:
        return []
    waves = year_features(days)
    rows = np.array(
        [values - filter_.season(values[None])[0], *(wave.values[: len(values)] for wave in waves)]
    )
    levels = filter_.level(rows)
    moves = levels[:, span:] - levels[:, :-span]
    is_known = filter_.level(np.ones((1, len(values))))[0] > 0.5
    is_known = is_known[span:] & is_known[:-span]
    pairs = is_known[year:] & is_known[:-year]
    repeats = np.count_nonzero(pairs) / span
    if repeats < _FEWEST_REPEATED_MOVES:
        return []

    x = np.vstack([moves[1:], np.ones(moves.shape[1])])
    coefficients = np.linalg.lstsq(x[:, is_known].T, moves[0, is_known], rcond=None)[0]
    own = moves[0] - coefficients[-1]
    later = own[year:][pairs]
    earlier = own[:-year][pairs]
    correlation = float(2 * later @ earlier / (later @ later + earlier @ earlier or 1.0))
    if np.arctanh(np.clip(correlation, 0, 0.999)) * np.sqrt(repeats) < _LEAST_SCORE:
        return []
    # The mean of several years is surer than one (Spearman and Brown).
    years = len(values) / year
    share = years * correlation / (1 + (years - 1) * correlation)
    return [Term(wave, share * float(c), 0.0) for wave, c in zip(waves, coefficients[:-1], strict=True)]
