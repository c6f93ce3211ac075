"""Each kind's estimate of its result, against the bytes that a job really keeps."""

import numpy as np
import pytest
import zstandard

from app.admission.rules import rules_for
from app.calendar.frequency import Frequency
from app.calendar.panel import Panel
from app.calendar.timeline import Calendar
from app.schemas.kinds import KINDS
from worker.runtime.rehearsal import rehearse

COUNT = 12
LENGTH = 240
NAIVE = {"name": "naive"}
CASES = [
    ("clusterings", {}),
    ("clusterings", {"distance": {"name": "euclidean"}}),
    ("densities", {}),
    ("densities", {"horizon": 100, "paths": 50, "thresholds": [1, 2]}),
    ("forecasts", {"model": NAIVE}),
    ("forecasts", {"model": NAIVE, "horizon": 500, "levels": [50], "quantiles": [0.1, 0.2, 0.7]}),
    ("backtests", {"models": [NAIVE]}),
    ("backtests", {"models": [NAIVE], "include_forecasts": True, "origins": 10}),
    ("descriptions", {}),
    ("descriptions", {"max_lag": 100}),
    ("decompositions", {"periods": [12]}),
    ("segmentations", {}),
    ("segmentations", {"max_k": 60}),
    ("classifications", {}),
    ("transforms", {"steps": [{"name": "difference"}]}),
    ("transforms", {"steps": [{"name": "resample", "frequency": "P1Y"}]}),
    ("representations", {}),
    ("representations", {"method": {"name": "haar", "energy": 1}}),
    ("representations", {"method": {"name": "sax"}}),
    ("anomalies", {}),
    ("anomalies", {"include_scores": True}),
    ("events", {"event_times": ["1978-05", "1984-10"], "periods": []}),
    ("discords", {"include_profile": True}),
    ("motifs", {}),
]


def monthly_sales():
    rng = np.random.default_rng(0)
    values = 500 + 5 * rng.normal(size=(COUNT, LENGTH)).cumsum(axis=1)
    values += 40 * np.sin(np.pi * np.arange(LENGTH) / 6)
    values[:, [100, 177]] += 80
    return Panel.packed(
        [f"s{i}" for i in range(COUNT)],
        [LENGTH] * COUNT,
        values.round().ravel(),
        calendar=Calendar(Frequency("month"), precision="D"),
        attributes=[{"label": "ab"[i % 2]} if i < 10 else {} for i in range(COUNT)],
    )


def kept_bytes(kind, spec, panel):
    _, job = rehearse(kind, spec, panel)
    return b"".join(item for items in job.results._added.values() for item in items)


def test_every_kind_has_a_case():
    assert {kind for kind, _ in CASES} == set(KINDS)


@pytest.mark.parametrize(("kind", "options"), CASES)
def test_an_estimate_is_near_the_truth_and_never_twice_it(kind, options):
    spec = KINDS[kind].spec.model_validate(options)
    panel = monthly_sales()
    kept = kept_bytes(kind, spec, panel)
    size = rules_for(spec).result_size(spec, panel, {})
    assert 0.4 < size.plain_bytes() / len(kept) < 1.6
    assert size.compressed_bytes() / len(zstandard.compress(kept)) < 1.3
