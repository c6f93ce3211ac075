import csv
import io
from datetime import UTC, date, datetime

import numpy as np
import polars as pl
import pytest

from tests.service.running import as_series
from tests.service.workloads import SMALL, walks

AWKWARD_IDS = [
    "007",
    "a/b",
    "São Paulo",
    "=1+1",
    "<b>x</b>",
    "it's (a:b)",
    "-5",
    "@x",
    "'q",
    'a,"b"\nc',
    "NA",
]


def export(api, noun, id, format):
    response = api.get(f"/v1/{noun}/{id}/export", params={"format": format})
    assert response.status_code == 200, response.text
    assert response.headers["content-disposition"].endswith(f'{id}.{format}"')
    return response.content


def csv_rows(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"), newline="")))


def test_a_spreadsheet_cannot_take_an_id_or_a_header_for_a_formula(api):
    dataset = api.dataset({id: [-1.5] for id in AWKWARD_IDS}, attributes={"+note": "=A1"})
    rows = csv_rows(export(api, "datasets", dataset, "csv"))
    guarded = {"=1+1": "'=1+1", "-5": "'-5", "@x": "'@x", "'q": "''q"}
    assert [row["id"] for row in rows] == [guarded.get(id, id) for id in AWKWARD_IDS]
    assert rows[0] == {"id": "007", "position": "0", "value": "-1.5", "'+note": "'=A1"}
    assert pl.read_parquet(export(api, "datasets", dataset, "parquet"))["id"].to_list() == AWKWARD_IDS


@pytest.mark.parametrize("format", ["csv", "parquet"])
@pytest.mark.parametrize(
    "calendar",
    [
        {},
        {"frequency": "P1M", "start": "2020-01-31"},
        {"frequency": "weekday", "start": "2024-01-04"},
        {"frequency": "PT0.25S", "start": "2024-01-01T00:00:00Z"},
        {
            "times": [
                f"2024-01-01T{time}"
                for time in (
                    "00:00:07",
                    "00:11:13",
                    "03:47:01",
                    "03:47:59",
                    "19:02:31",
                    "23:00:17",
                    "23:58:41",
                )
            ]
        },
    ],
    ids=["no times", "month ends", "weekdays", "utc", "irregular"],
)
def test_a_dataset_uploads_again_to_the_same_series(api, format, calendar):
    values = np.random.default_rng(0).normal(size=(len(AWKWARD_IDS), 7)) * 1e3
    values[1, [0, 3]] = values[2, -1] = np.nan
    first = api.dataset(dict(zip(AWKWARD_IDS, values, strict=True)), **calendar, attributes={"label": "=x"})
    again = api.upload(export(api, "datasets", first, format))["id"]
    assert api.json(f"/v1/datasets/{again}/series") == api.json(f"/v1/datasets/{first}/series")


@pytest.mark.parametrize(
    ("frequency", "start", "second"),
    [
        ("P1D", "2024-01-01", date(2024, 1, 2)),
        ("PT1H", "2024-01-01T00:00", datetime(2024, 1, 1, 1)),
        ("PT1H", "2024-01-01T00:00+02:00", datetime(2023, 12, 31, 23, tzinfo=UTC)),
    ],
)
def test_parquet_has_true_times(api, frequency, start, second):
    dataset = api.dataset([[1, 2]], frequency, start=start)
    assert pl.read_parquet(export(api, "datasets", dataset, "parquet"))["time"][1] == second


def test_a_local_mean_time_keeps_its_instant(api):
    text = "time,a\n1890-01-01 10:00,1\n1890-01-01 11:00,2\n1890-01-01 12:00,4\n"
    dataset = api.upload(text, timezone="Europe/Paris")
    assert dataset["start"] == "1890-01-01T10:00:39+00:10"
    table = pl.read_parquet(export(api, "datasets", dataset["id"], "parquet"))
    assert table["time"][0] == datetime(1890, 1, 1, 9, 50, 39, tzinfo=UTC)


def test_a_result_of_many_batches_is_whole_and_names_its_errors(api):
    rows = walks(120, 10)
    rows[5] = np.nan
    job = api.job("forecasts", **SMALL | {"series": as_series(rows), "horizon": 1000, "levels": [80]})
    table = pl.read_parquet(export(api, "jobs", job["id"], "parquet"))
    assert table.equals(pl.read_csv(export(api, "jobs", job["id"], "csv"), schema=table.schema))
    assert table["mean"].drop_nulls().to_numpy() == pytest.approx(np.repeat(np.delete(rows[:, -1], 5), 1000))
    failed = table.filter(pl.col("error").is_not_null())
    assert failed.select("id", "error").rows() == [("s5", job["result"]["series"][5]["error"]["message"])]


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_an_attribute_named_like_a_pattern_is_exported_as_itself(api, format):
    attributes = {"^a$": "=x", "*": "star", "^.*$": 3, "a": "plain"}
    first = api.dataset([[1, 2, 4], [3, 5, 6]], "P1D", start="2024-01-01", attributes=attributes)
    again = api.upload(export(api, "datasets", first, format))["id"]
    assert [one["attributes"] for one in api.json(f"/v1/datasets/{again}/series")["items"]] == [
        attributes
    ] * 2
