"""`morrow serve --demo`: the main job on the sample, over HTTP as any client would run it."""

from typing import Any

import httpx

_NAMES_SHOWN = 5


def run_demo(client: httpx.Client) -> None:
    print(
        "\nGrouping the World Bank's fertility rates by where they are heading (a first run compiles) ...",
        flush=True,
    )
    try:
        job = _cluster_sample(client)
    except httpx.HTTPStatusError as error:
        return print(f"The demo was refused: {error.response.json()['detail']}", flush=True)
    except httpx.HTTPError as error:
        return print(f"The demo broke off: {error}", flush=True)
    if job["status"] != "succeeded":
        return print(f"The demo's job ended as {job['status']}: {job['error']}", flush=True)
    print(_describe(job["result"]))
    print(f"\nThe dendrogram: curl {client.base_url}/v1/clusterings/{job['id']}/dendrogram", flush=True)
    return None


def _cluster_sample(client: httpx.Client) -> Any:
    dataset = client.post("/v1/datasets/sample").raise_for_status().json()
    job = client.post("/v1/clusterings", json={"dataset_id": dataset["id"]}).raise_for_status().json()
    while job["status"] in ("queued", "running"):
        job = client.get(f"/v1/clusterings/{job['id']}?wait=60").raise_for_status().json()
    return job


def _describe(result: dict[str, Any]) -> str:
    """Fertility rates are positive, so they are compared by growth, and a forecast is a share."""
    lines = [f"\n{result['k']} groups, by the change that is forecast over {result['horizon']} years:"]
    for cluster in result["clusters"]:
        members = [entry for entry in result["series"] if entry["cluster"] == cluster["id"]]
        typical = [entry["id"] for entry in sorted(members, key=lambda entry: -entry["silhouette"])]
        quantiles = {q["probability"]: q["value"] for q in cluster["forecast"]["quantiles"]}
        median = cluster["forecast"]["median"]
        lines += [
            f"\n  Group {cluster['id']}: {cluster['size']} series, heading {median:+.1%} "
            f"(80% between {quantiles[0.1]:+.1%} and {quantiles[0.9]:+.1%})",
            "    such as " + "; ".join(typical[:_NAMES_SHOWN]),
        ]
    return "\n".join(lines)
