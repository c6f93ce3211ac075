"""Information criteria, by which models of one series are compared. k counts the variance too."""

import math
from typing import Any

import numpy as np

from worker.engine.arrays import FloatArray


def penalty(criterion: str, k: int, n: int) -> float:
    """Return what the criterion adds to −2·loglik, for k parameters and n innovations."""
    if criterion == "aicc":
        return 2 * k * n / (n - k - 1) if n > k + 1 else math.inf
    return k * math.log(n) if criterion == "bic" else 2.0 * k


def criteria(deviance: float, k: int, n: int) -> dict[str, Any]:
    """Return the log-likelihood and each criterion, from −2·loglik. Too few values have no AICc."""
    scores = {name: deviance + penalty(name, k, n) for name in ("aic", "aicc", "bic")}
    return {"loglik": -deviance / 2} | {name: score for name, score in scores.items() if score < math.inf}


def gaussian_criteria(residuals: FloatArray, log_determinant: float, sigma: float, k: int) -> dict[str, Any]:
    """Return the `criteria` of normal residuals at the best variance. A perfect fit has none.

    `log_determinant` is the sum of the logs of the residuals' relative variances. `sigma` is their rough
    size, which keeps the squares from overflowing.
    """
    n = len(residuals)
    if not (sigma > 0 and (squares := float(np.square(residuals / sigma).sum())) > 0):
        return {}
    deviance = n * (math.log(2 * math.pi * squares / n) + 2 * math.log(sigma) + 1) + log_determinant
    return criteria(deviance, k, n)
