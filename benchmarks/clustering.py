"""Clustering at scale. Name the parts to run; each writes its own section."""

import time
from contextlib import contextmanager
from threading import Event, Thread

import numpy as np
from scipy.spatial.distance import cdist

from benchmarks.harness import cpu_seconds, measured, parser, report, service, table, warm_up
from benchmarks.sizes import sized
from tests.service.running import Client, as_series

EUCLIDEAN = {"name": "euclidean"}
_GROWTH_RATES = np.array([-0.02, 0, 0.02, 0.04])


def shapes(count, length, rng):
    """Make noisy copies of twelve random walks, in groups of unequal size that overlap."""
    patterns = rng.standard_normal((12, length)).cumsum(axis=1)
    members = rng.choice(12, count, p=rng.dirichlet(np.full(12, 3)))
    return patterns[members] + 0.7 * rng.standard_normal((count, length)).cumsum(axis=1)


def growing(count, length, rng):
    """Make series at any level that grow at one of four rates. Return them, and the rate of each."""
    kinds = rng.integers(len(_GROWTH_RATES), size=count)
    steps = _GROWTH_RATES[kinds, None] + 0.01 * rng.standard_normal((count, length))
    return np.exp(rng.uniform(2, 8, (count, 1)) + steps.cumsum(axis=1)).round(4), kinds


def labels_of(result):
    """Return the cluster of each series."""
    return np.array([entry["cluster"] for entry in result["series"]])


def purity(labels, kinds):
    """Return the share of series that are of their cluster's commonest kind."""
    return sum(np.bincount(kinds[labels == label]).max() for label in set(labels)) / len(labels)


@contextmanager
def latencies(running):
    """Record the seconds that other clients wait meanwhile, for a read and for a small clustering."""
    waits = {"read": [], "job": []}
    done = Event()
    small = as_series(np.random.default_rng(0).random((10, 20)))
    requests = {
        "read": lambda api: api.json("/v1/datasets"),
        "job": lambda api: api.result("clusterings", series=small, distance=EUCLIDEAN),
    }

    def ask(name):
        with Client(running.url) as api:
            while not waits[name] or not done.wait(0.2):
                began = time.perf_counter()
                requests[name](api)
                waits[name].append(time.perf_counter() - began)

    threads = [Thread(target=ask, args=(name,)) for name in requests]
    for thread in threads:
        thread.start()
    try:
        yield waits
    finally:
        done.set()
        for thread in threads:
            thread.join()


def medoids(options):
    """Measure k-medoids beside FasterPAM."""
    import kmedoids

    values = shapes(sized(5000, 200), 100, np.random.default_rng(0))
    rows = []
    with service() as running:
        spec = {"distance": EUCLIDEAN, "algorithm": {"name": "k_medoids"}}
        warm_up(running, "clusterings", series=as_series(values[:50]), **spec)
        dataset_id = running.client.dataset(values)
        matrix_cpu, square = cpu_seconds(lambda: cdist(values, values))
        for k in (3, 10, 50):
            with measured(running) as usage:
                result = running.client.result("clusterings", dataset_id=dataset_id, k=k, **spec)
            cost = square[[int(cluster["medoid"][1:]) for cluster in result["clusters"]]].min(axis=0).sum()
            runs = [
                cpu_seconds(lambda k=k, seed=seed: kmedoids.fasterpam(square, k, random_state=seed, n_cpu=1))
                for seed in range(5)
            ]
            seconds, costs = zip(*((cpu, run.loss) for cpu, run in runs), strict=True)
            ratios = (f"{cost / theirs:.4f}" for theirs in (np.median(costs), min(costs)))
            rows.append([k, *ratios, f"{usage.cpu:.1f}", f"{matrix_cpu + np.median(seconds):.1f}"])
    header = ["k", "Cost over the peer's median", "Over its best", "Morrow, CPU s", "Peer, CPU s"]
    report(
        options,
        "k-medoids on 5,000 series",
        "`benchmarks/clustering.py medoids` groups simulated series of 100 points "
        "by Euclidean distance. The cost is "
        "the total distance to the medoids. The peer is FasterPAM in the `kmedoids` package, from five "
        "seeds, and its time is SciPy's `cdist` and one run. Morrow's is the whole job in all the service's "
        f"processes, which also stores the matrix and scores the clusters.\n\n{table(header, rows)}",
    )


def pairs(options):
    """Measure the largest dendrogram, and what it does to other requests."""
    count = sized(20_000, 400)
    values = shapes(count, 100, np.random.default_rng(0)).round(3)
    with service() as running:
        api = running.client
        warm_up(running, "clusterings", series=as_series(values[:50]), distance=EUCLIDEAN)
        dataset_id = api.dataset(values)
        with measured(running) as usage, latencies(running) as waits:
            job = api.job("clusterings", dataset_id=dataset_id, distance=EUCLIDEAN)
        assert job["status"] == "succeeded", job["error"]
        rows = [
            ["Time to the result", f"{usage.wall:.0f} s"],
            ["Peak memory of all processes, Redis included", f"{usage.peak_bytes / 1e9:.1f} GB"],
        ]
        for name, label in (("read", "Listing datasets"), ("job", "Clustering ten series")):
            figures = " / ".join(f"{1000 * wait:.0f}" for wait in np.quantile(waits[name], [0.5, 0.99, 1]))
            rows.append([f"{label} meanwhile: median / 99th percentile / worst", f"{figures} ms"])
        for route in ("dendrogram", "partitions/100", f"distances?cursor={count // 2}"):
            reply = api.get(f"/v1/clusterings/{job['id']}/{route}").raise_for_status()
            rows.append([f"Then `/{route}`", f"{1000 * reply.elapsed.total_seconds():.0f} ms"])
        assert np.allclose(reply.json()["matrix"][0], cdist(values[[count // 2]], values)[0])
    report(
        options,
        "Every pair of 20,000 series",
        "`benchmarks/clustering.py pairs` groups simulated series of 100 points "
        "by Euclidean distance and Ward's "
        f"linkage, with k chosen from 2 to 10, on two workers.\n\n{table(['Measure', 'Figure'], rows)}",
    )


def sampled(options):
    """Measure the clustering of more series than can be compared in pairs."""
    values, kinds = growing(options.count, 40, np.random.default_rng(0))
    rows = []
    with service(max_pairwise_series=min(20_000, options.count // 2)) as running:
        dataset_id = running.client.dataset(values)
        for name in options.algorithms:
            warm_up(running, "clusterings", series=as_series(values[:50]), algorithm={"name": name})
            with measured(running) as usage:
                job = running.client.job("clusterings", dataset_id=dataset_id, algorithm={"name": name})
            result = job["result"]
            assert result, job["error"]
            assert result["sampled"]
            right = f"{purity(labels_of(result), kinds):.1%}"
            memory = f"{usage.peak_bytes / 1e9:.1f}"
            rows.append([f"`{name}`", f"{usage.cpu:.0f}", memory, result["k"], right])
            running.client.delete(f"/v1/jobs/{job['id']}")
    header = ["Algorithm", "CPU s", "Peak GB", "k chosen", "With their own kind"]
    report(
        options,
        f"{options.count:,} series by forecast density",
        "`benchmarks/clustering.py sampled` groups simulated series of 40 points "
        "that grow at one of four rates, "
        "with every other option at its default, on two workers, and with no matrix of all pairs. The "
        f"peak is that of all processes, Redis included.\n\n{table(header, rows)}",
    )


PARTS = {"medoids": medoids, "pairs": pairs, "sampled": sampled}

if __name__ == "__main__":
    arguments = parser(__doc__)
    arguments.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    arguments.add_argument("--algorithms", nargs="+", default=["k_medoids", "k_means"], help="for `sampled`")
    arguments.add_argument(
        "--count", type=int, default=sized(100_000, 400), help="how many series for `sampled`"
    )
    chosen = arguments.parse_args()
    for part in chosen.parts or PARTS:
        PARTS[part](chosen)
