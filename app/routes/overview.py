"""The text at the top of `/docs`, and the description of each of its sections."""

import inspect

from app.schemas.kinds import KINDS

OVERVIEW = """\
Getting an answer takes three steps.

1. **Upload** a file as it came, in CSV, Excel or another format, with `POST /v1/datasets/upload`. The reply
   says how the file was read, and has the dataset's `id`. If you have no file at hand,
   `POST /v1/datasets/sample?sample=store-sales` stores some made-up sales.
2. **Run a job** on that dataset. `POST /v1/clusterings` groups the series by where they are heading, and
   `POST /v1/forecasts` forecasts them. Every option has a default, so the dataset's id is all that they need.
   With `?wait=60` the reply has the result, and `result.summary` gives the answer in plain words.
3. **Export** the result as a table with `GET /v1/jobs/{job_id}/export`, or as a picture with
   `GET /v1/jobs/{job_id}/chart`.

```sh
curl --data-binary @sales.csv localhost:8000/v1/datasets/upload          # {"id": "ds_…", …}
curl 'localhost:8000/v1/clusterings?wait=60' -d '{"dataset_id": "ds_…"}' # {"id": "job_…", "result": …}
curl localhost:8000/v1/jobs/job_…/export -o groups.csv
```

A **series** is one thing measured over time, such as one store's sales. A **step** is the time from one of
its values to the next, such as a month, and the **horizon** is how many steps ahead a forecast goes.

Whatever is guessed, repaired or left out comes back as a warning. A request that cannot work is refused, with
a `detail` that says what to change. To do all this without writing requests, use [the web page](/).
"""

_BEFORE_THE_KINDS = {
    "datasets": (
        "Store your series, from a file or as JSON. You can also add new rows to a dataset, attach "
        "facts such as each store's region, and read it back."
    ),
}
_AFTER_THE_KINDS = {
    "jobs": "Export the result of any job as a table. You can also list, cancel and delete jobs.",
    "charts": "Draw a job's result or a dataset, as SVG, as PNG or as a Vega-Lite spec.",
    "streams": "Send values as they arrive, and have the clusters and alarms kept up to date.",
    "service": "Check that the service is running, and read its metrics.",
}


def tags() -> list[dict[str, str]]:
    """List the sections of `/docs` in order. A kind's has its question, and its spec's first paragraph."""
    of_kinds = {}
    for kind in KINDS.values():
        what_it_does = inspect.cleandoc(kind.spec.__doc__ or "").partition("\n\n")[0]
        of_kinds[kind.name] = f"**{kind.question}** {what_it_does}"
    descriptions = _BEFORE_THE_KINDS | of_kinds | _AFTER_THE_KINDS
    return [{"name": name, "description": text} for name, text in descriptions.items()]
