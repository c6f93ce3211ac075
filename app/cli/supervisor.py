"""`morrow serve`: the API, a worker and the embedded server, kept running and stopped together."""

import os
import signal
import sys
import time
from contextlib import closing, suppress
from http.client import HTTPConnection, HTTPException
from importlib import import_module
from pathlib import Path
from threading import Event, Thread

from app.cli.child_process import ChildProcess
from app.cli.embedded import Embedded, default_data_dir
from app.cli.listening import listen, url_of
from app.settings import settings
from app.startup import REFUSED, check_settings, refuse

# -P keeps the current folder, which may hold the user's own app.py or worker/, off the import path.
_PYTHON = [sys.executable, "-P", "-m"]
_TRIES_TO_START = 4


def supervise(host: str, port: int, data_dir: Path | None, workers: int, demo: bool) -> None:
    """Run the service until a signal stops it, and start again any of its processes that dies."""
    check_settings()
    # The port is held here, so requests wait for an API that is being restarted, and are not turned away.
    listener = listen(host, port)
    embedded = None
    os.environ.setdefault("MORROW_LOG_LEVEL", "warning")
    if settings().redis_url is None:
        data_dir = (data_dir or settings().data_dir or default_data_dir()).expanduser().resolve()
        embedded = Embedded(data_dir)
        os.environ.update(MORROW_REDIS_URL=embedded.url, MORROW_DATA_DIR=str(data_dir))
    elif data_dir is not None:
        refuse("--data-dir is for the embedded server, and MORROW_REDIS_URL names another. Give one of them.")
    port_held = listener.fileno()
    children = [
        ChildProcess("The API", [*_PYTHON, "app.cli.main", "api", "--socket", str(port_held)], [port_held]),
        ChildProcess("The worker", [*_PYTHON, "worker", str(workers)]),
    ]
    stopping = Event()
    ready = Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # As under nohup.
            signal.signal(number, lambda *_: stopping.set())
    where = f"Data is kept in {data_dir}." if embedded else "Data is kept in MORROW_REDIS_URL."
    Thread(target=_greet, args=[url_of(listener), where, ready, demo], daemon=True).start()
    try:
        while not stopping.is_set():
            for child in [embedded.process, *children] if embedded else children:
                _tend(child, embedded, ready.is_set())
            if embedded:
                embedded.tend_disk()
            time.sleep(0.1)
    finally:
        listener.close()
        for group in (children, [embedded.process] if embedded else []):
            for child in group:
                child.ask_to_stop()
            for child in group:
                child.wait_until_stopped()
        if embedded:
            embedded.close()


def _tend(child: ChildProcess, embedded: Embedded | None, was_ready: bool) -> None:
    """Start a child that is not running, or end the program if it has refused to start or cannot."""
    if (status := child.exit_status()) is not None:
        if status == REFUSED:
            sys.exit(REFUSED)
        see = "The lines above say why."
        if embedded and child is embedded.process:
            embedded.tend_disk(died=True)
            see = f"See {embedded.log}."
        if not was_ready and child.quick_deaths >= _TRIES_TO_START:
            refuse(f"{child.name} does not start. {see}")
        print(f"morrow: {child.name} stopped with status {status}, and is being restarted.", file=sys.stderr)
    if child.is_due():
        child.start()


def _greet(url: str, where: str, ready: Event, demo: bool) -> None:
    """Wait until the service is ready, say where it is, and run the demo if that was asked for."""
    if demo:  # Now, and not once the children are ready and would wait for it.
        import_module("app.cli.demo")
    while not _is_ready(url):
        time.sleep(0.05)
    ready.set()
    print(
        f"Morrow is serving at {url}, with its API described at {url}/docs\n{where} Ctrl-C stops it.",
        flush=True,
    )
    if demo:
        _run_demo(url)


def _is_ready(url: str) -> bool:
    """Ask `/readyz`. It uses the standard library, since httpx is slow to import."""
    with suppress(OSError, HTTPException), closing(HTTPConnection(url.removeprefix("http://"))) as api:
        api.request("GET", "/readyz")
        return api.getresponse().status == 200
    return False


def _run_demo(url: str) -> None:
    from app.cli.demo import run_demo

    keys = settings().api_keys
    run_demo(url, keys[0].get_secret_value().partition(":")[2] if keys else None)
