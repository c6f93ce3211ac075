"""What awkward request bodies cost the API: memory, and the wait of other requests."""

import gzip
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from math import isqrt

import numpy as np

from benchmarks.harness import parser, report, service, table
from benchmarks.sizes import sized
from tests.service.running import Client

SETTLING_SECONDS = sized(3, 0)
UNPACKED_BYTES = sized(900_000_000, 9_000_000)
PACKED_LINES = {"rows": b"1\n", "cells": b"1," * 99 + b"1\n", "one line": b"a", "zero bytes": b"\0"}


def repeated(item, size):
    """Join copies of an item with commas, to about `size` bytes. `%d` in it counts up."""
    if b"%d" not in item:
        return b",".join([item] * (size // (len(item) + 1)))
    return b",".join(item % i for i in range(size // (len(item) + 5)))


def series(item, size, others=b""):
    """Make a body whose `series` is one item repeated."""
    return b'{%s"series":[%s]}' % (others, repeated(item, size))


def matrix(size):
    """Make the body of a clustering from a matrix of about `size` bytes."""
    count = isqrt(size // 2)
    rows = (b"[%s]" % b",".join([b"1"] * i + [b"0"] + [b"1"] * (count - 1 - i)) for i in range(count))
    ids = b",".join(b'"%d"' % i for i in range(count))
    return b'{"k":2,"distance":{"name":"precomputed","ids":[%s],"matrix":[%s]}}' % (ids, b",".join(rows))


def json_bodies(size):
    """Yield each case's name, route and body."""
    zeros = repeated(b"0", 2000)
    floats = b",".join(b"%r" % x for x in np.random.default_rng(0).normal(size=100).tolist())
    days = b",".join(b'"%s"' % day for day in np.arange(1000).astype("datetime64[D]").astype("S10"))
    daily = b'"frequency":"P1D",'
    yield "Unknown keys", "forecasts", b"{%s}" % repeated(b'"k%d":0', size)
    yield "Unknown keys in a series", "datasets", b'{"series":[{%s}]}' % repeated(b'"k%d":0', size)
    yield "Empty objects for series", "datasets", series(b"{}", size)
    yield "Empty lists for levels", "forecasts", b'{"levels":[%s]}' % repeated(b"[]", size)
    yield "Words for values", "datasets", b'{"series":[{"id":"a","values":[%s]}]}' % repeated(b'"x"', size)
    yield "Deep nesting", "forecasts", b'{"levels":[%s]}' % repeated(b"[" * 100 + b"]" * 100, size)
    yield "Series of 100 floats", "datasets", series(b'{"id":"%%d","values":[%s]}' % floats, size)
    yield "Series of one value", "datasets", series(b'{"id":"%d","values":[1]}', size)
    started = b'{"id":"%%d","start":"2020-01-01","values":[%s]}' % zeros
    yield "Series of zeros, with a start", "datasets", series(started, size, daily)
    timed = b'{"id":"%%d","times":[%s],"values":[%s]}' % (days, zeros)
    yield "Series of zeros, with times", "datasets", series(timed, size)
    long = repeated(b"0", min(size, 10_000_000))
    yield "One series of zeros", "datasets", b'{"series":[{"id":"a","values":[%s]}]}' % long
    attributes = b'{"series":[{"id":"a","values":[1],"attributes":{%s}}]}' % repeated(b'"k%d":0', size)
    yield "One series' attributes", "datasets", attributes
    yield "A matrix of ones", "clusterings", matrix(size)


def packed(line):
    """Make a small gzip that unpacks to nearly the limit. Its many members are quick to make."""
    block = line * (9_000_000 // len(line))
    return gzip.compress(block) * (UNPACKED_BYTES // len(block))


@dataclass
class Cost:
    """What some requests cost the API. `kept_bytes` is the memory that it had not given back afterwards."""

    statuses: list
    seconds: float
    peak_bytes: int
    kept_bytes: int
    longest_wait: float


def cost(running, route, bodies):
    """Post the bodies together, and meanwhile watch the API's memory and ask for `/healthz`."""
    process = running.part("api")

    def post(body):
        with Client(running.url) as api:
            return api.post(f"/v1/{route}", content=body)

    before = peak = process.memory_info().rss
    longest_wait = 0
    began = time.perf_counter()
    with ThreadPoolExecutor() as threads:
        posts = [threads.submit(post, body) for body in bodies]

        def probe():
            nonlocal longest_wait
            while not all(each.done() for each in posts):
                asked = time.perf_counter()
                running.client.get("/healthz")
                longest_wait = max(longest_wait, time.perf_counter() - asked)
                time.sleep(0.02)

        threads.submit(probe)
        while not all(each.done() for each in posts):
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.003)
        seconds = time.perf_counter() - began
    replies = [each.result() for each in posts]
    for reply in replies:
        if reply.status_code == 202:
            running.client.post(f"/v1/jobs/{reply.json()['id']}/cancel")
    time.sleep(SETTLING_SECONDS)
    kept = process.memory_info().rss - before
    return Cost([reply.status_code for reply in replies], seconds, peak - before, kept, longest_wait)


def row(running, name, route, bodies):
    """Measure one case, and make its row of the table."""
    used = cost(running, route, bodies)
    size = sum(map(len, bodies))
    return [
        name,
        f"{size / 1e6:.0f} MB",
        ", ".join(map(str, used.statuses)),
        f"{used.seconds:.1f} s",
        f"{used.peak_bytes / 1e6:.0f} MB, {used.peak_bytes / size:.1f} times",
        f"{max(used.kept_bytes, 0) / 1e6:.0f} MB",
        f"{used.longest_wait:.2f} s",
    ]


def main():
    arguments = parser(__doc__)
    arguments.add_argument(
        "--megabytes", type=float, default=sized(12, 0.2), help="the size of each JSON body"
    )
    options = arguments.parse_args()
    with service(workers=1) as running:
        # What is loaded on first use is no cost of a body.
        for _, route, body in json_bodies(50_000):
            running.client.post(f"/v1/{route}", content=body)
        running.client.upload("t,a\n2020,1\n2021,2\n")
        bodies = json_bodies(round(1e6 * options.megabytes))
        rows = [row(running, name, route, [body]) for name, route, body in bodies]
        for name, line in PACKED_LINES.items():
            rows.append(
                row(
                    running,
                    f"Two gzips of {UNPACKED_BYTES / 1e6:.0f} MB of {name}",
                    "datasets/upload",
                    [packed(line)] * 2,
                )
            )
        table_text = b"".join(
            b"s%d,%d,%d\n" % (i // 50, 1970 + i % 50, i % 977) for i in range(sized(2_000_000, 20_000))
        )
        rows.append(row(running, "A long CSV", "datasets/upload", [b"id,year,value\n" + table_text]))
    header = ["Body", "Size", "Status", "Time", "Peak memory", "Kept", "Longest `/healthz`"]
    report(
        options,
        "Awkward bodies",
        f"""
`benchmarks/bodies.py` posts request bodies that are costly to read, one at a time, to an idle service. Memory
is the growth of the API process, at its peak and {SETTLING_SECONDS} s after the reply. The JSON has no
spaces, and most of it has the shortest values possible, which cost most for their size.

{table(header, rows)}
""",
    )


if __name__ == "__main__":
    main()
