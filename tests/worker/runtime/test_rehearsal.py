import pytest

from app.schemas.kinds import KINDS
from worker.runtime.job import ERRORS
from worker.runtime.parts import job_module
from worker.runtime.rehearsal import rehearsal_panel, rehearse


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_every_rehearsal_runs_so_that_the_image_builds(kind):
    for spec in job_module(kind.name).REHEARSALS:
        result, job = rehearse(kind.name, kind.spec.model_validate(spec), rehearsal_panel())
        assert isinstance(result, kind.result)
        assert job.results.count("series") > 0
        assert list(job.scratch[ERRORS]) == []
