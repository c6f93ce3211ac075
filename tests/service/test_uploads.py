import gzip
import io
import resource
import sys
import zipfile

import openpyxl
import pandas as pd
import pytest

from tests.app.ingest.files import xlsx
from tests.service.running import Service, codes, problem

UPLOAD = "/v1/datasets/upload"
CSV = "time,007,São Paulo\n2020-01,1,4\n2020-02,2,\n".encode()


def series_of(api, dataset):
    return api.json(f"/v1/datasets/{dataset['id']}/series")["items"]


@pytest.mark.parametrize(
    "content_type", ["application/x-www-form-urlencoded", "application/json", "text/csv"]
)
def test_a_raw_body_is_read_whatever_its_type(api, content_type):
    response = api.post(UPLOAD, content=CSV, headers={"Content-Type": content_type})
    assert response.status_code == 201
    dataset = api.json(response.headers["Location"])
    assert (dataset["frequency"], dataset["missing_count"], dataset["warnings"]) == ("P1M", 1, [])
    assert {s["id"]: s["values"] for s in series_of(api, dataset)} == {"007": [1, 2], "São Paulo": [4, None]}


def test_a_multipart_workbook_is_named_after_its_file(api):
    book = xlsx(Cover=[["Report"]], Data=[["year", "a"], [2020, 1 / 3], [2021, 2]])
    dataset = api.post(UPLOAD, files={"file": ("sales.xlsx", book)}).json()
    assert (dataset["name"], dataset["reading"]["sheet"], codes(dataset)) == (
        "sales.xlsx",
        "Data",
        ["sheets_skipped"],
    )
    assert series_of(api, dataset)[0]["values"] == [1 / 3, 2]
    assert problem(api.post(UPLOAD, content=book, params={"sheet": "x"}), 422)["code"] == "unknown_sheet"
    assert "`file`" in problem(api.post(UPLOAD, files={"data": CSV}), 422)["detail"]


def test_a_preview_and_a_refusal_store_nothing(api):
    before = api.json("/v1/datasets", limit=1)["items"]
    response = api.post("/v1/datasets/preview", content=CSV)
    assert response.status_code == 200
    assert response.json()["series"][0]["times"] == ["2020-01-01", "2020-02-01"]
    assert api.post(UPLOAD, content=CSV, params={"dry_run": "true"}).json() == response.json()
    assert problem(api.post(UPLOAD, content=b"%PDF-1.7"), 422)["code"] == "not_a_table"
    assert api.json("/v1/datasets", limit=1)["items"] == before


def test_a_reading_can_be_sent_back_as_the_options(api):
    text = "Sales\nshop;item;day;sold\n" + "".join(
        f"{s};{i};{d}.01.2024;{d},5\n" for s in "ab" for i in "yz" for d in (13, 14)
    )
    first = api.upload(text)
    options = {
        name: value for name, value in first["reading"].items() if value is not None and name != "format"
    }
    second = api.upload(text, **options)
    assert (second["reading"], series_of(api, second)) == (first["reading"], series_of(api, first))


@pytest.mark.parametrize(
    "name", ["layout", "encoding", "delimiter", "timezone", "frequency", "no_such_option"]
)
def test_a_bad_option_is_named(api, name):
    found = problem(api.post(UPLOAD, content=CSV, params={name: "nonsense"}), 422)
    assert found["errors"][0]["pointer"] == f"/query/{name}"


AWKWARD_IDS = [
    "007",
    "7",
    "a/b",
    "=1+1",
    "'q",
    "-1",
    " a ",
    "NA",
    "x,\ny",
    "\tt",
    'it\'s "a"',
    "# b",
    "2020-01-01",
]


@pytest.mark.parametrize("format", ["csv", "parquet"])
@pytest.mark.parametrize(
    ("frequency", "timing"),
    [
        (None, {}),
        ("P1M", {"start": "2020-01-31"}),
        ("PT1H", {"start": "2020-01-01T00:00Z"}),
        (None, {"times": ["2020-01-01T00:00:07", "2020-01-01T05:13:00", "2020-03-09T00:00:01.5"]}),
    ],
)
def test_an_export_uploads_again_unchanged(api, format, frequency, timing):
    series = [
        {
            "id": id,
            "values": [1.234, i / 7 * 1e-20, None],
            "attributes": {
                "lat": i + 0.5,
                "year": 2000 + i,
                "zip": "00501",
                "open": i > 2,
                "@note": f"-{id}",
            },
            **timing,
        }
        for i, id in enumerate(AWKWARD_IDS)
    ]
    first = api.post("/v1/datasets", json={"series": series, "frequency": frequency}).json()
    second = api.upload(api.get(f"/v1/datasets/{first['id']}/export", params={"format": format}).content)
    assert series_of(api, second) == series_of(api, first)
    assert ("apostrophes_removed" in codes(second)) == (format == "csv")


def test_attributes_are_matched_by_id_and_added_to(api):
    dataset = api.upload(CSV)
    path = f"/v1/datasets/{dataset['id']}/attributes"
    reply = api.put(
        path, content="Stations\n\nname;code;Latitude;docks\nOne;007;48,85;12\nTwo;008;-3,5;9\n"
    ).json()
    assert (reply["id_column"], reply["matched_count"]) == ("code", 1)
    assert (reply["unmatched_ids"], reply["series_without_row"]) == (["008"], ["São Paulo"])
    assert api.put(path, files={"file": "id,label\nSão Paulo,south\n007,north\n".encode()}).status_code == 200
    assert [series["attributes"] for series in series_of(api, dataset)] == [
        {"name": "One", "lat": 48.85, "docks": 12, "label": "north"},
        {"label": "south"},
    ]
    for text, code in (("id,x\nz,1\n", "no_ids_matched"), ("id,x\n007,1\n007,2\n", "duplicate_id")):
        assert problem(api.put(path, content=text), 422)["code"] == code
    assert problem(api.put("/v1/datasets/none/attributes", content=CSV), 404)["code"] == "dataset_not_found"


def _far_corners():
    book = openpyxl.Workbook()
    file = io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(file)
    return file.getvalue()


def _zip_of_zeros(megabytes):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("t.csv", b"0\n" * 500_000 * megabytes)
    return file.getvalue()


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux caps a running process's memory")
def test_limits_hold_under_a_cap_on_memory(tmp_path):
    with Service(tmp_path, workers=1, max_body_bytes="5MB", max_unpacked_bytes="20MB") as service:
        api = service.client
        process = service.part("api")
        api.upload(CSV)
        cap = process.memory_info().data + 1_000_000_000
        process.rlimit(resource.RLIMIT_DATA, (cap, cap))
        for content, status, words in [
            (bytes(6_000_000), 413, "MORROW_MAX_BODY_BYTES"),
            (iter([bytes(1_000_000)] * 6), 413, "MORROW_MAX_BODY_BYTES"),
            (gzip.compress(b"0\n" * 500_000) * 4000, 413, "MORROW_MAX_UNPACKED_BYTES"),
            (_zip_of_zeros(21), 413, "MORROW_MAX_UNPACKED_BYTES"),
            (b"1," * 2_000_000, 422, "MORROW_MAX_COLUMNS"),
            (b"1," * 90_000 + b"\n1,1" * 90_000, 422, "MORROW_MAX_CELLS"),
            (b"[" * 4_000_000, 422, "nested more than"),
            (_far_corners(), 422, "memory"),
        ]:
            assert words in problem(api.post(UPLOAD, content=content), status)["detail"]
        assert service.part("api").pid == process.pid
        assert api.upload(CSV)["series_count"] == 2


def test_an_index_and_marks_for_zero_are_read_in_the_child_process_too(api):
    frame = pd.DataFrame({"month": ["2020-01", "2020-02", "2020-03"], "a": ["1", "-", "x"]}, index=[4, 9, 7])
    dataset = api.upload(frame.rename_axis("record").to_parquet(), zero=["-", "x"])
    assert {s["id"]: s["values"] for s in series_of(api, dataset)} == {"a": [1, 0, 0]}
    assert dataset["reading"]["zero"] == ["-", "x"]
