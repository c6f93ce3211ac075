import bz2
import gzip
import json
import lzma
from datetime import date, datetime, time
from io import BytesIO

import polars as pl
import pytest

from tests.app.ingest.files import read, refusal, times, values, warnings, xlsx, zipped
from tests.reference import ROOT

CSV = b"time,a,b\n2020-01-01,1,4\n2020-02-01,2.5,\n"
MONTHS = ["2020-01-01", "2020-02-01"]
RECORDS = [{"time": MONTHS[0], "a": 1, "b": 4}, {"time": MONTHS[1], "a": 2.5}]
ROWS = [["time", "a", "b"], [date(2020, 1, 1), 1, 4], [date(2020, 2, 1), 2.5, None]]


def parquet(frame):
    file = BytesIO()
    frame.write_parquet(file)
    return file.getvalue()


def ods(rows):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        kind, field = ("date", "date-value") if isinstance(value, date) else ("float", "value")
        return f'<table:table-cell office:value-type="{kind}" office:{field}="{value}"></table:table-cell>'

    body = "".join(f"<table:table-row>{''.join(cell(v) for v in row if v)}</table:table-row>" for row in rows)
    content = f'<office:spreadsheet><table:table table:name="s">{body}</table:table></office:spreadsheet>'
    mimetype = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": mimetype, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


FILES = {
    "gzip": gzip.compress(CSV),
    "bzip2": bz2.compress(CSV),
    "xz": lzma.compress(CSV),
    "zip": zipped({"d/x.csv": CSV, "__MACOSX/._x.csv": "", "Metadata_x.csv": "k,v", "README.txt": "Hello"}),
    "utf-16": CSV.decode().encode("utf-16"),
    "utf-16 with no mark": CSV.decode().encode("utf-16-be"),
    "utf-32": CSV.decode().encode("utf-32"),
    "xlsx": xlsx(Cover=[["Report"], ["Year", 2020]], Data=ROWS, Empty=[]),
    "zipped xlsx": zipped({"book.xlsx": xlsx(Data=ROWS)}),
    "ods": ods(ROWS),
    "xls": (ROOT / "tests" / "fixtures" / "two-months.xls").read_bytes(),
    "parquet": parquet(pl.read_csv(CSV, try_parse_dates=True)),
    "records": json.dumps(RECORDS),
    "records in an envelope": json.dumps({"count": 2, "meta": {"by": "x"}, "data": RECORDS}),
    "lines": "\n".join(map(json.dumps, RECORDS)),
    "columns": json.dumps({"time": MONTHS, "a": [1, 2.5], "b": [4, None]}),
    "keyed": json.dumps({"a": {MONTHS[0]: 1, MONTHS[1]: 2.5}, "b": {MONTHS[0]: 4}}),
    "split": json.dumps({"columns": ["a", "b"], "index": MONTHS, "data": [[1, 4], [2.5, None]]}),
    "rows": json.dumps(ROWS, default=str),
    "series": json.dumps(
        {
            "series": [
                {"id": id, "times": MONTHS, "values": v} for id, v in (("a", [1, 2.5]), ("b", [4, None]))
            ]
        }
    ),
    "tsf": "# c\n@attribute series_name string\n@attribute start_timestamp date\n@frequency monthly\n@data\n"
    "a:2020-01-01 00-00-00:1,2.5\nb:2020-01-01 00-00-00:4,?\n",
}


@pytest.mark.parametrize("name", FILES)
def test_a_format_is_told_by_its_content(name):
    upload = read(FILES[name])
    assert values(upload) == {"a": [1, 2.5], "b": [4, None]}
    assert times(upload) == MONTHS


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["São Paulo", "Zürich €"]),
        ("cp1251", ["Москва", "Новосибирск"]),
        ("cp932", ["東京の気温", "おおさか"]),
    ],
)
def test_a_code_page_is_guessed_and_reported(encoding, names):
    upload = read(f"time,{','.join(names)}\n2020-01,1,2\n2020-02,3,4\n".encode(encoding))
    assert list(values(upload)) == names
    assert names[0] in warnings(upload)["encoding_guessed"]


def test_the_encoding_can_be_given():
    content = "time,Łódź\n2020-01,1\n".encode("cp1250")
    assert list(values(read(content, encoding="cp1250"))) == ["Łódź"]
    assert refusal(content, encoding="utf-8").code == "wrong_encoding"


def test_a_workbook_keeps_every_digit_and_reads_text_beside_numbers():
    cells = [1 / 3, 1e-20, 1.234, "12,5", "7,5", "8,5", "9,5", "1.234,5", "#N/A"]
    upload = read(
        xlsx(s=[[], [None, "year", "a"], *([None, 2000 + i, cell] for i, cell in enumerate(cells))])
    )
    assert values(upload) == {"a": [1 / 3, 1e-20, 1.234, 12.5, 7.5, 8.5, 9.5, 1234.5, None]}
    assert upload.reading.header_row == 2


def test_a_workbook_with_a_date_and_a_clock_column():
    upload = read(xlsx(s=[["Date", "Time", "a"], *([date(2020, 1, 1), time(hour), 1] for hour in (0, 1))]))
    assert times(upload) == ["2020-01-01T00:00:00", "2020-01-01T01:00:00"]


def test_a_sheet_or_a_zipped_file_is_chosen_by_name():
    book = xlsx(One=ROWS, Two=[["year", "c"], [2000, 9]])
    assert "'Two'" in warnings(read(book))["sheets_skipped"]
    assert values(read(book, sheet="two")) == {"c": [9]}
    assert "'One', 'Two'" in refusal(book, sheet="Three").detail
    archive = zipped({"x.csv": CSV, "y.csv": "year,c\n2000,9"})
    assert refusal(archive).code == "several_tables"
    assert values(read(archive, sheet="y.csv")) == {"c": [9]}


def test_parquet_keeps_its_zone():
    hours = pl.datetime_range(
        datetime(2024, 3, 31), datetime(2024, 3, 31, 3), "1h", time_zone="Europe/Paris", eager=True
    )
    upload = read(parquet(pl.DataFrame({"at": hours, "a": [1, 2, 3]})))
    assert times(upload)[1:] == ["2024-03-31T01:00:00+01:00", "2024-03-31T03:00:00+02:00"]


def test_prometheus_labels_name_the_series():
    result = [
        {"metric": {"__name__": "up", "job": job}, "values": [[1580511600.5, "1"], [1580511615.5, "NaN"]]}
        for job in "ab"
    ]
    upload = read(json.dumps({"status": "success", "data": {"resultType": "matrix", "result": result}}))
    assert values(upload) == {'up{job="a"}': [1, None], 'up{job="b"}': [1, None]}
    assert (upload.reading.frequency, upload.panel.attributes[1]) == ("PT15S", {"job": "b"})
    assert times(upload)[0] == "2020-01-31T23:00:00.500Z"


@pytest.mark.parametrize("lines", [False, True])
def test_large_json_reads_as_small_json_does(lines):
    records = [
        json.dumps({"position": i, "reading of the meter": "NA" if i == 29_000 else i / 7})
        for i in range(30_000)
    ]
    found = values(read("\n".join(records) if lines else f"[{','.join(records)}]"))
    assert found == {"reading of the meter": [None if i == 29_000 else i / 7 for i in range(30_000)]}


@pytest.mark.parametrize(
    ("content", "code", "words"),
    [
        (b"", "empty_file", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty_file", "empty"),
        (b"%PDF-1.7\n", "not_a_table", "PDF"),
        (b"\x89PNG\r\n\x1a\n", "not_a_table", "image"),
        (
            b"<!DOCTYPE html><html><title>404 Not Found</title>",
            "not_a_table",
            "HTML page, titled '404 Not Found'",
        ),
        (bytes(range(256)) * 4, "not_a_table", "binary"),
        (zipped({"word/document.xml": ""}), "not_a_table", "Word"),
        (b'{"message": "Rate limit exceeded"}', "not_a_table", "Rate limit exceeded"),
        (b'[{"a": 1}, {"a": ', "invalid_json", "line 1 column 18"),
        (b"[" * 100_000, "limit_exceeded", "nested"),
        (b'{"a":' * 50 + b"1" + b"}" * 50, "limit_exceeded", "nested"),
        (FILES["zip"][:-30], "damaged_file", "zip file is cut short"),
        (FILES["gzip"][:-10], "damaged_file", "gzip file is cut short"),
        (FILES["parquet"][:-10], "damaged_file", "Parquet file is cut short"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged_file", "workbook"),
        (b"1," * 100_001, "limit_exceeded", "MORROW_MAX_COLUMNS"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_table_is_called_what_it_is(content, code, words):
    problem = refusal(content)
    assert problem.code == code
    assert words in problem.detail
