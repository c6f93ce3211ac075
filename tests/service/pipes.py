"""A simulated heating pipe, after figure 14.12 of Aggarwal's Data Mining (2015). A benchmark uses it too."""

import numpy as np

HOURS = 3000


def pipe(seed):
    """Hourly readings of four sensors, with the hours at which ruptures and sensor failures begin.

    A rupture drains pressure and heat together, over a few hours, until it is repaired. A failed sensor
    reads 0, which is further from normal than any rupture takes it.
    """
    rng = np.random.default_rng(seed)
    t = np.arange(HOURS)
    day = np.sin(2 * np.pi * t / 24)
    readings = {
        "pressure": 60 + 2 * day + 0.5 * rng.normal(size=HOURS),
        "temperature": 90 - 3 * day + 0.8 * rng.normal(size=HOURS),
        "vibration": 12 + 0.4 * rng.normal(size=HOURS),
        "outside": 15 + 6 * day + 0.2 * rng.normal(size=HOURS).cumsum(),
    }
    starts = rng.permutation(np.arange(200, HOURS - 100, 150)) + rng.integers(40, size=18)
    ruptures = np.sort(starts[:6])
    failures = np.sort(starts[6:])
    for start in ruptures:
        drained = rng.uniform(0.5, 1) * (1 - 0.5 ** np.arange(1, rng.integers(8, 30)))
        readings["pressure"][start : start + len(drained)] -= 30 * drained
        readings["temperature"][start + 1 : start + 1 + len(drained)] -= 35 * drained
    for sensor, start in zip([*readings] * 3, failures, strict=True):
        readings[sensor][start : start + rng.integers(1, 30)] = 0
    return readings, ruptures, failures


def hour(position):
    return str(np.datetime64("2024-01-01T00:00:00") + np.timedelta64(int(position), "h"))


def hit(starts, positions):
    """How many of the incidents that begin at `starts` have one of the positions in their first hours."""
    return sum(any(0 <= position - start <= 3 for position in positions) for start in starts)
