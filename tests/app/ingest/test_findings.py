"""Files that fuzzing, or saving a clean file in another way, once showed to be misread or to crash."""

from io import BytesIO

import polars as pl
import pytest

from app.calendar.panel import Panel
from app.ingest.attributes import read_attributes
from app.schemas.reading import TableOptions
from tests.app.ingest.files import read, refusal, values, warnings, xlsx

LONG = "city,month,sales\nSão Paulo,2020-01,1\nSão Paulo,2020-02,2\nZürich,2020-01,3\nZürich,2020-02,4\n"


@pytest.mark.parametrize(
    ("old", "new"), [(b" ", "\u00a0".encode()), (b"Paulo", b"Paulo\0"), ("ã".encode(), "ã".encode("cp1252"))]
)
def test_an_id_that_differs_unseen_is_the_same_id(old, new):
    assert values(read(LONG.encode().replace(old, new, 1))) == {"São Paulo": [1, 2], "Zürich": [3, 4]}


def test_a_misspelt_id_is_pointed_out():
    rows = "".join(f"{id},{year},1\n" for id in ("Oslo", "Rome") for year in range(2000, 2012))
    upload = read("city,year,sales\n" + rows.replace("Rome,2003", "Rmoe,2003"))
    assert "'Rmoe' at row 17" in warnings(upload)["lone_ids"]


def test_x_is_a_name_in_a_header():
    assert values(read("x,y\n5,4\n2,x\n3,6\n")) == {"x": [5, 2, 3], "y": [4, None, 6]}
    panel = Panel.packed(["s0", "s1"], [1, 1], [0, 0])
    attachment = read_attributes(b"id,x,y\ns0,0,0\ns1,1,0\n", panel, TableOptions())
    assert attachment.attributes == [{"x": 0, "y": 0}, {"x": 1, "y": 0}]


@pytest.mark.parametrize("ids", [["007", "a", "12"], ["a", "b", "c", "12", "007"], ["12", "Oslo"]])
def test_numbers_among_words_are_ids(ids):
    expected = {id: [1.5, 2.5] for id in ids}
    assert values(read("name,2020,2021\n" + "".join(f"{id},1.5,2.5\n" for id in ids))) == expected
    assert (
        values(read("code,year,v\n" + "".join(f"{id},2020,1.5\n{id},2021,2.5\n" for id in ids))) == expected
    )


def test_positions_far_apart_only_order_the_rows():
    assert values(read("id,position,value\na,1e308,1\na,-1e308,2")) == {"a": [2, 1]}


@pytest.mark.parametrize("text", ["1 " * 100_001, 'a"b,' + "1," * 100_001], ids=["spaces", "loose quotes"])
def test_columns_are_limited_however_the_text_is_split(text):
    assert "MORROW_MAX_COLUMNS" in refusal(text).detail


def test_text_in_a_workbook_may_have_points_for_thousands():
    rows = [["year", "a"], [2020, "1.234,5"], [2021, "1.261"], [2022, "1.194,75"], [2023, -1.261]]
    assert values(read(xlsx(s=rows))) == {"a": [1234.5, 1261, 1194.75, -1.261]}


@pytest.mark.parametrize("name", ["^a$", "*", "^.*$"])
@pytest.mark.parametrize("write", [pl.DataFrame.write_parquet, pl.DataFrame.write_json])
def test_a_name_is_never_a_pattern(name, write):
    file = BytesIO()
    write(pl.DataFrame({"year": [2020, 2021, 2022], name: [4, 7, 5], "a": [1.5, 2.5, 3.5]}), file)
    assert values(read(file.getvalue())) == {name: [4, 7, 5], "a": [1.5, 2.5, 3.5]}


@pytest.mark.parametrize("letter", "TQM")
@pytest.mark.parametrize("layout", ["long", "wide", "across"])
def test_numbered_ids_are_no_quarters_though_some_look_like_them(letter, layout):
    """Alone, Q120 is the first quarter of 2020."""
    years = range(2000, 2012)
    expected = {f"{letter}{i}": [i + step / 4 for step in range(12)] for i in range(1, 401)}
    rows = [["id", *years], *([id, *row] for id, row in expected.items())]
    if layout == "wide":
        rows = zip(["year", *years], *rows[1:], strict=True)
    elif layout == "long":
        cells = ((id, *cell) for id, row in expected.items() for cell in zip(years, row, strict=True))
        rows = [["id", "time", "value"], *([id, f"{year}-01-01", value] for id, year, value in cells)]
    assert values(read("".join(",".join(map(str, row)) + "\n" for row in rows))) == expected


@pytest.mark.parametrize("text", ["when,a\nQ319,1\nQ419,2\nQ120,4\n", "id,Q319,Q419,Q120\na,1,2,4\n"])
def test_quarters_may_run_into_their_years(text):
    upload = read(text)
    assert values(upload) == {"a": [1, 2, 4]}
    assert upload.reading.frequency == "P3M"
