"""How well a model fitted: whether its one-step errors are white noise, and how much it explains.

The number of lags is that of `checkresiduals` in R's forecast package.
"""

import math
from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.describe.autocorrelation import acf
from worker.engine.describe.residual_tests import jarque_bera, ljung_box_of
from worker.engine.forecast.model import Fit
from worker.engine.prepare.gaps import count_present, trim_missing
from worker.engine.prepare.standardize import standardize

_LAGS_WITHOUT_SEASON = 10
_ERRORS_PER_LAG = 5
_LEAST_FREEDOM = 3
_SCORE_95 = 1.96


@dataclass(frozen=True)
class Checks:
    """Tests of a fit's one-step errors, in the API's names."""

    count: int
    mean: float
    lags: int
    correlation_bound: float
    outside_bound: int
    ljung_box_statistic: float
    ljung_box_p_value: float
    jarque_bera_p_value: float


def check_residuals(fit: Fit) -> Checks | None:
    """Test whether the one-step errors are white noise, and whether they are normal.

    Return None for a perfect fit, and where there are too few errors.
    """
    summary = fit.summary
    errors = fit.residuals
    terms = sum(c.name.rstrip("0123456789") in ("ar", "ma", "sar", "sma") for c in summary.coefficients)
    count = count_present(errors)
    wanted_lags = 2 * summary.period if summary.period else _LAGS_WITHOUT_SEASON
    lags = max(terms + _LEAST_FREEDOM, min(wanted_lags, round(count / _ERRORS_PER_LAG)))
    if count <= lags or summary.sigma2 == 0:
        return None
    # Mostly only the first errors are missing, and without gaps each test below takes its fast path.
    errors = trim_missing(errors)[0]
    moments = standardize(errors)
    if moments.constant:
        return None
    bound = _SCORE_95 / math.sqrt(count)
    correlations = acf(errors, lags)[1:]
    portmanteau = ljung_box_of(correlations, count, terms)
    return Checks(
        count=count,
        mean=moments.center,
        lags=lags,
        correlation_bound=bound,
        outside_bound=int(np.count_nonzero(np.abs(correlations) > bound)),
        ljung_box_statistic=portmanteau.statistic,
        ljung_box_p_value=portmanteau.p_value,
        jarque_bera_p_value=jarque_bera(errors).p_value,
    )


def r_squared(fit: Fit, values: FloatArray) -> float | None:
    """Return the share of the variance that the fit explains, or None if there is nothing to explain.

    That is 1 − mean(e²) / Var(y), over the positions that have an error (Aggarwal 2015, equation 14.16).
    """
    if not count_present(fit.residuals):
        return None
    used = ~np.isnan(fit.residuals)
    series = standardize(fit.summary.transform.apply(values[used]))
    if series.constant:
        return None
    errors = fit.residuals[used] / series.scale
    return 1 - float(errors @ errors) / len(errors)
