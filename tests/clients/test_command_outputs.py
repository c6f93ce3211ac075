"""A command for each kind, its help, and what it prints and writes for a person to read."""

import io
import json
import re
import shlex
from datetime import UTC, date, datetime

import openpyxl
import polars as pl
import pytest

from app.cli.jobs import workbook
from app.cli.jobs.commands import COMMANDS
from morrow import Client
from morrow.generated.options import KINDS
from tests.clients.production import VALUES


def test_the_commands_have_the_names_of_the_clients_methods():
    assert {command.run.__name__ for command in COMMANDS} == {*KINDS, "run"}


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.run.__name__)
def test_the_examples_in_a_commands_help_work(command, morrow, folder):
    name = command.run.__name__
    help = " ".join(morrow(name, "-h").out.split())
    assert command.examples
    morrow("sample", "-o", "sales.csv")
    (folder / "labels.csv").write_text("id,label\nBobbin Lane,up\nBumble Brook,down\n")
    for example in command.examples:
        assert example in help
        job = json.loads(morrow(*shlex.split(example)[1:], "--json").out)
        assert job["kind"] == KINDS.get(name, "segmentations")
        assert "option_ignored" not in [warning["code"] for warning in job["warnings"]]


def after_summary(out):
    return out.partition("\n\n")[2].splitlines()


def test_the_command_line_and_the_client_give_the_summary_of_the_api(morrow, api, service, folder):
    spec = {"horizon": 3, "model": {"name": "drift"}}
    dataset_id = api.upload(folder / "production.csv")["id"]
    summary = api.result("forecasts", dataset_id=dataset_id, **spec)["summary"]
    out = morrow("forecast", "production.csv", "--horizon", "3", "--model", "drift").out
    assert out.partition("\n\n")[0].split() == summary.split()
    with Client(service.url) as client:
        assert client.run("forecasts", folder / "production.csv", **spec).summary == summary


def test_a_forecast_has_a_line_for_each_series(morrow):
    table = "month,a,b,c\n" + "".join(f"2024-0{t},{10 * t},{t},{9 - t}\n" for t in range(1, 7))
    flags = ["--model", "drift", "--horizon", "1 quarter", "--exclude", "b", "--levels", "none"]
    header, *lines, _ = after_summary(morrow("forecast", "-", *flags, stdin=table).out)
    assert header.split() == ["id", "from", "to", "average", "first", "last", "model"]
    assert [line.split()[:6] for line in lines] == [
        ["a", "2024-07-01", "2024-09-01", "80", "70", "90"],
        ["c", "2024-07-01", "2024-09-01", "1", "2", "0"],
    ]


def test_a_description_has_a_line_for_each_series_and_a_backtest_names_the_best(morrow):
    _, *lines, _ = after_summary(morrow("describe", "production.csv").out)
    means = {line.split()[0]: float(line.split()[3].replace(",", "")) for line in lines}
    assert means == pytest.approx({id: sum(values) / 36 for id, values in VALUES.items()}, rel=1e-4)
    out = morrow("backtest", "production.csv", "--models", "naive,drift", "--horizon", "2").out
    assert out.startswith("`drift` would have done best on 4 series")


def test_a_cause_is_told_once_though_the_job_and_every_series_report_it(morrow):
    rows = (f"s{i},{1990 + t},{(t >= 8) * (50 + (7 * t + i) % 5)}\n" for i in range(9) for t in range(30))
    done = morrow("forecast", "-", "--json", stdin="id,year,value\n" + "".join(rows))
    job = json.loads(done.out)
    of_series = {warning["code"] for entry in job["result"]["series"] for warning in entry["warnings"]}
    of_job = {warning["code"] for warning in job["warnings"]}
    assert of_series & of_job
    assert done.err.count("warning: ") == len(of_series | of_job)
    assert re.search("In 9 of 9 series, .* before the launch", done.err)


def test_a_workbook_has_numbers_and_dates_and_its_text_stays_text(morrow):
    ids = ["=1+1", "{=SUM(A1)}", "007", "http://localhost/a", "<r>&</r>", "@a", "-2"]
    table = "id,year,value\n" + "".join(
        f"{id},{year},{i}.5\n" for i, id in enumerate(ids) for year in (2020, 2021)
    )
    morrow("forecast", "-", "--model", "naive", "--horizon", "1", "-o", "a.xlsx", stdin=table)
    header, *rows = openpyxl.load_workbook("a.xlsx")["forecasts"].iter_rows(max_col=4)
    assert [cell.value for cell in header] == ["id", "step", "time", "mean"]
    assert [[cell.value for cell in row] for row in rows] == [
        [id, 1, datetime(2022, 1, 1), i + 0.5] for i, id in enumerate(ids)
    ]
    assert {(row[0].data_type, row[0].hyperlink) for row in rows} == {("s", None)}


def test_what_excel_cannot_hold_is_text_or_goes_on_in_another_sheet(monkeypatch):
    monkeypatch.setattr(workbook, "ROWS_IN_A_SHEET", 2)
    columns = {"day": date(1899, 1, 1), "time": datetime(2024, 7, 1, tzinfo=UTC), "count": 2**60}
    parquet = io.BytesIO()
    file = io.BytesIO()
    pl.DataFrame({"row": [1, 2, 3], **columns}).write_parquet(parquet)
    workbook.write_workbook(parquet.getvalue(), file, "a", "Europe/Paris")
    first, second = (list(sheet.values) for sheet in openpyxl.load_workbook(file))
    assert [row[0] for row in first] == ["row", 1, 2]
    assert second[1:] == [(3, "1899-01-01", "2024-07-01T02:00:00+02:00", str(2**60))]


def test_a_kept_clustering_can_be_followed(morrow):
    def table(*levels):
        return "year,a,b,c,d,e\n" + "".join(f"{year},{','.join(map(str, levels))}\n" for year in (2020, 2021))

    flags = ("cluster", "-", "--distance", "last_value", "-k", "2")
    first = json.loads(morrow(*flags, "--keep", "--json", stdin=table(1, 2, 3, 101, 102)).out)
    out = morrow(*flags, "--previous-job-id", first["id"], stdin=table(1, 2, 103, 101, 102)).out
    assert re.search(r"1 of 5 series .*moved", " ".join(out.split()))


def test_anomalies_begin_with_their_episodes(morrow):
    values = [100 + (7 * t) % 3 + 80 * (t == 30) for t in range(50)]
    out = morrow(
        "anomalies", "-", stdin="year,a\n" + "".join(f"{1970 + t},{v}\n" for t, v in enumerate(values))
    ).out
    assert after_summary(out)[2].split()[:4] == ["a", "2000-01-01", "2000-01-01", "up"]
