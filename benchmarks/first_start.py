"""From `morrow serve --demo` to the demo's result, with an empty compile cache and with a full one."""

import statistics
import tempfile
import time
from pathlib import Path

from benchmarks.harness import parser, report, table
from benchmarks.release import PROJECT, VERSION, released_code, service_of
from benchmarks.sizes import sized
from tests.service.running import until


def seconds_to_result(code, folder, precompile):
    """Start the code in a folder with `--demo`, and return the seconds until the demo has printed."""
    began = time.perf_counter()
    with service_of(code, folder, "--demo", precompile=precompile, cache_dir=folder / "cache") as running:
        until(lambda: "/dendrogram" in running.log, 600, "the demo")
        return time.perf_counter() - began


def row(name, ours, released):
    """Make a row of both versions' times, and their ratio."""
    return [name, f"{ours:.1f} s", f"{released:.1f} s", f"{ours / released:.2f}"]


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--rounds", type=int, default=sized(5, 1), help="later starts of each version")
    options = arguments.parse_args()
    with tempfile.TemporaryDirectory() as folder, released_code() as released:
        versions = [(PROJECT, Path(folder, "ours")), (released, Path(folder, "released"))]
        first = [seconds_to_result(*version, precompile=True) for version in versions]
        rounds = [
            [seconds_to_result(*version, precompile=False) for version in versions]
            for _ in range(options.rounds)
        ]
    later = map(statistics.median, zip(*rounds, strict=True))
    rows = [
        row("The first, with an empty compile cache", *first),
        row("A later one, with nothing compiling in the background", *later),
    ]
    report(
        options,
        "Starting",
        f"""
`benchmarks/first_start.py` takes the time on the clock from `morrow serve --demo` to the demo's result. Later
starts are run in turn with those of release {VERSION}, and their figure is the median of {options.rounds}.

{table(["Start", "Time", f"Release {VERSION}", "Ratio"], rows)}

A later start is mostly Python's imports, in the API and the worker at once, and then the loading of kernels.
""",
    )


if __name__ == "__main__":
    main()
