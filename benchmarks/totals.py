"""How often the 80% interval of a horizon's total holds it, on business panels."""

import numpy as np

from benchmarks.harness import parser, report, service, table
from benchmarks.hierarchy import read_panel
from benchmarks.sizes import sized

PANELS = [
    *("nn5_daily", "rossmann_daily", "favorita_transactions", "walmart_weekly", "hospital", "car_parts"),
    *("pbs", "aus_tourism", "m3_monthly", "m3_quarterly"),
]
UNSEEN_PANELS = ["m4_hourly", "rossmann_weekly", "jewelry_weekly", "m3_yearly"]
CASES = sized(150, 4)
LONGEST_HISTORY = 1024


def cases(spec, rng):
    """Cut random series at random origins near their ends. Return them, and the values that came next."""
    horizon = spec["horizon"]
    long_enough = [series for series in spec["series"] if len(series["values"]) > 2 * horizon + 8]
    histories = []
    futures = []
    while len(histories) < CASES:
        series = long_enough[rng.integers(len(long_enough))]
        values = series["values"]
        origin = len(values) - horizon - rng.integers(min(3 * horizon, len(values) // 4))
        future = values[origin : origin + horizon]
        past = [value if at >= origin - LONGEST_HISTORY else None for at, value in enumerate(values[:origin])]
        if None not in future and any(past):
            histories.append(series | {"id": str(len(histories)), "values": past})
            futures.append(future)
    return histories, np.array(futures)


def coverages(entries, futures):
    """Return the percentages held by the steps' intervals, the totals', and the sums of the limits."""

    def held(limits, values):
        lower, upper = np.moveaxis(limits, 1, 0)
        return 100 * np.mean((lower <= values) & (values <= upper))

    def limits(holders):
        return np.array([[holder["intervals"][0][side] for side in ("lower", "upper")] for holder in holders])

    steps = limits(entries)
    totals = limits(entry["totals"][0] for entry in entries)
    sums = futures.sum(axis=1)
    return [held(steps, futures), held(totals, sums), held(steps.sum(axis=2), sums)]


def main():
    arguments = parser(__doc__, needs_data=True)
    arguments.add_argument("--model", default="auto", help="the name of the model")
    options = arguments.parse_args()
    asked = {"model": {"name": options.model}, "levels": [80], "totals": True}
    figures = {}
    with service(workers=1) as running:
        for name in PANELS + UNSEEN_PANELS:
            spec = read_panel(options.data, name)
            histories, futures = cases(spec, np.random.default_rng(1))
            result = running.client.result("forecasts", **spec | {"series": histories}, **asked)
            figures[f"`{name}`"] = coverages(result["series"], futures)
    figures["Mean"] = np.mean(list(figures.values()), axis=0)
    rows = [[name, *(f"{share:.0f}" for share in shares)] for name, shares in figures.items()]
    report(
        options,
        "Totals",
        f"""
`benchmarks/totals.py` forecasts {CASES} random pairs of a series and an origin from each panel with
`{options.model}`, and gives the percentage of outcomes that the 80% intervals held. The dependence between
steps was designed on other draws from the first {len(PANELS)} panels. The other panels played no part in it.

{table(["Panel", "Each step", "The horizon's total", "The total, by summed limits"], rows)}
""",
    )


if __name__ == "__main__":
    main()
