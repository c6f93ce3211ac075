"""The size of a benchmark: the full one, or with `--quick` one that only shows that it still runs."""

import sys

IS_QUICK = "--quick" in sys.argv[1:]


def sized(full, quick):
    """Choose between a count or a list for the real measurement, and a small one for `--quick`."""
    return quick if IS_QUICK else full
