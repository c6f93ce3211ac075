"""Coverage-guided fuzzing of the file readers. Needs `pip install atheris`.

    python scripts/fuzz_uploads.py files|cells FOLDER -max_total_time=180

`files` reads whole files, whose first byte picks the options. `cells` runs only the patterns for a number, a
time, a name and a delimiter, and is far quicker. An input may be read or refused. Anything else is a finding,
saved in the folder as `crash-*` or `timeout-*`; add it to tests/app/ingest/test_findings.py.
"""

import os
import sys
import warnings
from contextlib import suppress
from pathlib import Path

import atheris

os.environ |= {"MORROW_MAX_POINTS": "1000000", "MORROW_MAX_CELLS": "1000000", "POLARS_MAX_THREADS": "1"}
sys.path.insert(0, str(Path(__file__).parents[1]))

with atheris.instrument_imports(include=["app.ingest", "app.calendar"]):
    from app.calendar.panel import Panel
    from app.ingest.attributes import read_attributes
    from app.ingest.formats.delimiter import choose_delimiter
    from app.ingest.tables.dated_header import parts_of_year, times_across
    from app.ingest.tables.roles import only_counts, role_of
    from app.ingest.upload import read_upload
    from app.schemas.problems import ProblemError
    from app.schemas.reading import TableOptions, UploadOptions

LONGEST = 600
OPTIONS = [
    *[{}] * 8,
    *({"layout": layout} for layout in ("wide", "long", "rows", "calendar")),
    *({"frequency": frequency} for frequency in ("P1M", "weekday", "PT1H", "P9999Y")),
    *({"time_column": [columns]} for columns in ("1", "2", "1,2", "1,2,3", "none")),
    *({"header_row": row} for row in (0, 1, 2)),
    {"id_column": ["1"], "duplicates": "sum"},
    {"value_column": ["1"], "duplicates": "last"},
    {"timezone": "America/New_York", "day_first": True},
    {"decimal": ",", "missing": ["1", "x"]},
    {"delimiter": "space"},
    None,
]
WORDS = (
    "time date year month day hour quarter id value position Total NA Jan Q1 -W01 T00:00 +01:00 Z PM 9999 "
    "kB MiB AM CET week tz 2020/21 0001 2020 1e308 1e-320 1600000000 43860 20200131 .5 ,5 % "
    "$ ( ) < # @data null [] {} 99999999999999999999"
)


def seeds():
    """List every small file that the tests of the readers make."""
    import pytest

    from tests.app.ingest import files

    found = {}

    def record(content, options):
        found[content] = None
        return read_upload(content, options)

    files.read_upload = record
    pytest.main(
        ["-q", str(Path(files.__file__).parent), "-k", "not (public or round_trip or large or sample)"]
    )
    return [content for content in found if len(content) < LONGEST]


def try_one(data):
    """Read a file with the options that its first byte picks. Any error but a refusal is a fault."""
    options = OPTIONS[data[0] % len(OPTIONS)] if data else {}
    content = data[1:]
    with suppress(ProblemError), warnings.catch_warnings(action="error"):
        if options is None:
            read_attributes(content, Panel.packed(["a", "1"], [1, 1], [0, 0]), TableOptions())
        else:
            read_upload(content, UploadOptions(**options)).preview().model_dump_json()


def try_cells(data):
    """Give a line of text to the functions that guess from a header, none of which may fail."""
    text = data.decode(errors="replace")
    choose_delimiter(text.encode(), None)
    names = text.split(",")
    times_across(names), parts_of_year(names), only_counts(names), role_of(text)


def main():
    """Feed damaged files to the readers, and report any failure that is not a clear refusal."""
    target = {"files": try_one, "cells": try_cells}[sys.argv[1]]
    folder = Path(sys.argv[2])
    corpus = folder / "corpus"
    if not corpus.exists():
        corpus.mkdir(parents=True)
        for number, seed in enumerate(seeds()):
            (corpus / f"seed-{number}").write_bytes(b"\0" + seed)
    (folder / "words").write_text("".join(f'"{word}"\n' for word in WORDS.split()))
    flags = [f"-dict={folder / 'words'}", f"-artifact_prefix={folder}/", f"-max_len={LONGEST}", "-timeout=20"]
    atheris.Setup([sys.argv[0], str(corpus), *flags, *sys.argv[3:]], target)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
