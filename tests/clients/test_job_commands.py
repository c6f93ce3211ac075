"""What `morrow cluster`, `forecast`, `decompose` and `run` print, write and exit with."""

import json
import re
import shlex
import socket
from dataclasses import fields

import polars as pl
import pytest
import typer

from app.cli.jobs.commands import COMMANDS
from app.cli.jobs.options import ReadingOptions
from app.cli.jobs.tables import export_tables
from app.cli.main import cli
from app.schemas.kinds import KINDS
from app.schemas.reading import UploadOptions
from tests.clients.production import VALUES
from tests.clients.stored import stored
from tests.reference import ROOT
from tests.service.stores import stores_file

PAGE = (ROOT / "docs" / "guides" / "command-line.md").read_text()
NAIVE = ("--model", "naive", "--horizon", "1", "--levels", "none")
ONE_EMPTY = "year,a,b\n2020,1,\n2021,2,\n2022,4,\n"


def test_a_clustering_tells_its_groups_and_where_each_is_heading(morrow):
    done = morrow("cluster", "production.csv", "-k", "2", "--horizon", "6")
    assert " ".join(done.out.split()).startswith(
        "4 series in 2 groups, by their forecast growth over the next 6 months, against the same 6 months a "
        "year earlier."
    )
    assert sorted(re.findall(r"^(.*) \(group \d\)", done.out, re.MULTILINE)) == [
        "Falling fast",
        "Growing fast",
    ]
    found = re.findall(r"2 series, heading (\S+)% .*\n  (.*)", done.out)
    headings = {frozenset(ids.split("; ")): float(growth) / 100 for growth, ids in found}
    expected = {frozenset(["north", "east"]): 1.03**12 - 1, frozenset(["south", "west"]): 0.98**12 - 1}
    assert headings == pytest.approx(expected, abs=0.04)
    assert done.err.startswith(
        "morrow: Read 4 series from production.csv, 2021-01-01 to 2023-12-01, step P1M."
    )
    assert "\x1b" not in done.err


def test_a_table_has_the_first_rows_and_says_how_many_there_are(morrow):
    out = morrow("forecast", "production.csv", *NAIVE, "--rows", "3", "--table").out
    header, *rows, rest = out.splitlines()
    assert header.split() == ["id", "step", "time", "mean", "model"]
    assert [row.split()[:3] for row in rows] == [[id, "1", "2024-01-01"] for id in ("north", "east", "south")]
    means = [float(row.split()[3].replace(",", "")) for row in rows]
    assert means == pytest.approx([VALUES[id][-1] for id in ("north", "east", "south")], rel=1e-4)
    assert rest.startswith("… 3 of 4 rows.")


def test_each_part_of_an_export_is_a_table_however_the_bytes_arrive():
    export = (
        '\ufeffid,part,at,value,error\n1.50,a,,1234567.8,\n"\'=é\n",a,,-0.25,\n,b,2020,,\nx,,,,bad\n'.encode()
    )
    assert list(export_tables((bytes([byte]) for byte in export), 5)) == [
        "id    part         value",
        "1.50  a     1,234,568",
        r"=é\n  a            -0.25",
        "",
        "part    at",
        "b     2020",
    ]


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_gives_something_to_read(kind, morrow):
    example = KINDS[kind].spec.model_config["json_schema_extra"]["examples"][0]
    out = morrow("run", kind, "--spec", "-", stdin=json.dumps(example)).out
    assert len(out.splitlines()) > 1
    assert re.search(rf"^\s*{example['series'][0]['id']}\b|; {example['series'][0]['id']}", out, re.MULTILINE)


def test_json_has_every_page(morrow):
    table = "id,year,value\n" + "".join(f"s{i},{year},{i}\n" for i in range(1100) for year in (2020, 2021))
    result = json.loads(morrow("forecast", "-", *NAIVE, "--json", stdin=table).out)["result"]
    assert [(entry["id"], entry["mean"]) for entry in result["series"]] == [
        (f"s{i}", [i]) for i in range(1100)
    ]
    assert result["next_cursor"] is None


def test_flags_fill_the_spec_and_override_it(morrow, folder):
    (folder / "spec.json").write_text('{"periods": [5], "method": {"name": "stl", "trend_window": 13}}')
    flags = "--periods 4,6 --robust --type multiplicative --only west --start 2021-07 --end 2023-06 --seed 7"
    job = json.loads(
        morrow("decompose", "production.csv", "--spec", "@spec.json", *flags.split(), "--json").out
    )
    spec, (entry,) = job["spec"], job["result"]["series"]
    assert (spec["periods"], spec["type"], spec["seed"]) == ([4, 6], "multiplicative", 7)
    assert (spec["method"]["robust"], spec["method"]["trend_window"]) == (True, 13)
    assert entry["values"] == VALUES["west"][6:30]


def test_files_are_written_by_their_endings(morrow, folder):
    names = ["a.CSV", "a.parquet", "a.json", "a.svg", "a.png"]
    outputs = [word for name in names for word in ("-o", name)]
    look = ["--width", "400", "--title", "Plan for west", "--unit", "tonnes", "--chart-start", "2001"]
    morrow("forecast", "production.csv", *NAIVE, *outputs, "--series", "west", *look)
    last = [values[-1] for values in VALUES.values()]
    assert pl.read_csv("a.CSV")["mean"].to_list() == pl.read_parquet("a.parquet")["mean"].to_list() == last
    assert [e["mean"][0] for e in json.loads((folder / "a.json").read_text())["result"]["series"]] == last
    assert ">Plan for west<" in (folder / "a.svg").read_text()
    assert ">tonnes<" in (folder / "a.svg").read_text()
    assert "north" not in (folder / "a.svg").read_text()
    assert (folder / "a.png").read_bytes().startswith(b"\x89PNG")
    assert sorted(path.name for path in folder.iterdir()) == sorted([*names, "production.csv"])


def test_a_chart_that_is_refused_costs_nothing_else(morrow, folder):
    (folder / "a.svg").write_text("the old one")
    done = morrow(
        "forecast", "production.csv", *NAIVE, "-o", "a.svg", "-o", "a.csv", "--view", "no", status=5
    )
    assert "a.svg was not written: --view: " in done.err
    assert (folder / "a.svg").read_text() == "the old one"
    assert len(pl.read_csv("a.csv")) == 4
    assert "west" in done.out


def test_nothing_stays_stored_unless_it_is_kept(morrow, api, service):
    before = stored(api)
    steps = ("--spec", '{"steps": [{"name": "difference"}]}')
    morrow("run", "transforms", "-", *steps, "-o", "a.csv", stdin="year,a\n2020,1\n2021,2\n2022,4\n")
    assert pl.read_csv("a.csv")["value"].drop_nulls().to_list() == [1, 2]
    morrow("forecast", "production.csv", "--horizon", "0", status=3)
    assert stored(api) == before
    kept = re.findall(r"Kept (\S+)", morrow("run", "transforms", "production.csv", *steps, "--keep").err)
    assert [api.json(url)["id"].partition("_")[0] for url in kept] == ["job", "ds", "ds"]


def test_every_reading_option_has_a_flag():
    assert {field.name for field in fields(ReadingOptions)} == set(UploadOptions.model_fields) - {"name"}


def test_a_refusal_names_the_flags_that_cure_it(morrow):
    table = "day,a\n01/02/2024,1\n02/01/2024,2\n"
    assert "--day-first or --month-first" in morrow("forecast", "-", *NAIVE, stdin=table, status=3).err
    for flag, last in (("--day-first", 1), ("--month-first", 2)):
        job = json.loads(
            morrow("forecast", "-", *NAIVE, flag, "--frequency", "P1D", "--json", stdin=table).out
        )
        assert job["result"]["series"][0]["mean"] == [last]


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("forecast production.csv --horizon 0", "--horizon: Input should be greater"),
        ("forecast production.csv --levels 80,200", "--levels: "),
        ("forecast production.csv --model best", "--model: There is no 'best'. Use one of 'auto', "),
        ("forecast production.csv --only nowhere", "--only: "),
        ("forecast production.csv --exclude nowhere", "--exclude: "),
        ("forecast production.csv --horizon '1 day'", "shorter than a step"),
        ("transform production.csv", "--steps: This is required."),
        ("transform production.csv --steps bin", "--steps: "),
        ("forecast production.csv --layout tall", "--layout: "),
        (
            """forecast production.csv --spec '{"bounds": {"lower": "0"}}'""",
            """--spec '{"bounds": {"lower": …}}': """,
        ),
        ("cluster production.csv --distance dtw --horizon 3", "--horizon does not go with that distance"),
        ("""cluster production.csv --spec '{"constraint": {"name": "spatial"}}'""", "--attributes FILE"),
        ("run transforms production.csv", """--spec '{"steps": …}': This is required."""),
        ("run datasets production.csv", "KIND: Input should be 'clusterings', "),
        ("run forecasts", "Give a FILE"),
    ],
)
def test_a_refusal_says_what_to_type(command, words, morrow):
    done = morrow(*shlex.split(command), status=3)
    assert words in done.err
    assert done.out == ""


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("absent.csv", "Cannot read absent.csv: No such file"),
        ("production.csv -o a.docx", ".csv, .parquet, .json, .svg, .png"),
        ("production.csv -o absent/a.csv", "Cannot write absent/a.csv"),
        ("production.csv -o ./production.csv", "is an input"),
        ("production.csv --series west", "use --only"),
        ("production.csv --spec {horizon:3}", "--spec is not JSON"),
        ("production.csv --spec [3]", "--spec is not an object"),
        ("""production.csv --spec '{"dataset_id": "ds_1"}'""", "has its own input"),
        ("production.csv --levels nan", "finite"),
        ("production.csv --horizon soon", "--horizon: 'soon' is not a horizon"),
        ("production.csv --periods 1.5", "whole numbers"),
        ("production.csv --attributes-option id_column=a", "goes with --attributes"),
        ("- --spec -", "Only one of"),
        ("production.csv --url '' --keep", "--keep needs --url"),
        ("production.csv --url file:///a", "must be a URL"),
    ],
)
def test_a_wrong_command_sends_nothing(arguments, words, morrow, api):
    before = stored(api)
    assert words in morrow("forecast", *shlex.split(arguments), status=2).err
    assert stored(api) == before


def test_attributes_label_the_series(morrow, folder):
    (folder / "labels.csv").write_text("code,label\nnorth,up\nsouth,down\n")
    command = ("run", "classifications", "production.csv", "--end", "2023-12", "--attributes", "labels.csv")
    job = json.loads(morrow(*command, "--attributes-option", "id_column=code", "--json").out)
    assert [entry["label"] for entry in job["result"]["series"] if entry["labeled"]] == ["up", "down"]
    refused = morrow(*command, "--attributes-option", "id_column=no", status=3)
    assert "labels.csv: --attributes-option id_column=" in refused.err


def test_a_series_with_no_result_is_told_and_fails_only_a_strict_call(morrow):
    assert "no result: 'b': " in morrow("forecast", "-", *NAIVE, stdin=ONE_EMPTY).err
    assert re.search(
        r"^a +2023-01-01 +4 ",
        morrow("forecast", "-", *NAIVE, "--strict", stdin=ONE_EMPTY, status=6).out,
        re.M,
    )


def test_a_job_that_fails(morrow):
    done = morrow(
        "decompose", "-", "--type", "multiplicative", "--json", stdin="a\n" + "-1\n2\n" * 9, status=1
    )
    assert json.loads(done.out)["status"] == "failed"
    assert "The job failed: " in done.err


def test_a_service_that_is_not_there(morrow):
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{held.getsockname()[1]}"
        err = morrow("forecast", "production.csv", "--url", f"http://me:secret@{address}", status=4).err
    assert f"No answer from http://{address}" in err
    assert "secret" not in err


@pytest.mark.parametrize("command", [("forecast", *NAIVE), ("cluster", "--distance", "last_value")])
def test_ids_stay_text(command, morrow):
    ids = ["[bold]a[/bold]", "\x1b[2Jb", "\u202ec", "=1+1", "1.50"]
    series = [{"id": id, "values": [1, i]} for i, id in enumerate(ids)] + [{"id": "\x9b", "values": [None]}]
    table = "id,year,value\n" + "".join(
        f"{each['id']},{2020 + t},{'' if value is None else value}\n"
        for each in series
        for t, value in enumerate(each["values"])
    )
    done = morrow(command[0], "-", *command[1:], stdin=table)
    for shown in ("[bold]a[/bold]", r"\x1b[2Jb", r"\u202ec", "=1+1", "1.50"):
        assert re.search(rf"(^| ){re.escape(shown)}", done.out, re.MULTILINE)
    assert r"'\x9b'" in done.err
    assert (done.out + done.err).replace("\n", "").isprintable()


def test_the_page_lists_every_flag_and_no_other():
    commands = typer.main.get_command(cli).commands
    options = (p for command in COMMANDS for p in commands[command.run.__name__].params)
    flags = {flag for p in options for flag in (*p.opts, *p.secondary_opts) if flag.startswith("--")}
    assert set(re.findall(r"--[a-z][a-z-]*", PAGE)) == flags - {"--k"} | {"--help"}


@pytest.mark.parametrize("command", ["forecast", "cluster"])
def test_flags_give_the_variable_its_covariates_and_the_holidays(morrow, command):
    flags = ("--variable", "Sales", "--covariates", "Open,Promo", "--covariates", "StateHoliday")
    job = json.loads(morrow(command, "-", *flags, "--holidays", "DE", "--json", stdin=stores_file()).out)
    given = {"variable": "Sales", "covariates": ["Open", "Promo", "StateHoliday"], "holidays": "DE"}
    assert given.items() <= job["spec"].items()
    assert [entry["id"] for entry in job["result"]["series"]] == ["1/Sales", "2/Sales"]
