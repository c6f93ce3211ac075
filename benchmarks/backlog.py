"""Many large jobs posted at once to two processes, with small jobs in between."""

import time
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import numpy as np

from benchmarks.harness import parser, report, service, table, warm_up
from benchmarks.sizes import sized
from tests.service.workloads import SMALL, chunked

PROCESSES = 2
CLIENTS = 8
TIMEOUT_SECONDS = 20
SMALL_JOB_EVERY = 0.5


def moment(job, name):
    """Return one of a job's times, such as `created`, in seconds."""
    return datetime.fromisoformat(job[f"{name}_at"]).timestamp()


def lifetime(job):
    """Return the seconds from a job's acceptance to its end."""
    return moment(job, "finished") - moment(job, "created")


def small_jobs_until_idle(api):
    """Run small jobs for as long as the backlog lasts, and return the seconds that each took."""
    seconds = []
    while any(api.json("/v1/jobs", status=status, limit=1)["items"] for status in ("queued", "running")):
        began = time.perf_counter()
        api.result("forecasts", **SMALL)
        seconds.append(time.perf_counter() - began)
        time.sleep(SMALL_JOB_EVERY)
    return seconds


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--jobs", type=int, default=sized(200, 8))
    arguments.add_argument("--series", type=int, default=18, help="in each job")
    options = arguments.parse_args()
    with service(workers=PROCESSES) as running, ThreadPoolExecutor(CLIENTS) as clients:
        api = running.client
        spec = chunked(api, options.series) | {"timeout_seconds": TIMEOUT_SECONDS}
        warm_up(running, "densities", **spec)
        warm_up(running, "forecasts", **SMALL)
        alone = np.median([lifetime(api.job("densities", **spec)) for _ in range(3)])
        posted = list(clients.map(lambda _: api.submit("densities", **spec), range(options.jobs)))
        small = small_jobs_until_idle(api)
        jobs = [api.json(f"/v1/jobs/{job['id']}") for job in posted]
    first = min(jobs, key=lambda job: job["created_at"])
    whole = max(moment(job, "finished") for job in jobs) - moment(first, "created")
    rows = [
        ["Jobs that succeeded", f"{sum(job['status'] == 'succeeded' for job in jobs)} of {len(jobs)}"],
        ["One such job alone", f"{alone:.2f} s"],
        ["The first of the backlog", f"{lifetime(first):.2f} s, {lifetime(first) / alone:.1f} times that"],
        ["The whole backlog", f"{whole:.0f} s, {whole / len(jobs) / alone:.2f} times that for each job"],
        [
            f"A small job meanwhile, of {len(small)}",
            f"Median {np.median(small):.2f} s, most {max(small):.2f} s",
        ],
    ]
    report(
        options,
        "A backlog",
        f"""
`benchmarks/backlog.py` posts {options.jobs} density jobs of {options.series} series at once, each with a
timeout of {TIMEOUT_SECONDS} s. They come from {CLIENTS} clients, and run on {PROCESSES} pool processes. The
first job shares the machine with the posting of the others. Meanwhile the same key asks for a naive forecast
of one series, again and again.

{table(["Measure", "Result"], rows)}
""",
    )


if __name__ == "__main__":
    main()
