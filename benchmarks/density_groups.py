"""What clustering by forecast density finds: the paper's case study, and every default on two real panels."""

from math import comb

import numpy as np

from benchmarks.harness import parser, report, service, table

CASE_STUDY = {
    "name": "forecast_density",
    "compare": "level",
    "horizon": 1,
    "bootstrap": {"name": "conditional"},
    "metric": "l1",
}
LAST_VALUE = {"name": "last_value"}
NAMES_SHOWN = 6


def adjusted_rand(first, second):
    """Return 1 for the same groups, and about 0 for unrelated ones (Hubert and Arabie, 1985)."""
    labels = [[entry["cluster"] for entry in result["series"]] for result in (first, second)]
    counts = np.zeros((first["k"], second["k"]), int)
    np.add.at(counts, tuple(labels), 1)
    both, rows, columns = (
        sum(comb(n, 2) for n in part) for part in (counts.flat, counts.sum(1), counts.sum(0))
    )
    chance = rows * columns / comb(counts.sum(), 2)
    return (both - chance) / ((rows + columns) / 2 - chance)


def members(result, cluster):
    """List a cluster's ids, with the most typical first."""
    entries = [entry for entry in result["series"] if entry["cluster"] == cluster["id"]]
    return [entry["id"] for entry in sorted(entries, key=lambda entry: -entry["silhouette"])]


def case_study(client, dataset):
    """Repeat the paper's case study, and write that part of the section."""
    spec = {
        "dataset_id": dataset,
        "end": "2007-11",
        "algorithm": {"name": "agglomerative", "linkage": "average"},
    }
    job = client.job("clusterings", distance=CASE_STUDY, **spec)
    by_density = job["result"]
    by_value = client.result("clusterings", distance=LAST_VALUE, k=by_density["k"], **spec)
    entries = client.json(f"/v1/clusterings/{job['id']}/densities")["items"]
    means = {entry["id"]: entry["mean"] for entry in entries}

    def from_lowest(result):
        groups = [sorted(members(result, cluster)) for cluster in result["clusters"]]
        return [
            ", ".join(group) for group in sorted(groups, key=lambda ids: np.mean([means[id] for id in ids]))
        ]

    nonlinear = [entry["id"] for entry in entries if entry["linearity_p_value"] < 0.05]
    return f"""
The case study of Vilar, Alonso and Vilar (2010) groups 21 OECD production indices, from 1990-01 to 2007-11.
The World Bank's seasonally adjusted series for 18 members, 1991-01 to 2007-11 with 2010 as 100, stand in for
them, so the groups are not the paper's. Levels are compared one month ahead, by the conditional bootstrap and
L1, with average linkage. The silhouette chose {by_density["k"]} groups, listed from the lowest level up.

{table(["By L1", "By last value"], zip(from_lowest(by_density), from_lowest(by_value), strict=True))}

The adjusted Rand index between the two groupings is {adjusted_rand(by_density, by_value):.2f}. The paper
finds similar groups by both, with some countries regrouped. The McLeod-Li test rejects linearity at 5% for
{len(nonlinear)} of the {len(entries)}: {", ".join(nonlinear)}.
"""


def defaults(client, dataset, title):
    """Cluster a dataset with every default, and write a table of its groups."""
    result = client.result("clusterings", dataset_id=dataset)
    by_value = client.result("clusterings", dataset_id=dataset, distance=LAST_VALUE, k=result["k"])
    rows = []
    for cluster in sorted(result["clusters"], key=lambda cluster: cluster["forecast"]["median"]):
        quantiles = {q["probability"]: f"{q['value']:+.1%}" for q in cluster["forecast"]["quantiles"]}
        typical = "; ".join(members(result, cluster)[:NAMES_SHOWN])
        spread = f"{quantiles[0.1]} to {quantiles[0.9]}"
        rows.append([cluster["name"], cluster["size"], quantiles[0.5], spread, typical])
    return f"""
Every default on {title} gives:
"{result["summary"]}"
The adjusted Rand index with as many groups by last value is {adjusted_rand(result, by_value):.2f}.

{table(["Name", "Series", "Median", "80% range", "Most typical members"], rows)}
"""


def main():
    options = parser(__doc__, needs_data=True).parse_args()
    with service() as running:
        client = running.client
        production = client.upload(options.data / "industrial_production.csv")["id"]
        sample = client.post("/v1/datasets/sample").json()["id"]
        parts = [
            "From `benchmarks/density_groups.py`.\n",
            case_study(client, production),
            defaults(client, production, "the whole production panel, to 2018-05,"),
            defaults(client, sample, "the sample of World Bank fertility rates"),
        ]
    report(options, "Groups by forecast density", "".join(parts))


if __name__ == "__main__":
    main()
