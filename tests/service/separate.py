"""Redis servers, APIs and workers as separate processes, the way several machines run them."""

import os
import shutil
import signal
import socket
import subprocess
from contextlib import suppress

import pytest
from redis import Redis, RedisError

from tests.reference import ROOT
from tests.service.running import MORROW, Client, environment, until


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def redis_server():
    found = shutil.which("redis-server") or shutil.which("redis-server", path=ROOT / ".venv" / "bin")
    return found or pytest.skip("redis-server is not installed")


class Processes:
    """Starts each process in a group of its own, and ends them all when the block does."""

    def __init__(self, folder):
        self.folder = folder
        self._started = []
        self._clients = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for client in self._clients:
            client.close()
        for process in reversed(self._started):
            self.kill(process)

    def start(self, command, **settings):
        log_path = self.folder / f"{len(self._started)}.log"
        with log_path.open("w") as log:
            process = subprocess.Popen(
                list(map(str, command)),
                env=environment(**settings) | {"TMPDIR": str(self.folder)},
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        process.log = log_path.read_text
        self._started.append(process)
        return process

    def kill(self, process):
        if process.returncode is None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
        process.wait()

    def redis(self, *options, port=None, password=None, folder=None):
        """A redis-server on loopback, with a client as `.client` and its port as `.port`."""
        port = port or free_port()
        folder = folder or self.folder / f"redis-{port}"
        folder.mkdir(exist_ok=True)
        login = ["--requirepass", password, "--masterauth", password] if password else []
        process = self.start(
            [redis_server(), *options, "--bind", "127.0.0.1", "--port", port, "--dir", folder, *login]
        )
        process.port, process.client = port, Redis("127.0.0.1", port, password=password, protocol=2)
        self._clients.append(process.client)

        def answers():
            assert process.poll() is None, process.log()
            with suppress(RedisError):
                return process.client.ping()

        until(answers, what="redis-server")
        return process

    def api(self, url, **settings):
        port = free_port()
        process = self.start([*MORROW, "api", "--port", port], redis_url=url, **settings)
        process.client = Client(f"http://127.0.0.1:{port}")
        self._clients.append(process.client)
        return process

    def worker(self, url, **settings):
        return self.start([*MORROW, "worker", "--workers", 1], redis_url=url, **settings)
