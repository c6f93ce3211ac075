"""What a statistical test returns."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Significance:
    """A test's statistic and p-value, and the number of lags that it used, if any."""

    statistic: float
    p_value: float
    lags: int | None = None
