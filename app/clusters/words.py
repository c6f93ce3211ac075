"""What a clustering compared, and where a cluster's members lie, as results and charts write it."""

from collections.abc import Mapping
from typing import Any

from app.calendar.frequency import Frequency
from app.words import TURNS_NEGATIVE, amount, duration, earlier_by


def what_was_compared(distance: Mapping[str, Any], frequency: Frequency | None) -> str:
    """Say what the series were grouped by, in words that follow "by". `distance` is the result's."""
    if distance["name"] == "precomputed":
        return "the given distances"
    if distance["name"] != "forecast_density":
        return f"their {distance['name']} distance"
    horizon = distance["horizon"]
    window = distance.get("window", 1)
    base_lag = distance.get("base_lag", horizon)
    steps = duration(window, frequency).removeprefix("1 ")
    ahead = duration(horizon, frequency)

    if window == 1:
        future = f"{ahead} ahead"
    elif window == horizon:
        future = f"over the next {steps}"
    else:
        future = f"over the {steps} ending {ahead} ahead"
    if distance["compare"] == "level":
        return f"their forecast {'level' if window == 1 else 'total'} {future}"
    if base_lag == horizon:
        base = "the last value" if window == 1 else f"the last {steps}"
    else:
        base = f"the same {steps} {earlier_by(base_lag, frequency)}"
    return f"their forecast {distance['compare']} {future}, against {base}"


def amounts_between(low: float, high: float, compare: str) -> str:
    """Write a range of forecasts, as `−2.0% to +14%`. Ends that read the same are written once."""
    if compare == "growth" and low < TURNS_NEGATIVE <= high:
        return f"{amount(high, compare)} or lower, some turning negative"
    return " to ".join(dict.fromkeys(amount(end, compare) for end in (low, high)))
