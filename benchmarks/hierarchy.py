"""The error at each level of two hierarchies, before and after their forecasts are made to add up."""

import json

import numpy as np
import polars as pl

from benchmarks.harness import parser, report, service, table
from benchmarks.sizes import sized

ORIGINS = sized(4, 1)
HIERARCHIES = {"aus_tourism": ["State", "Region"], "pbs": ["ATC1", "ATC2"]}


def read_panel(folder, name, attributes=()):
    """Read one of the business panels as inline series, with its frequency and its usual horizon."""
    about = json.loads((folder / "panels" / "index.json").read_text())[name]
    texts = dict.fromkeys(("id", "time", *attributes), pl.String)
    rows = pl.read_csv(
        folder / "panels" / f"{name}.csv.gz",
        columns=["value", *texts],
        schema_overrides=texts | {"value": pl.Float64},
    )
    series = [
        {
            "id": own["id"][0],
            "start": own["time"][0],
            "values": own["value"].to_list(),
            "attributes": {attribute: own[attribute][0] for attribute in attributes},
        }
        for own in rows.partition_by("id")[:: sized(1, 20)]
    ]
    return {"series": series, "frequency": about["frequency"], "horizon": about["horizon"]}


def largest_gap(entries):
    """Measure how far any aggregate is from the sum of those under it, as a share of the total."""
    gaps = {entry["id"]: np.array(entry["mean"]) for entry in entries if entry["node"]["level"] != "series"}
    for entry in entries[1:]:
        gaps[entry["node"]["parent"]] -= entry["mean"]
    return np.abs(np.array(list(gaps.values())) / entries[0]["mean"]).max()


def before_and_after(level):
    """Write each score's cell, as `unreconciled → reconciled`."""
    pair = (level["unreconciled_accuracy"], level["accuracy"])
    forms = {"rmse": ",.1f", "mase": ".3f", "scaled_quantile_loss": ".3f"}
    cells = [" → ".join(format(accuracy[name], form) for accuracy in pair) for name, form in forms.items()]
    return [*cells, " → ".join(f"{accuracy['intervals'][0]['coverage']:.0f}" for accuracy in pair)]


def main():
    arguments = parser(__doc__, needs_data=True)
    arguments.add_argument("--models", nargs="+", default=["auto", "ets"], help="the names of the models")
    options = arguments.parse_args()
    models = [{"name": name} for name in options.models]
    rows = []
    gaps = []
    with service(workers=1) as running:
        for name, attributes in HIERARCHIES.items():
            spec = read_panel(options.data, name, attributes) | {"hierarchy": attributes, "levels": [80]}
            gaps.append(largest_gap(running.client.result("forecasts", **spec, model=models[0])["series"]))
            levels = running.client.result("backtests", **spec, models=models, origins=ORIGINS)["by_level"]
            rows += [
                [f"`{name}`", f"`{model}`", level["level"], level["compared_count"], *before_and_after(level)]
                for model in options.models
                for level in levels
                if level["model"] == model
            ]
    header = ["Panel", "Model", "Level", "Count", "RMSE", "MASE", "Scaled quantile loss", "80% holds"]
    report(
        options,
        "Hierarchies",
        f"""
`benchmarks/hierarchy.py` backtests Australian overnight trips (Tourism Research Australia, 8 quarters ahead)
and prescriptions (Medicare Australia, 12 months ahead) from {ORIGINS} origins. Each cell gives the score
before and after the forecasts are reconciled. In a forecast of each panel, no aggregate differs from the sum
under it by more than {max(gaps):.0e} of the total.

{table(header, rows)}
""",
    )


if __name__ == "__main__":
    main()
