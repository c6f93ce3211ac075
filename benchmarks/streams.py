"""A stream of 200 series whose groups change halfway: how soon it follows, and what a batch costs."""

from benchmarks.harness import measured, parser, report, service, table
from benchmarks.sizes import sized
from tests.service.workloads import is_same_partition, open_stream, regrouping, send

LENGTH = sized(4000, 1000)
WINDOW = 200
BATCH = 10
TIMED = 50


def main():
    options = parser(__doc__).parse_args()
    rows, first, second = regrouping(sized(200, 20), LENGTH, groups=5)
    costs = []
    labels = {}
    with service() as running:
        path = open_stream(running.client, rows, window=WINDOW)
        for start in range(0, LENGTH, TIMED * BATCH):
            with measured(running) as usage:
                for position in range(start, start + TIMED * BATCH, BATCH):
                    stream = send(running.client, path, rows, position, BATCH).json()
                    labels[stream["applied"]] = [series["cluster"] for series in stream["series"]]
            costs.append(1000 * usage.cpu / TIMED)
    half = LENGTH // 2
    right_before = sum(is_same_partition(labels[end], first) for end in range(WINDOW, half + 1, BATCH))
    last_wrong = max(end for end in labels if end >= half and not is_same_partition(labels[end], second))
    figures = [
        (
            "Batches with exactly the true groups, from the first full window to the change",
            f"{right_before} of {(half - WINDOW) // BATCH + 1}",
        ),
        ("Positions after the change until the new groups are exact for good", last_wrong + BATCH - half),
        ("CPU of a batch, at positions 500 to 1,000", f"{costs[1]:.0f} ms"),
        ("CPU of a batch, at positions 3,500 to 4,000", f"{costs[-1]:.0f} ms"),
    ]
    text = (
        "`benchmarks/streams.py` streams 200 series, each a noisy copy or mirror image of one of five\n"
        f"drivers, and assigns the drivers anew at position {half:,}. The window is {WINDOW},\n"
        f"a batch has {BATCH} positions, and k is left out.\n\n"
    )
    report(options, "Streams", text + table(["Measure", "Result"], figures))


if __name__ == "__main__":
    main()
