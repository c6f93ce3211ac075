import inspect
from pathlib import Path

import pytest

from app.schemas.kinds import KINDS
from worker import jobs
from worker.runtime.job import ERRORS, Job
from worker.runtime.parts import job_module
from worker.runtime.rehearsal import rehearsal_panel, rehearse


@pytest.fixture
def stage_runners(monkeypatch):
    """The code of each named function of `worker.jobs` that is under way when a stage starts."""
    runners = set()
    spread = Job.spread

    def watched(*arguments):
        frame = inspect.currentframe()
        while frame := frame.f_back:
            code = frame.f_code
            if Path(code.co_filename).is_relative_to(jobs.__path__[0]) and code.co_name.isidentifier():
                runners.add(code)
        spread(*arguments)

    monkeypatch.setattr(Job, "spread", watched)
    return runners


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_every_rehearsal_runs_so_that_the_image_builds_and_names_its_stages(kind, stage_runners):
    for spec in job_module(kind.name).REHEARSALS:
        result, job = rehearse(kind.name, kind.spec.model_validate(spec), rehearsal_panel())
        assert isinstance(result, kind.result)
        assert job.results.count("series") > 0
        assert list(job.scratch[ERRORS]) == []
    # A reader learns from this paragraph of a docstring what a replay skips; see worker/runtime/job.py.
    assert [code for code in stage_runners if "Stages:" not in str(code.co_consts[0])] == []
