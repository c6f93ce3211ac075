"""An object store for a benchmark, and sales to put in it."""

import tempfile
from contextlib import contextmanager

import numpy as np

from tests.service.s3 import S3Server, weed


@contextmanager
def s3_server():
    """Run SeaweedFS on loopback, in a temporary folder."""
    if not weed():
        raise SystemExit("This needs SeaweedFS. `scripts/install-programs` installs it with micromamba.")
    with tempfile.TemporaryDirectory(prefix="morrow-s3-") as folder, S3Server(folder) as server:
        yield server


def daily_sales(count, days):
    """Make Poisson counts about a wandering level, each series with a weekly season of its own."""
    rng = np.random.default_rng(0)
    sales = np.empty((count, days), np.int32)
    level = rng.lognormal(3, 1, count)
    strength = rng.uniform(0, 0.5, count)
    for day in range(days):
        level *= rng.lognormal(0, 0.02, count)
        sales[:, day] = rng.poisson(level * (1 + strength * np.sin(2 * np.pi * day / 7)))
    return sales
