"""The job commands as processes: on a terminal, under signals, and with a private service."""

import json
import os
import pty
import signal
import subprocess
import sys
from contextlib import suppress
from importlib.metadata import version

import psutil
import pytest

from tests.service.running import MORROW, Client, environment, until
from tests.service.workloads import chunked, state


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def test_the_version_comes_without_the_heavy_imports():
    command = [sys.executable, "-X", "importtime", *MORROW[1:], "--version"]
    done = subprocess.run(command, env=environment(), capture_output=True, text=True, check=True)
    assert done.stdout == f"morrow {version('morrow')}\n"
    imported = {line.split()[-1] for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"httpx", "pydantic", "numpy", "fastapi", "redis"}


def test_ctrl_c_under_the_progress_bar_cancels_the_job(api, service):
    spec = chunked(api, 640)
    screen, terminal = pty.openpty()
    with subprocess.Popen(
        [*MORROW, "run", "densities", "--spec", json.dumps(spec), "--keep"],
        env=environment(url=service.url) | {"TERM": "xterm"},
        stderr=terminal,
        # A shell's background jobs ignore Ctrl-C, and the tests may be one.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as command:
        os.close(terminal)
        shown = b""
        while b"Running" not in shown:
            shown += os.read(screen, 4096)
        command.send_signal(signal.SIGINT)
        with suppress(OSError):
            while more := os.read(screen, 4096):
                shown += more
        os.close(screen)
    assert command.returncode == 130
    assert b"The job was canceled." in shown
    (job,) = api.json("/v1/jobs", dataset_id=spec["dataset_id"])["items"]
    assert state(api, job)["status"] == "canceled"


@pytest.mark.parametrize("killed", [False, True])
def test_a_private_service_is_the_callers_alone_and_leaves_nothing(killed, folder, service, morrow):
    (temporary := folder / "tmp").mkdir()
    (folder / "app.py").write_text("raise SystemExit('the wrong module')")
    before = service.client.json("/v1/jobs", limit=1)["items"]
    with subprocess.Popen(
        [*MORROW, "forecast", "production.csv", "--model", "naive", "--horizon", "3000", "--json"],
        env=environment(redis_url=service.redis_url, precompile=True) | {"TMPDIR": str(temporary)},
        stdout=subprocess.PIPE,
    ) as command:
        # The result is more than a pipe holds, so the command now waits with its service running.
        assert command.stdout.peek(1)
        processes = psutil.Process(command.pid).children(recursive=True)
        assert not any(
            "rehearsal" in " ".join(process.cmdline()) for process in processes if not is_gone(process)
        )
        sockets = (each for process in processes for each in process.net_connections("tcp"))
        ((host, port),) = {each.laddr for each in sockets if each.status == psutil.CONN_LISTEN}
        assert host == "127.0.0.1"
        with Client(f"http://{host}:{port}") as stranger:
            assert stranger.get("/v1/jobs").status_code == 401
        assert (
            "MORROW_API_KEY" in morrow("forecast", "production.csv", "--url", f"{host}:{port}", status=4).err
        )
        assert list(temporary.iterdir())
        if killed:
            command.kill()
        else:
            assert len(json.load(command.stdout)["result"]["series"][3]["mean"]) == 3000
    assert command.returncode == (-signal.SIGKILL if killed else 0)
    until(lambda: all(map(is_gone, processes)), 60, "the private service to stop")
    assert list(temporary.iterdir()) == []
    assert service.client.json("/v1/jobs", limit=1)["items"] == before


def test_a_private_service_that_cannot_start_says_why(folder):
    done = subprocess.run(
        [*MORROW, "forecast", "production.csv"],
        env=environment(max_series="many"),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 4
    assert "MORROW_MAX_SERIES" in done.stderr
