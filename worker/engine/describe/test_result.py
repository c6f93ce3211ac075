"""What a statistical test returns."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TestResult:
    statistic: float
    p_value: float
    lags: int | None = None

    __test__ = False  # Not a test class, whatever pytest makes of the name.
