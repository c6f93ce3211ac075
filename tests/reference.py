"""Expected values from R, and the optional folder of public data."""

import json
import os
from functools import cache
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("MORROW_TEST_DATA", ROOT.parent / "shared" / "data"))


@cache
def reference(name):
    return json.loads((ROOT / "tests" / "fixtures" / f"{name}.json").read_text())


def r_series(name):
    """The values and the period of a data set that ships with R."""
    entry = reference("series")[name]
    return np.array(entry["values"], dtype=float), entry["period"]


def data_file(name):
    """A public data file. The test is skipped where the folder is absent."""
    if not (DATA / name).exists():
        pytest.skip(f"{name} is not in MORROW_TEST_DATA")
    return DATA / name
