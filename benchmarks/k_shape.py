"""k-Shape against aeon's, on the labelled sets that aeon ships: agreement with the labels, and CPU."""

from functools import partial

import aeon
import numpy as np
from aeon.clustering import KShape
from sklearn.metrics import rand_score
from threadpoolctl import threadpool_limits

from benchmarks.classification import EQUAL_LENGTH_SETS, against_aeon, load, store
from benchmarks.harness import cpu_seconds, measured, parser, report, service, warm_up
from benchmarks.sizes import sized

K_SHAPE = {"distance": {"name": "sbd"}, "algorithm": {"name": "k_means"}, "by_entity": True}
MOST_SEEDS = sized(10, 1)
# A set gets no further seed once aeon has spent so many seconds on it.
SECONDS_A_SET = 8
# aeon takes minutes over ACSF1, whose series have 1,460 points.
USUAL_SETS = [name for name in EQUAL_LENGTH_SETS if name != "ACSF1"]


def sampled(name, size):
    """Give up to `size` of a set's training and test series, drawn at random, and their labels."""
    splits = [load(name, split) for split in ("TRAIN", "TEST")]
    cases, labels = (np.concatenate(parts) for parts in zip(*splits, strict=True))
    kept = np.sort(np.random.default_rng(0).permutation(len(cases))[:size])
    return cases[kept], labels[kept]


def race(running, cases, labels):
    """Give Morrow's and aeon's Rand index, and then their CPU seconds, each as a mean over the same seeds."""
    dataset = store(running, cases)
    k = len(set(labels))
    figures = []
    spent = 0
    while len(figures) < MOST_SEEDS and spent < SECONDS_A_SET:
        seed = len(figures)
        with measured(running) as usage:
            result = running.client.result("clusterings", dataset_id=dataset, k=k, seed=seed, **K_SHAPE)
        ours = [entry["cluster"] for entry in result["series"]]
        seconds, peer = cpu_seconds(partial(KShape(k, random_state=seed).fit, cases))
        figures.append([rand_score(labels, ours), rand_score(labels, peer.labels_), usage.cpu, seconds])
        spent += seconds
    return np.mean(figures, axis=0)


def main():
    arguments = parser(__doc__)
    arguments.add_argument(
        "--series", type=int, default=sized(250, 20), help="the most series taken from a set"
    )
    arguments.add_argument(
        "--sets", nargs="+", default=sized(USUAL_SETS, ["UnitTest"]), choices=EQUAL_LENGTH_SETS
    )
    options = arguments.parse_args()
    with service() as running, threadpool_limits(1):
        for name in ("UnitTest", "BasicMotions"):
            cases = sampled(name, 10)[0]
            warm_up(running, "clusterings", dataset_id=store(running, cases), k=2, **K_SHAPE)
            KShape(2, random_state=0).fit(cases)
        figures = {name: race(running, *sampled(name, options.series)) for name in options.sets}
    report(
        options,
        "k-Shape",
        f"""
`benchmarks/k_shape.py` compares `k_means` under `sbd` with the `KShape` of aeon {aeon.__version__}, on up to
{options.series:,} series of each of these sets that it ships. k is the number of classes. The figures are
means over up to {MOST_SEEDS} seeds; a set gets no further seeds once aeon has spent {SECONDS_A_SET} s on it.
Morrow's CPU is that of all the service's processes for the whole job, which makes three starts and also
compares every pair for the silhouettes. aeon's is that of `fit`, with one start. Neither includes compiling.

{against_aeon("Rand index", figures)}
""",
    )


if __name__ == "__main__":
    main()
