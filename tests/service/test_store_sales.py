"""The made-up sample: as a file, as a dataset, and as the main job sees it."""

import csv
import io
from collections import Counter, defaultdict

from typer.testing import CliRunner

from app.cli.main import cli


def morrow_sample(*arguments):
    return CliRunner().invoke(cli, ["sample", *map(str, arguments)])


def test_the_route_and_the_command_give_the_same_file(api, tmp_path):
    reply = api.get("/v1/samples/store-sales.csv")
    assert morrow_sample("-o", tmp_path / "sales.csv").exit_code == 0
    assert reply.content == (tmp_path / "sales.csv").read_bytes() == morrow_sample().stdout_bytes
    assert "made-up" in reply.headers["content-disposition"]
    assert {row["note"] for row in csv.DictReader(io.StringIO(reply.text))} == {"made up"}


def test_the_command_keeps_a_file_of_other_data(tmp_path):
    own = tmp_path / "sales.csv"
    own.write_text("real data")
    assert morrow_sample("-o", own).exit_code == 2
    assert own.read_text() == "real data"


def test_the_command_refuses_a_file_that_it_cannot_write(tmp_path):
    assert morrow_sample("-o", tmp_path / "absent" / "sales.csv").exit_code == 2
    assert morrow_sample("-o", tmp_path / "sales.xlsx").exit_code == 2
    assert not list(tmp_path.iterdir())


def test_the_main_job_finds_the_headings_that_the_file_has(api):
    yearly = defaultdict(Counter)
    for row in csv.DictReader(io.StringIO(api.get("/v1/samples/store-sales.csv").text)):
        yearly[row["store"]][row["month"][:4]] += int(row["sales"])

    def heading(sales):
        if not sales["2020"]:
            return "New"
        ratio = sales["2025"] / sales["2020"]
        return "Growing" if ratio > 1.3 else "Falling" if ratio < 0.75 else "Flat"

    dataset = api.post("/v1/datasets/sample", params={"sample": "store-sales"}).json()
    assert (dataset["name"], dataset["series_count"]) == ("Store sales (made up)", 40)
    assert dataset["warnings"] == []
    result = api.result("clusterings", dataset_id=dataset["id"])
    names = {cluster["id"]: cluster["name"] for cluster in result["clusters"]}
    found = {entry["id"]: names[entry["cluster"]] for entry in result["series"]}
    assert found == {store: heading(sales) for store, sales in yearly.items()}
