"""What the benchmarks share: a service to measure, a meter, and the report of the figures."""

import argparse
import fcntl
import platform
import re
import tempfile
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from threading import Event, Thread

import psutil
from llvmlite import binding as llvm

from benchmarks.headlines import write_headlines
from benchmarks.pages import INDEX, ROOT, write_section
from tests.service.running import Service


def parser(description, needs_data=False):
    """Make a parser of arguments with those that every benchmark takes: `--data`, `--write` and `--quick`."""
    arguments = argparse.ArgumentParser(description=description, allow_abbrev=False)
    arguments.add_argument("--data", type=Path, required=needs_data, help="the folder of public data sets")
    purpose = arguments.add_mutually_exclusive_group()
    purpose.add_argument("--write", action="store_true", help="put the figures in docs/benchmarks/")
    purpose.add_argument("--quick", action="store_true", help="only check that it runs, on a little data")
    return arguments


@contextmanager
def service(**settings):
    """Run a service with these settings in a temporary folder, for the length of the block."""
    with tempfile.TemporaryDirectory(prefix="morrow-") as folder, Service(folder, **settings) as running:
        yield running


def warm_up(running, kind, **spec):
    """Run a small job several times at once, so that every pool process has loaded its kernels."""
    for _ in range(2):
        for job in [running.client.submit(kind, **spec) for _ in range(4)]:
            job = running.client.finish(job)
            assert job["status"] == "succeeded", job["error"]


@dataclass
class Usage:
    """What the service used for some work."""

    cpu: float = 0
    """Seconds, of all the service's processes."""
    wall: float = 0
    peak_bytes: int = 0
    """Of all the service's processes together, with shared pages counted once."""


@contextmanager
def measured(running):
    """Measure what the service uses during the block. The `Usage` is complete once the block ends."""
    usage = Usage()
    done = Event()

    def watch_memory():
        while True:
            usage.peak_bytes = max(usage.peak_bytes, _total(running, _memory))
            if done.wait(0.25):
                return

    watcher = Thread(target=watch_memory)
    cpu = _total(running, _cpu)
    began = time.perf_counter()
    watcher.start()
    try:
        yield usage
    finally:
        usage.wall = time.perf_counter() - began
        usage.cpu = _total(running, _cpu) - cpu
        done.set()
        watcher.join()


def cpu_seconds(work):
    """Call `work()`, and return the CPU seconds that it took on all threads here, and its value."""
    began = time.process_time()
    value = work()
    return time.process_time() - began, value


def table(header, rows):
    """Write a Markdown table."""
    return "\n".join(
        "| " + " | ".join(map(str, row)) + " |" for row in [header, ["---"] * len(header), *rows]
    )


def report(options, title, text):
    """Print a section and, with `--write`, put it in place of the one with that title."""
    section = f"## {title}\n\n{text.strip()}\n\n{_machine()}\n\n"
    print(section)
    if options.write:
        # Benchmarks that run at the same time take turns, by a lock on the index.
        with (ROOT / INDEX).open() as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            write_section(ROOT, title, section)
            write_headlines(ROOT)


def _machine():
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()) if psutil.LINUX else None
    return (
        f"Machine: {psutil.cpu_count()} cores of {model[1] if model else platform.machine()} "
        f"(`{llvm.get_host_cpu_name()}`), "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB, {platform.system()}, "
        f"Python {platform.python_version()}."
    )


def _cpu(process):
    return sum(process.cpu_times()[:4])


def _memory(process):
    info = process.memory_full_info()
    return getattr(info, "pss", info.rss)


def _total(running, measure):
    total = 0
    for process in running.processes():
        with suppress(psutil.Error):
            total += measure(process)
    return total
