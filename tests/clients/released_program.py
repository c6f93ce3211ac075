"""A program that knows only a release: it calls every operation through the SDK generated from its schema.

Run it in the SDK's environment, as `python released_program.py SCHEMA URL`. It prints a line of JSON for each
reply, and fails where the SDK cannot read one.
"""

import io
import json
import random
import sys
from importlib import import_module
from pathlib import Path

from morrow_client import Client, models
from morrow_client.types import File

SCHEMA = json.loads(Path(sys.argv[1]).read_text())
CLASSES = SCHEMA["components"]["schemas"]
OPERATIONS = {one["operationId"]: one for path in SCHEMA["paths"].values() for one in path.values()}
NEED_MORE_INPUT = ("precomputed", "reuse", "generalized_ward")
"""The choices that cannot be tried by their name alone."""

client = Client(sys.argv[2], raise_on_unexpected_status=True)


def call(name, *path, expect=(200, 201, 202, 204), **arguments):
    """Call an operation, print its reply, and return what the SDK made of it."""
    module = import_module(f"morrow_client.api.{OPERATIONS[name]['tags'][0]}.{name}")
    response = module.sync_detailed(*path, client=client, **arguments)
    assert response.status_code in expect, (name, arguments, response.content)
    media_type = response.headers.get("content-type", "").partition(";")[0]
    body = json.loads(response.content) if response.content and media_type.endswith("json") else None
    print(json.dumps({"operation": name, "status": response.status_code, "type": media_type, "body": body}))
    return response.parsed


def example(name):
    return getattr(models, name).from_dict(CLASSES[name]["examples"][0])


def file(text):
    return File(io.BytesIO(text.encode()))


def spec_name(kind):
    body = SCHEMA["paths"][f"/v1/{kind}"]["post"]["requestBody"]
    return body["content"]["application/json"]["schema"]["$ref"].rpartition("/")[2]


def run(kind, spec):
    """Run a job to its end, which must be a success."""
    submit = SCHEMA["paths"][f"/v1/{kind}"]["post"]["operationId"]
    read = SCHEMA["paths"][f"/v1/{kind}/{{job_id}}"]["get"]["operationId"]
    job = call(submit, body=getattr(models, spec_name(kind)).from_dict(spec))
    while (job := call(read, job.id, wait=60)).status in ("queued", "running"):
        pass
    assert job.status == "succeeded", (kind, spec, job.error)
    # Where the SDK cannot read a member of a union, it hands over the bare dictionary.
    assert not isinstance(job.result, dict), (kind, spec)
    assert not isinstance(getattr(job.result.series[0], "model", None), dict), (kind, spec)
    return job


def choices(kind):
    """Give a change to the spec for each model, distance, algorithm or method that it can name."""
    for field, schema in CLASSES[spec_name(kind)]["properties"].items():
        for name in schema.get("discriminator", {}).get("mapping", ()):
            if name not in NEED_MORE_INPUT:
                yield {field: {"name": name}} | ({"window": None} if name == "patterns" else {})


def messy_sales():
    """Write daily sales with closed days, rare sales, a launch, an end and an unfinished last day."""
    draw = random.Random(0)
    rows = ["day,shop,rare,new,ended"]
    for day in range(84):
        shop = 0 if day % 7 == 6 else 5 if day == 82 else draw.randint(90, 110)
        others = [draw.random() < 0.2, (day > 60) * draw.randint(40, 50), (day < 50) * draw.randint(9, 12)]
        rows.append(f"2024-{1 + day // 28:02}-{1 + day % 28:02},{shop},{','.join(str(+x) for x in others)}")
    return "\n".join(rows)


def order_lines():
    """Write an export of orders, with several lines for some days and none for others."""
    draw = random.Random(0)
    lines = [
        f"{1000 + line},2024-01-{draw.randint(1, 31):02},{draw.choice(['pens', 'ink'])},{draw.randint(1, 9)}"
        for line in range(200)
    ]
    return "\n".join(["order id,order date,product,quantity", *lines])


def use_datasets():
    call("preview_dataset", body=file(order_lines()))
    orders = call("upload_dataset", body=file(order_lines()))
    call("attach_attributes", orders.id, body=file("id,colour\npens,blue\nink,black\n"))
    for name in ("get_dataset", "list_series", "export_dataset", "get_dataset_chart", "delete_dataset"):
        call(name, orders.id)
    call("get_dataset", orders.id, expect=[404])
    call("create_dataset", body=example("NewDataset"))
    call("create_sample_dataset")
    call("list_datasets", limit=3)


def use_jobs():
    kinds = [path.split("/")[2] for path in SCHEMA["paths"] if path.endswith("/{job_id}")]
    jobs = {}
    for kind in kinds:
        if kind != "jobs":
            spec = CLASSES[spec_name(kind)]["examples"][0]
            jobs[kind] = run(kind, spec)
            for name in ("get_job", "export_job", "list_charts"):
                call(name, jobs[kind].id)
            for change in choices(kind):
                run(kind, spec | change)

    messy = call("upload_dataset", body=file(messy_sales()))
    for kind in ("clusterings", "densities", "forecasts", "backtests", "anomalies"):
        run(kind, {"dataset_id": messy.id})

    tree = jobs["clusterings"].id
    for part in ("dendrogram", "dendrogram_tree", "dendrogram_newick", "clustering_distances", "chart"):
        call(f"get_{part}", tree)
    call("get_partition", tree, 2)
    call("list_clustering_densities", tree)
    call("list_jobs", limit=3)
    call("cancel_job", tree)
    call("delete_job", tree)
    call("forecast_series", body=models.ForecastSpec(messy.id, horizon=0), expect=[422])


def use_streams():
    stream = call("create_stream", body=example("NewStream"))
    call("add_observations", stream.id, body=example("StreamBatch"), wait=60)
    for name in ("get_stream", "list_stream_alarms", "list_stream_changes", "save_stream_window"):
        call(name, stream.id)
    call("list_streams", limit=3)
    call("delete_stream", stream.id)


if __name__ == "__main__":
    for name in ("check_health", "check_readiness", "get_metrics"):
        call(name)
    use_datasets()
    use_jobs()
    use_streams()
    client.get_httpx_client().close()
