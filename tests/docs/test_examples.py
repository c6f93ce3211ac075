"""Each page's `sh` blocks run as one shell session, and print what the `json` blocks after them show."""

import json
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from tests.docs.files import provide
from tests.docs.pages import PAGES, examples
from tests.docs.replies import correction, values_in
from tests.service.running import as_series, environment

# A block is left out if it holds one of these.
NOT_RUN = {
    r"^scripts/": "It installs, runs these tests or the benchmarks, or rewrites the checkout",
    r"^(pip|uv|docker|git) ": "It needs the network",
    r"morrow (serve|api|worker)": "It does not end; tests/service starts these",
    r"^openapi/generate": "tests/clients/test_sdks.py runs it",
}
LONGEST_WAIT = 60


def runnable(page):
    found = examples(PAGES[page])
    return [example for example in found if not re.search("|".join(NOT_RUN), example[0], re.MULTILINE)]


def run(blocks, service, folder):
    """The shell's outcome, and the jobs that it left, once they have ended."""
    api = service.client
    earlier = {job["id"] for job in api.json("/v1/jobs", limit=100)["items"]}
    script = "".join(f"{{\n{block}}} > .printed-{i}\n" for i, block in enumerate(blocks))
    script = script.replace("localhost:8000", service.url.removeprefix("http://"))
    shell = subprocess.run(
        ["bash", "-c", Path(__file__).with_name("reader.sh").read_text() + script],
        cwd=folder,
        env=environment(url=service.url) | {"PYTHON": sys.executable},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=900,
    )
    jobs = [job["id"] for job in api.json("/v1/jobs", limit=100)["items"] if job["id"] not in earlier]
    return shell, [api.finish(api.json(f"/v1/jobs/{id}") | {"result": None}) for id in jobs]


def check(found, service, folder):
    if not all(map(shutil.which, ["bash", "curl", "jq"])):
        pytest.skip("The examples need bash, curl and jq")
    blocks = [block for block, _ in found]
    figures = provide("".join(blocks), folder)
    shell, jobs = run(blocks, service, folder)
    assert shell.returncode == 0, shell.stderr
    for job in jobs:
        assert job["status"] == "succeeded", job["error"]
    false = []
    for i, (_, replies) in enumerate(found):
        printed = values_in((folder / f".printed-{i}").read_text(errors="replace"))
        for reply in replies:
            corrections = [correction(shown, printed, figures) for shown in values_in(reply, strict=True)]
            if any(is_false for is_false, _ in corrections):
                false += [f"The page shows\n{reply}but the service gives", *(text for _, text in corrections)]
    if false:
        raise AssertionError("\n".join(false))


@pytest.mark.parametrize("page", [page for page in PAGES if runnable(page)])
def test_the_examples_of_a_page(page, api, service, tmp_path):
    # While kernels compile, a job can outlast an example's `wait`. A reader would then try again.
    for tries_left in reversed(range(4)):
        start = time.monotonic()
        try:
            check(runnable(page), service, tmp_path)
            break
        except AssertionError:
            if not tries_left or time.monotonic() - start < LONGEST_WAIT:
                raise


def test_the_specs_beside_the_calls_of_other_tools(api):
    rows = re.findall(r"^\|.*\| `(\w+)` \| `(\{.*\})` \|", PAGES["coming-from.md"].read_text(), re.MULTILINE)
    assert len(rows) == PAGES["coming-from.md"].read_text().count("| `{") > 0
    rng = np.random.default_rng(0)
    t = np.arange(60)
    values = [50 + i * t / 10 + 5 * np.sin(np.pi * t / 6) + rng.normal(size=len(t)) for i in range(6)]
    series = [
        one | {"attributes": {"x": i, "y": i % 2}} for i, one in enumerate(as_series(values, start="2020-01"))
    ]
    for kind, spec in rows:
        job = api.job(kind, series=series, frequency="P1M", **json.loads(spec))
        assert job["status"] == "succeeded", (spec, job["error"])
        assert not {"option_ignored", "series_failed"} & {w["code"] for w in job["warnings"]}, spec


NAIVE = """curl 'localhost:8000/v1/forecasts?wait=60' -d '{"model": {"name": "naive"}, "horizon": 1,
  "series": [{"id": "a", "values": [1, 2, 3.14159]}]}'
"""


@pytest.mark.parametrize(
    ("block", "shown", "complaint"),
    [
        (NAIVE, '{"id": "a", "mean": [3.15]}', r'gives\s+{"id": "a", "mean": \[3.14\]}'),
        (NAIVE, '{"id": "a", "average": [3.14]}', r'gives\s+{"id": "a"}'),
        (NAIVE, '{"id": "a", "mean": [3.14, 3.14]}', "but the service gives"),
        (f"echo $({NAIVE.replace('horizon', 'steps')})\n", "{}", "invalid_request"),
        (
            NAIVE.replace('"horizon"', '"transform": "log", "horizon"').replace("[1", "[-1"),
            "{}",
            "not_positive",
        ),
    ],
    ids=["figure", "field", "length", "refusal", "failed job"],
)
def test_a_false_example_is_caught(block, shown, complaint, service, tmp_path):
    with pytest.raises(AssertionError, match=complaint):
        check([(block, [shown])], service, tmp_path)
