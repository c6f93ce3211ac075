"""What a statistical test returns."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Significance:
    statistic: float
    p_value: float
    lags: int | None = None
