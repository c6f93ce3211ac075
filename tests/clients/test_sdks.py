"""The programs in docs/guides/sdks.md, run with freshly generated clients against the live service."""

import re
import shutil
import subprocess

import pytest

from tests.clients.production import PRODUCTION
from tests.reference import ROOT
from tests.service.running import environment

PAGE = (ROOT / "docs" / "guides" / "sdks.md").read_text()
NODE_MODULES = ROOT / "openapi" / "typescript" / "node_modules"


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
    # The generator's environment has what the client needs, at the versions that it asks for.
    python = [ROOT / "openapi" / "python" / ".venv" / "bin" / "python", "-W", "error", "-c"]
    where = {"folder": client.parent, "url": service.url}
    check_output(succeed(*python, program("python"), "../production.csv", **where), api)
    job = api.job("forecasts", series=[{"id": "a", "values": [1, 2, 3]}], model={"name": "naive"})
    assert succeed(*python, DOWNLOADS, job["id"], **where).split() == [r"b'\xef\xbb\xbfi'", "b'PAR1'"]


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
