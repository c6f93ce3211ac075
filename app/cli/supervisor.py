"""`morrow serve`: the API, a worker and the embedded server, kept running and stopped together."""

import os
import signal
import sys
import time
from pathlib import Path
from threading import Event, Thread

import httpx

from app.cli.demo import run_demo
from app.cli.embedded import Embedded, default_data_dir
from app.cli.parts import Part
from app.cli.startup import REFUSED, listen, refuse, url_of
from app.settings import settings

# -P keeps the current folder, which may hold the user's own app.py or worker/, off the import path.
_MORROW = [sys.executable, "-P", "-m", "app.cli.main"]
_TRIES_TO_START = 4


def supervise(host: str, port: int, data_dir: Path | None, workers: int, demo: bool) -> None:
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
    parts = [
        Part("The API", [*_MORROW, "api", "--socket", str(listener.fileno())], [listener.fileno()]),
        Part("The worker", [*_MORROW, "worker", "--workers", str(workers)]),
    ]
    stopping, ready = Event(), Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # As under nohup.
            signal.signal(number, lambda *_: stopping.set())
    where = f"Data is kept in {data_dir}." if embedded else "Data is kept in MORROW_REDIS_URL."
    Thread(target=_greet, args=[url_of(listener), where, ready, demo], daemon=True).start()
    try:
        while not stopping.is_set():
            for part in [embedded.part, *parts] if embedded else parts:
                _tend(part, embedded, ready.is_set())
            if embedded:
                embedded.tend_disk()
            time.sleep(0.1)
    finally:
        listener.close()
        for group in (parts, [embedded.part] if embedded else []):
            for part in group:
                part.ask_to_stop()
            for part in group:
                part.wait_until_stopped()
        if embedded:
            embedded.close()


def _tend(part: Part, embedded: Embedded | None, was_ready: bool) -> None:
    if (status := part.exit_status()) is not None:
        if status == REFUSED:
            sys.exit(REFUSED)
        see = "The lines above say why."
        if embedded and part is embedded.part:
            embedded.tend_disk(died=True)
            see = f"See {embedded.log}."
        if not was_ready and part.quick_deaths >= _TRIES_TO_START:
            refuse(f"{part.name} does not start. {see}")
        print(f"morrow: {part.name} stopped with status {status}, and is being restarted.", file=sys.stderr)
    if part.is_due():
        part.start()


def _greet(url: str, where: str, ready: Event, demo: bool) -> None:
    keys = settings().api_keys
    headers = {"Authorization": "Bearer " + keys[0].get_secret_value().partition(":")[2]} if keys else {}
    with httpx.Client(base_url=url, headers=headers, timeout=90, trust_env=False) as client:
        while not ready.is_set():
            try:
                client.get("/readyz").raise_for_status()
                ready.set()
            except httpx.HTTPError:
                time.sleep(0.1)
        print(
            f"Morrow is serving at {url}, with its API described at {url}/docs\n{where} Ctrl-C stops it.",
            flush=True,
        )
        if demo:
            run_demo(client)
