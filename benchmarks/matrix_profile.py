"""The matrix profile of a random walk of 65,536 points, as a whole `discords` job, beside stumpy."""

import numpy as np
import stumpy

from benchmarks.harness import cpu_seconds, measured, parser, report, service, table, warm_up
from benchmarks.in_process import kernel_seconds, peak_bytes
from benchmarks.sizes import sized
from worker.engine.mine.shapes.matrix_profile import MatrixProfile
from worker.engine.mine.shapes.windows import windows_of

LENGTH = sized(65_536, 8192)
WINDOW = 256
JOBS = 3


def engine(y):
    """Compute the profile in this process."""
    return MatrixProfile().whole(windows_of([y], WINDOW, normalized=True))


def bytes_a_point(y):
    """Measure the engine's peak of memory, for each point of the series."""
    return peak_bytes(lambda: engine(y)) / len(y)


def main():
    options = parser(__doc__).parse_args()
    y = np.random.default_rng(0).normal(size=LENGTH).cumsum()
    engine(y[:2000])
    alone, _ = cpu_seconds(lambda: engine(y))
    inside = kernel_seconds(lambda: engine(y))

    with service() as running:
        spec = {"window": WINDOW, "include_profile": True}
        warm_up(running, "discords", dataset_id=running.client.dataset([y[:8000]]), **spec)
        dataset = running.client.dataset([y])
        with measured(running) as usage:
            for _ in range(JOBS):
                job = running.client.job("discords", dataset_id=dataset, **spec)

    # stumpy leaves out the matches within ceil(window / this), and that must be all that overlap.
    stumpy.config.STUMPY_EXCL_ZONE_DENOM = WINDOW / (WINDOW - 1.5)
    stumpy.stump(y[:2000], WINDOW)
    baseline, theirs = cpu_seconds(lambda: stumpy.stump(y, WINDOW))
    gap = np.abs(np.array(job["result"]["series"][0]["profile"]) - theirs[:, 0].astype(float)).max()
    whole = usage.cpu / JOBS
    rows = [
        (f"stumpy {stumpy.__version__} `stump`", baseline),
        ("Morrow, the whole job", whole),
        ("Morrow's engine", alone),
    ]
    figures = table(
        ["", "CPU, s", "Times less than stumpy"],
        [(name, f"{seconds:.2f}", f"{baseline / seconds:.1f}") for name, seconds in rows],
    )
    report(
        options,
        "Matrix profile",
        f"""
`benchmarks/matrix_profile.py` computes the matrix profile of a random walk of {LENGTH:,} points, with
z-normalised windows of {WINDOW}. The job returns the whole profile. stumpy is told to leave out every
overlapping match, as Morrow does.

{figures}

The two profiles differ by at most {gap:.0e}. stumpy also gives every window's neighbour, and Morrow only
those of the windows that it reports. The job ran in {job["progress"]["total"]} parts and took
{usage.wall / JOBS:.2f} s on two workers. {1 - inside / whole:.0%} of its CPU is outside the kernels,
which are limited by the loads and stores of the inner loop.

The engine's peak memory is {bytes_a_point(y[: LENGTH // 4]):.0f} bytes a point at a quarter of this length,
and {bytes_a_point(y):.0f} at the whole.
""",
    )


if __name__ == "__main__":
    main()
