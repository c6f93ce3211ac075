"""From `morrow serve --demo` to the demo's result, with an empty compile cache and with a full one."""

import tempfile
import time
from pathlib import Path

from benchmarks.harness import parser, report, table
from tests.service.running import Service, until


def seconds_to_result(folder, *, wait_for_all_kernels):
    began = time.perf_counter()
    with Service(folder, "--demo", precompile=True, cache_dir=folder / "cache") as running:
        until(lambda: "/dendrogram" in running.log, 600, "the demo")
        seconds = time.perf_counter() - began
        if wait_for_all_kernels:
            until(lambda: list(folder.glob("cache/compiled-*")), 900, "every kernel")
        return seconds, time.perf_counter() - began


def main():
    options = parser(__doc__).parse_args()
    with tempfile.TemporaryDirectory() as folder:
        first, compiled = seconds_to_result(Path(folder), wait_for_all_kernels=True)
        later, _ = seconds_to_result(Path(folder), wait_for_all_kernels=False)
    rows = [
        ("First start, with an empty compile cache", f"{first:.1f} s"),
        ("Later starts", f"{later:.1f} s"),
        ("Until every other kind is compiled too, in the background", f"{compiled:.0f} s"),
    ]
    text = (
        "`first_start`: time on the clock from `morrow serve --demo` to the demo's result, install aside.\n\n"
    )
    report(options, "Starting", text + table(["Start", "Time"], rows))


if __name__ == "__main__":
    main()
