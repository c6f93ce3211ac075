"""A large file is scanned and numbered in pieces. Here they are tiny, so that many edges are crossed."""

import csv
import io
import random

import polars as pl
import pytest

from app.ingest.formats.widths import scan_rows
from app.ingest.notation.shapes import factorize
from tests.app.ingest.files import read, times, values


@pytest.fixture(autouse=True)
def _tiny_pieces(monkeypatch):
    monkeypatch.setattr("app.ingest.formats.widths._BLOCK", 7)
    for module in ("shapes", "numbers", "times"):
        monkeypatch.setattr(f"app.ingest.notation.{module}.PIECE_CELLS", 5)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_widths_are_those_that_were_written(end):
    rng = random.Random(0)
    cells = ["", "1", "a long cell", "a,b", 'say "x"', "two\nlines"]
    for _ in range(20):
        rows = [[*rng.choices(cells, k=rng.randrange(9)), "z"] for _ in range(8)]
        csv.writer(file := io.StringIO(), lineterminator="\r\n").writerows(rows)
        text = file.getvalue().replace("\r\n", end).removesuffix(rng.choice([end, ""]))
        assert scan_rows(text.encode(), ord(","))[1].tolist() == [len(row) for row in rows]


@pytest.mark.parametrize("text", [b'a,b\n1,2\n3,4"5"\n', b'a,b\n1,2\n3,"4\n'])
def test_a_loose_quote_is_found_in_a_later_block(text):
    assert scan_rows(text, ord(",")) is None


@pytest.mark.parametrize("start", ["aabab", "abcde"])
def test_texts_are_numbered_by_first_appearance(start):
    cells = [*start, *random.Random(0).choices([*"abcdefghijkl", ""], k=600)]
    distinct, codes = factorize(pl.Series([cell or None for cell in cells]))
    expected = list(dict.fromkeys(cells))
    assert (distinct.to_list(), codes.tolist()) == (expected, [expected.index(cell) for cell in cells])


def test_a_long_table_whose_ids_and_times_come_late():
    spans = {"a": range(10, 18), "b": range(10, 25), "c": range(20, 29)}
    rows = sorted((day, id) for id, days in spans.items() for day in days)
    upload = read("shop,day,sold\n" + "".join(f"{id},2020-01-{day},{day}.5\n" for day, id in rows))
    assert values(upload) == {id: [day + 0.5 for day in days] for id, days in spans.items()}
    assert times(upload) == [f"2020-01-{day}" for day in spans["a"]]
