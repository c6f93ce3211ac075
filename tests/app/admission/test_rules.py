import pkgutil

import numpy as np

from app.admission import kinds
from app.admission.rules import rules_for
from app.calendar.panel import Panel
from app.schemas.jobs import JobResult, JobSpec
from app.schemas.kinds import KINDS, Kind


class RangeSpec(JobSpec):
    """A kind that has no file in `app/admission/kinds`."""


def test_each_file_of_rules_is_named_after_a_kind():
    """A misspelt one would never be found, and its kind would be admitted unchecked."""
    assert {module.name for module in pkgutil.iter_modules(kinds.__path__)} <= KINDS.keys()


def test_a_kind_without_rules_is_admitted_at_a_cost_that_grows_with_its_input(monkeypatch):
    monkeypatch.setitem(KINDS, "ranges", Kind("ranges", "range", "measure_ranges", RangeSpec, JobResult, "?"))
    spec = RangeSpec()
    short, long = (Panel.packed(["a"], [length], np.zeros(length)) for length in (10, 10_000))
    rules = rules_for(spec)
    rules.check(spec, long, {})
    assert rules.completed(spec, {}) is spec
    assert not rules.companions(spec, {})
    assert 0 < rules.cost(spec, short, {}).seconds < rules.cost(spec, long, {}).seconds < 1
