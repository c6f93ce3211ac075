"""All DTW pairs of 1,000 series of 168 points, as a whole clusterings job beside dtaidistance and aeon."""

import warnings

import numpy as np
from aeon.distances import dtw_pairwise_distance
from dtaidistance import dtw

from benchmarks.harness import cpu_seconds, measured, parser, report, service, table, warm_up
from benchmarks.in_process import kernel_seconds
from benchmarks.sizes import sized
from worker.engine.distance.dtw import Dtw
from worker.engine.distance.prepared import Prepared

COUNT = sized(1000, 100)
LENGTH = 168
RADIUS = 16
# Without a band the peers take over a minute each, so they get fewer series and are scaled by the pairs.
PEER_COUNTS = {None: sized(300, 100), RADIUS: COUNT}


def pairs(count):
    """Count the pairs among so many series."""
    return count * (count - 1) / 2


def by_aeon(rows, radius):
    """Compute the distances with aeon, whose window is a share of the length."""
    with warnings.catch_warnings(action="ignore"):
        return np.sqrt(dtw_pairwise_distance(rows, window=radius and (radius + 0.5) / LENGTH))


def by_dtaidistance(rows, radius):
    """Compute the distances with dtaidistance, on one core."""
    return dtw.distance_matrix_fast(rows, window=radius and radius + 1, parallel=False)


def peer(compute, rows, radius):
    """Time a peer. Return its seconds, scaled to all the pairs, and its distances."""
    compute(rows[:3], radius)
    count = PEER_COUNTS[radius]
    seconds, distances = cpu_seconds(lambda: compute(rows[:count], radius))
    return seconds * pairs(COUNT) / pairs(count), distances


def whole_job(running, dataset, distance):
    """Return the median CPU of three jobs, and the first rows of the distances."""
    spec = {"dataset_id": dataset, "distance": distance}
    warm_up(running, "clusterings", series_ids=[f"s{i}" for i in range(100)], **spec)
    seconds = []
    for _ in range(3):
        with measured(running) as usage:
            job = running.client.job("clusterings", **spec)
        seconds.append(usage.cpu)
    matrix = running.client.json(f"/v1/clusterings/{job['id']}/distances", limit=100)["matrix"]
    return float(np.median(seconds)), np.array(matrix)


def in_kernels(rows, radius, precision):
    """Return the seconds that all pairs take inside the kernel."""
    distance = Dtw(radius, precision)
    prepared = Prepared.pack(list(rows))
    return kernel_seconds(lambda: distance.within(prepared))


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--workers", type=int, default=2, help="1 where the cores share their arithmetic")
    options = arguments.parse_args()
    rows = np.random.default_rng(0).normal(size=(COUNT, LENGTH)).cumsum(axis=1)
    lines = []
    with service(workers=options.workers) as running:
        dataset = running.client.dataset(rows)
        for radius in PEER_COUNTS:
            (first, expected), (second, _) = (peer(each, rows, radius) for each in (by_dtaidistance, by_aeon))
            for precision in ("double", "single"):
                job, found = whole_job(
                    running, dataset, {"name": "dtw", "radius": radius, "precision": precision}
                )
                above = np.triu_indices(len(found), 1, len(expected))
                error = np.abs(found[above] / expected[above] - 1).max()
                seconds = [f"{each:.2f}" for each in (first, second, job)]
                outside = 1 - in_kernels(rows, radius, precision) / job
                ratio = min(first, second) / job
                figures = [*seconds, f"{outside:.0%}", f"{ratio:.1f}", f"{error:.0e}"]
                lines.append([radius or "None", precision, *figures])
    header = ["Radius", "`precision`", "dtaidistance, s", "aeon, s", "Whole job, s", "Outside the kernels"]
    report(
        options,
        "Dynamic time warping",
        f"""
`benchmarks/dtw.py` computes the distances between all pairs of {COUNT:,} random walks of {LENGTH} points.
Morrow's job, with `--workers {options.workers}`, also builds the tree, scores ten cuts and stores the matrix.
The peers only compute the distances, in double precision. Without a band they are timed on
{PEER_COUNTS[None]} series, and scaled by the number of pairs.

{table([*header, "Times the faster peer", "Largest relative difference"], lines)}

The kernels are limited by the processor's vector arithmetic: a cell takes a subtraction, a multiply-add and
two minima. So the ratio is lower on a processor with narrower vectors. With a band the kernels take less
time, so the rest of the job counts for more.
""",
    )


if __name__ == "__main__":
    main()
