"""From `morrow serve --demo` to the demo's result, with an empty compile cache and with a full one."""

import tempfile
import time
from pathlib import Path

from benchmarks.harness import parser, report, table
from tests.service.running import Service, until


def seconds_to_result(folder, precompile):
    began = time.perf_counter()
    with Service(folder, "--demo", precompile=precompile, cache_dir=folder / "cache") as running:
        until(lambda: "/dendrogram" in running.log, 600, "the demo")
        return time.perf_counter() - began


def main():
    options = parser(__doc__).parse_args()
    with tempfile.TemporaryDirectory() as folder:
        first, later = (seconds_to_result(Path(folder), precompile) for precompile in (True, False))
    rows = [
        ("The first, with an empty compile cache", f"{first:.1f} s"),
        ("A later one, with nothing compiling in the background", f"{later:.1f} s"),
    ]
    text = "`first_start`: time on the clock from `morrow serve --demo` to the demo's result.\n\n"
    report(options, "Starting", text + table(["Start", "Time"], rows))


if __name__ == "__main__":
    main()
