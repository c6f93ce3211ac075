"""Any panel, written in any form, reads back equal. The writers here share nothing with the readers."""

import csv
import gzip
import io
import json
import os
import random
from datetime import datetime

import pandas as pd
import polars as pl
import pytest

from tests.app.ingest.files import read, values, xlsx, zipped

CASES = int(os.environ.get("MORROW_TEST_CASES", "120"))

IDS = [
    "a",
    "São Paulo",
    "NA",
    "a/b",
    "it's (a:b)",
    "<b>x</b>",
    'say "hi"',
    "x, y; z",
    "007",
    "12",
    "=1+1",
    "Zürich",
]
DAY_FORMS = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%y",
    "%d %b %Y",
    "%B %d, %Y",
    "%Y/%m/%d",
    "%Y%m%d",
    "serial",
]
CLOCK_FORMS = [
    "%Y-%m-%dT%H:%M:%S",
    "%Y-%m-%d %H:%M",
    "%m/%d/%Y %I:%M %p",
    "%d.%m.%Y %H:%M",
    "epoch",
    "serial",
]
TIME_FORMS = {
    "YS": ["%Y", "%Y-%m-%d"],
    "QS": ["%YQ{q}", "Q{q} %Y", "%Y-%m", "decimal"],
    "MS": ["%Y-%m", "%YM%m", "%b %Y", "%b-%y", "%m/%Y", "%Y%m", "decimal"],
    "ME": DAY_FORMS,
    "W-MON": [*DAY_FORMS, "%G-W%V"],
    "B": DAY_FORMS,
    "D": DAY_FORMS,
    "h": CLOCK_FORMS,
    "10min": CLOCK_FORMS,
}


def write_time(time, form):
    if form == "serial":
        return f"{(time - datetime(1899, 12, 30)).total_seconds() / 86400:.11g}"
    if form == "epoch":
        return str(int(time.timestamp()))
    if form == "decimal":
        return f"{time.year + (time.month - 1) / 12:.3f}"
    return time.strftime(form.format(q=time.quarter))


def number_writer(rng):
    form = rng.choice(["{:.2f}", "{:.2f}", "{:,.2f}", "${:,.2f}", "{:.2f}%", "{:.2f} p", "{:.8E}"])
    marks = str.maketrans(*rng.choice([(".,", ".,"), (".,", ".,"), (".,", ",."), (".,", ", ")]))
    negative = rng.choice(["-{}", "-{}", "({})" if "p" not in form else "−{}"])
    missing = rng.choice(["", "NA", ".."])

    def write(value):
        if value is None:
            return missing
        text = form.format(abs(value)).translate(marks)
        return negative.format(text) if value < 0 else text

    return write


def lay_out(rng, layout, panel, stamps):
    if layout == "rows":
        return [["name", "unit", *stamps], *([id, "kg", *cells] for id, cells in panel.items())]
    if layout == "wide":
        header = [rng.choice(["date", "Time"]), *panel]
        rows = list(zip(stamps, *panel.values(), strict=True))
    else:
        header = rng.choice([["series", "date", "value", "unit"], ["Code", "PERIOD", "Amount", "Unit"]])
        rows = [(id, *pair, "kg") for id, cells in panel.items() for pair in zip(stamps, cells, strict=True)]
    rows = rng.choice([rows, rows, rows[::-1], rng.sample(rows, len(rows))])
    order = rng.choice([slice(None), slice(None), slice(None, None, -1)])
    return [list(row[order]) for row in [header, *rows]]


def decorate(rng, rows):
    above = rng.choice(
        [[], [["Monthly report"], []], [["Source", "An office"], ["Updated", "2024-05-06"], []]]
    )
    below = rng.choice([[], [[], ["Source: an office, 2024"]], [[], []]])
    left = rng.choice([[], [], [None]])
    right = rng.choice([[], [], [None]])
    return [[*left, *row, *right] if row else [] for row in [*above, *rows, *below]]


def as_text(rng, rows):
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=rng.choice(",;\t|"),
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ).writerows(rows)
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-8" if "−" in text.getvalue() else "cp1252"])
    return rng.choice([bytes, gzip.compress, lambda data: zipped({"t.csv": data})])(
        text.getvalue().encode(encoding)
    )


def written(seed):
    """A file, and the times and series that it holds."""
    rng = random.Random(seed)
    step = rng.choice(list(TIME_FORMS))
    # From the 13th on, so that day and month cannot be mistaken for each other.
    start = datetime(rng.randint(1985, 2015), rng.randint(1, 12), rng.randint(13, 20))
    times = pd.date_range(start, periods=rng.randint(8, 30), freq=step)
    layout = rng.choice(["wide", "long", "rows"])
    format = rng.choice(["csv"] * 4 + ["xlsx", "parquet", "json", "jsonl"])
    ids = rng.sample([id for id in IDS if format != "xlsx" or id[0] != "="], rng.randint(1, 5))
    scale = 10 ** rng.randint(0, 6)
    panel = {
        id: [None if rng.random() < 0.1 else round(rng.gauss(scale, scale), 2) for _ in times] for id in ids
    }
    # Across a table, a count of days or seconds cannot be told from a row of values.
    form = rng.choice([f for f in TIME_FORMS[step] if layout != "rows" or f not in ("serial", "epoch")])
    write = number_writer(rng) if format == "csv" else lambda value: value
    cells = {id: [write(value) for value in series] for id, series in panel.items()}
    rows = lay_out(rng, layout, cells, [write_time(time, form) for time in times])
    if format in ("csv", "xlsx"):
        rows = decorate(rng, rows)
        return as_text(rng, rows) if format == "csv" else xlsx(Notes=[["Read me"]], Data=rows), times, panel
    records = [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]
    if format == "parquet":
        pl.DataFrame(records).write_parquet(file := io.BytesIO())
        return file.getvalue(), times, panel
    return json.dumps(records) if format == "json" else "\n".join(map(json.dumps, records)), times, panel


@pytest.mark.parametrize("seed", range(CASES))
def test_a_panel_reads_back_equal(seed):
    content, times, panel = written(seed)
    upload = read(content)
    assert values(upload) == panel
    for series in upload.panel:
        assert [datetime.fromisoformat(time).replace(tzinfo=None) for time in series.times()] == list(times)
