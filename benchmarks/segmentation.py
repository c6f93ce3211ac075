"""Segmentation of one series of 20,000 points, as a whole job."""

import numpy as np

from benchmarks.harness import measured, parser, report, service, table, warm_up
from benchmarks.sizes import sized
from tests.service.running import as_series

LENGTH = sized(20_000, 400)
METHODS = {
    "Lines": {"name": "optimal"},
    "Levels": {"name": "optimal", "fit": "level"},
    "Generalised Ward": {"name": "generalized_ward"},
}


def shapes():
    """Make the series to segment, by name."""
    t = np.arange(LENGTH)
    noise = np.random.default_rng(0).normal(size=LENGTH)
    return {
        "Four lines with noise": np.interp(t, LENGTH * np.array([0, 0.2, 0.45, 0.75, 1]), [0, 9, 2, 5, 0])
        + noise,
        "Random walk": noise.cumsum(),
        "Noise": noise,
        "A short cycle": np.sin(t / 4) + noise / 10,
    }


def main():
    options = parser(__doc__).parse_args()
    rows = []
    with service() as running:
        warm_up(running, "segmentations", series=as_series([np.arange(50) % 20]))
        for name, values in shapes().items():
            dataset = running.client.dataset([values])
            row = [name]
            for method in METHODS.values():
                with measured(running) as usage:
                    result = running.client.result("segmentations", dataset_id=dataset, method=method)
                row.append(f"{usage.cpu:.2f} s, k = {result['series'][0]['k']}")
            rows.append(row)
    report(
        options,
        "Segmentation",
        f"""
`benchmarks/segmentation.py` segments one simulated series of {LENGTH:,} points, trying every k up to 10. The
table gives the CPU of the whole job, and the k that was chosen.

{table(["Series", *METHODS], rows)}
""",
    )


if __name__ == "__main__":
    main()
