"""The programs in docs/guides/sdks.md, run with freshly generated clients against the live service."""

import json
import re
import shutil
import subprocess
from importlib import metadata

import jsonschema_rs
import pytest

from tests.clients.production import PRODUCTION
from tests.contract.releases import RELEASES
from tests.reference import ROOT
from tests.service.running import environment

PAGE = (ROOT / "docs" / "guides" / "sdks.md").read_text()
NODE_MODULES = ROOT / "openapi" / "typescript" / "node_modules"
SDK_PYTHON = ROOT / "openapi" / "python" / ".venv" / "bin" / "python"
"""The generator's environment has what the client needs, at the versions that it asks for."""


def succeed(*command, folder, **settings):
    done = subprocess.run(
        list(map(str, command)), cwd=folder, env=environment(**settings), capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "warn" not in (done.stdout + done.stderr).lower(), done.stdout + done.stderr
    return done.stdout


def generate(language, api, folder):
    (folder / "openapi.json").write_bytes(api.get("/openapi.json").content)
    (folder / "production.csv").write_text(PRODUCTION)
    succeed(ROOT / "openapi" / "generate", "-s", "openapi.json", "-o", ".", language, folder=folder)
    return folder / language


def program(language):
    (text,) = re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)
    return text


def check_output(output, api):
    read, *lines, refusal = output.splitlines()
    assert read == "4 series from 2021-01-01"
    groups = dict(line.split(" is in group ") for line in lines[:4])
    assert groups["north"] == groups["east"] != groups["south"] == groups["west"]
    spec = {"dataset_id": api.upload(PRODUCTION)["id"], "horizon": 3, "model": {"name": "theta"}}
    forecasts = api.result("forecasts", **spec)["series"]
    assert lines[4:] == [f"{series['id']} on 2024-03-01: {series['mean'][2]:.1f}" for series in forecasts]
    assert refusal == "422 invalid_request at /horizon"


def operations(api):
    paths = api.json("/openapi.json")["paths"]
    return {operation["operationId"] for path in paths.values() for operation in path.values()}


def node_version():
    found = shutil.which("node") and shutil.which("npm") and succeed("node", "--version", folder=ROOT)
    return tuple(map(int, re.findall(r"\d+", found or "")))


DOWNLOADS = """
import os, sys
from morrow_client import Client
from morrow_client.api.jobs import export_job

client = Client(os.environ["MORROW_URL"])
for format in ("csv", "parquet"):
    print(export_job.sync(sys.argv[1], client=client, format_=format).payload.read(4))
client.get_httpx_client().close()
"""


def test_python(api, service, tmp_path):
    client = generate("python", api, tmp_path) / "morrow_client"
    assert {path.stem for path in client.glob("api/*/[a-z]*.py")} == operations(api)
    python = [SDK_PYTHON, "-W", "error", "-c"]
    where = {"folder": client.parent, "url": service.url}
    check_output(succeed(*python, program("python"), "../production.csv", **where), api)
    job = api.job("forecasts", series=[{"id": "a", "values": [1, 2, 3]}], model={"name": "naive"})
    assert succeed(*python, DOWNLOADS, job["id"], **where).split() == [r"b'\xef\xbb\xbfi'", "b'PAR1'"]


def faults_in(reply, schema):
    """List what a reply has that the release's schema does not allow, such as a new value of a choice."""
    operations = {one["operationId"]: one for path in schema["paths"].values() for one in path.values()}
    responses = operations[reply["operation"]]["responses"]
    declared = responses.get(str(reply["status"])) or responses[f"{reply['status'] // 100}XX"]
    if reply["body"] is None:
        return []
    allowed = declared["content"][reply["type"]]["schema"] | {"components": schema["components"]}
    errors = jsonschema_rs.Draft202012Validator(allowed).iter_errors(reply["body"])
    return [f"{reply['operation']} at {error.instance_path}: {error.message[:300]}" for error in errors]


@pytest.mark.parametrize("version", [one for one in RELEASES if one != metadata.version("morrow")])
def test_the_sdk_of_a_release_reads_every_reply(version, api, service, tmp_path):
    schema = json.loads(RELEASES[version].read_text())
    succeed(ROOT / "openapi" / "generate", "-s", RELEASES[version], "-o", ".", "python", folder=tmp_path)
    shutil.copy(ROOT / "tests" / "clients" / "released_program.py", tmp_path / "python")
    command = [SDK_PYTHON, "released_program.py", RELEASES[version], service.url]
    done = subprocess.run(command, cwd=tmp_path / "python", capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    replies = [json.loads(line) for line in done.stdout.splitlines()]
    called = {reply["operation"] for reply in replies}
    assert called == {one["operationId"] for path in schema["paths"].values() for one in path.values()}
    assert [fault for reply in replies for fault in faults_in(reply, schema)] == []


def test_a_new_choice_deep_in_a_reply_is_seen(api):
    schema = json.loads(RELEASES["0.1.0"].read_text())
    job = api.job("densities", series=[{"id": "a", "values": [1, 2, 4, 3]}])
    reply = {"operation": "get_density_job", "status": 200, "type": "application/json", "body": job}
    assert faults_in(reply, schema) == []
    job["result"]["series"][0]["model"]["bootstrap"] = "newer"
    assert faults_in(reply, schema) != []


# tsc fails if one of these lines compiles, as it would were the types `any`.
MISTAKES = """
export async function mistakes() {
  // @ts-expect-error
  await morrow.forecastSeries({ body: { model: { name: "no such model" } } });
  // @ts-expect-error
  forecast.result?.series[0].cluster;
  // @ts-expect-error
  error?.message;
}
"""


def test_typescript(api, service, tmp_path):
    if node_version() < (20, 19):
        pytest.skip("The TypeScript client needs Node 20.19 or later, and npm")
    generate("typescript", api, tmp_path).rename(tmp_path / "morrow")
    methods = re.findall(
        r"^export const (\w+)", (tmp_path / "morrow" / "sdk.gen.ts").read_text(), re.MULTILINE
    )
    assert {re.sub("[A-Z]", r"_\g<0>", name).lower() for name in methods} == operations(api)
    (tmp_path / "package.json").write_text('{"type": "module"}')
    (tmp_path / "node_modules").symlink_to(NODE_MODULES)
    (tmp_path / "example.ts").write_text(program("ts") + MISTAKES)
    arguments = re.search(r"^npx tsc (--strict .*)", PAGE, re.MULTILINE)[1].split()
    succeed(NODE_MODULES / ".bin" / "tsc", *arguments, folder=tmp_path)
    check_output(succeed("node", "example.js", "production.csv", folder=tmp_path, url=service.url), api)


def test_the_page_names_methods_that_exist(api):
    table = "".join(re.findall(r"^\|.*", PAGE, re.MULTILINE))
    named = set(re.findall(r"`(\w+)`", table))
    assert len(named) > 14
    assert named <= operations(api)


def test_the_lock_files_name_no_registry():
    assert '"resolved"' not in (NODE_MODULES.parent / "package-lock.json").read_text()
    assert "://" not in (ROOT / "openapi" / "python" / "requirements.txt").read_text()
