"""What the service tests of clusterings share."""

import numpy as np

EUCLIDEAN = {"name": "euclidean"}


def groups(result):
    """The clusters of a result or a partition, as sets of ids."""
    found = {}
    for entry in result["series"]:
        if entry["cluster"] is not None:
            found.setdefault(entry["cluster"], set()).add(entry["id"])
    return {frozenset(members) for members in found.values()}


def expected_groups(labels, ids=None):
    ids = ids or [f"s{i}" for i in range(len(labels))]
    return groups({"series": [{"id": id, "cluster": label} for id, label in zip(ids, labels, strict=True)]})


def matrix_of(api, job, limit=1000):
    rows = []
    cursor = "0"
    while cursor:
        page = api.json(f"/v1/clusterings/{job['id']}/distances", limit=limit, cursor=cursor)
        assert page["first_row"] == len(rows)
        rows = rows + page["matrix"]
        cursor = page["next_cursor"]
    return np.array(rows)


def trending(each=4, length=60):
    """Series that grow by 2% a step, and series that shrink by 2%, with levels that say nothing of which."""
    rng = np.random.default_rng(0)
    return {
        f"{name}{i}": 10.0 ** (i % 4)
        * np.exp(rate * np.arange(1 - length, 1) + 0.004 * rng.standard_normal(length))
        for name, rate in (("up", 0.02), ("down", -0.02))
        for i in range(each)
    }


def by_direction(data):
    return expected_groups([id.startswith("up") for id in data], list(data))
