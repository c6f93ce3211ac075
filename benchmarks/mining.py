"""How right mining is: discords of an ECG, and events in a simulated pipe."""

import numpy as np

from benchmarks.harness import parser, report, service, table
from benchmarks.sizes import sized
from tests.service.pipes import HOURS, hit, hour, pipe

ECG = "ecg/ecg0606.csv"
EXHAUSTIVE = {"none": "411 (1.504585), 37 (0.478774)", "z": "430 (5.279080), 318 (4.175756)"}
PIPES = sized(10, 1)


def discords(api, data):
    """Compare the discords of an ECG with an exhaustive search, and write the section."""
    dataset = api.dataset([np.loadtxt(data / ECG)])
    rows = []
    for normalize, expected in EXHAUSTIVE.items():
        result = api.result("discords", dataset_id=dataset, window=100, count=2, normalize=normalize)
        found = [f"{at['position']} ({at['distance']:.6f})" for at in result["series"][0]["discords"]]
        rows.append((f"`{normalize}`", ", ".join(found), expected))
    return f"""
`benchmarks/mining.py` finds the first two discords of `{ECG}`, 2,299 points of record sele0606 of PhysioNet's
QT Database, with a window of 100. The table gives each discord's position, and its distance in brackets.

{table(["`normalize`", "Morrow", "An exhaustive search"], rows)}
"""


def events(api):
    """Count the ruptures that each alarm finds in simulated pipes, and write the section."""
    found = {"`events`": [], "`events` with `cap` lifted": [], "`anomalies` in real time": []}
    for seed in range(PIPES):
        (past, labels, _), (later, ruptures, failures) = pipe(2 * seed), pipe(2 * seed + 1)
        first, second = (api.dataset(readings, "PT1H", start=hour(0)) for readings in (past, later))
        alarms = []
        for options in ({}, {"cap": 1e9}):
            learnt = api.job("events", dataset_id=first, event_times=[hour(t) for t in labels], **options)
            alarms.append(api.result("events", dataset_id=second, weights_from=learnt["id"])["detections"])
        alarms.append(api.result("anomalies", dataset_id=second, mode="real_time")["alarm"]["raised"])
        for counts, raised in zip(found.values(), alarms, strict=True):
            positions = [at.get("first", at.get("position")) for at in raised]
            others = sum(
                all(not 0 <= at - start <= 33 for start in (*ruptures, *failures)) for at in positions
            )
            counts.append(
                [hit(ruptures, positions), len(ruptures), hit(failures, positions), len(failures), others]
            )
    totals = {name: np.sum(counts, axis=0) for name, counts in found.items()}
    rows = [(name, f"{a} of {b}", f"{c} of {d}", others) for name, (a, b, c, d, others) in totals.items()]
    return f"""
`benchmarks/mining.py` simulates {PIPES} pipes, each with four sensors. A rupture drains pressure and heat,
and a failed sensor reads 0. The weights and the threshold are learnt from {HOURS:,} hours in which only the
ruptures are labelled. The figures are for {HOURS:,} other hours of each pipe.

{table(["Alarm", "Ruptures found", "Sensor failures raised", "Other alarms"], rows)}
"""


def main():
    options = parser(__doc__, needs_data=True).parse_args()
    with service() as running:
        report(options, "Discords", discords(running.client, options.data))
        report(options, "Events", events(running.client))


if __name__ == "__main__":
    main()
