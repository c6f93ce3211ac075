"""schemathesis over the whole API: no request gets a 500, and every reply fits the schema."""

import os
from contextlib import suppress

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis.errors import Unsatisfiable
from schemathesis.core.control import SkipTest
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from app.schemas.kinds import KINDS
from tests.reference import ROOT
from tests.service.running import Service
from tests.service.workloads import open_stream, walks

CHECKS = [
    schemathesis.checks.not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_schema_conformance,
]
CONFIG = schemathesis.Config.from_dict({"seed": 0})
FEW = settings(
    max_examples=int(os.environ.get("EXAMPLES", 6)),
    suppress_health_check=list(HealthCheck),
    phases=[Phase.generate],
)
schema = schemathesis.openapi.from_path(ROOT / "openapi" / "openapi.json", config=CONFIG)


@pytest.fixture(scope="module")
def target(tmp_path_factory):
    """A service that refuses long jobs, with a dataset and a finished job for generated requests to reach."""
    with Service(
        tmp_path_factory.mktemp("generated"), max_job_seconds=600, max_horizon=200, max_replicates=2000
    ) as service:
        api = service.client
        service.dataset = api.dataset(walks(5, 30), "P1M", start="2020-01-01")
        service.job = api.job("clusterings", dataset_id=service.dataset)["id"]
        service.stream = open_stream(api, walks(3)).rpartition("/")[2]
        yield service


def aim_at_real_data(case, target):
    """Random ids find nothing. Most requests are given real ones, so that they get past the look-up."""
    name = case.path.removeprefix("/v1/")
    if name in KINDS and isinstance(case.body, dict):
        case.query = {"wait": 60}
        if case.body.get("series") is None:
            ids_and_times = ("frequency", "series_ids", "start", "end", "webhook_url", "timeout_seconds")
            case.body = {k: v for k, v in case.body.items() if k not in ids_and_times} | {
                "dataset_id": target.dataset
            }
    if case.method != "DELETE" and case.path_parameters:
        real = {"dataset_id": target.dataset, "job_id": target.job, "stream_id": target.stream}
        case.path_parameters = {name: real.get(name, value) for name, value in case.path_parameters.items()}


@pytest.mark.parametrize(
    "operation", [each.ok() for each in schema.get_all_operations()], ids=lambda op: op.label
)
def test_generated_requests(operation, target):
    """EXAMPLES sets how many valid requests, and how many invalid ones, each operation gets."""
    answered = []

    def send(case):
        aim_at_real_data(case, target)
        response = case.call_and_validate(base_url=target.url, checks=CHECKS, timeout=120)
        assert b'"internal_error"' not in response.content, target.log[-3000:]
        answered.append(response.status_code)

    # Any text is a valid id, so only a body or a query can be invalid.
    can_be_invalid = len(operation.body) or len(operation.query)
    for mode in schemathesis.GenerationMode if can_be_invalid else [schemathesis.GenerationMode.POSITIVE]:
        with suppress(Unsatisfiable, SkipTest):
            FEW(given(case=operation.as_strategy(generation_mode=mode))(send))()
    assert answered
