"""A sheet of an Excel or OpenDocument workbook as cells."""

import fastexcel
import numpy as np
import polars as pl

from app.ingest.formats.cells import Cells, check_cells
from app.ingest.formats.unpack import damaged, not_a_table
from app.ingest.notation.kinds import TYPED, Kind, kinds_of
from app.ingest.report import Report, listed, shown
from app.schemas.problems import ProblemError

_AS_TYPES: tuple[fastexcel.DType, ...] = ("float", "boolean")
# A sheet is a table, and no cover, if its first cells have so many numbers or times, and a third are such.
_FEWEST_TYPED_CELLS = 20
_TRIAL_ROWS = 1000
_TRIAL_COLUMNS = 200


def read_workbook(data: bytes, report: Report) -> Cells:
    """Read one sheet as cells of text, in which numbers keep all their digits."""
    try:
        reader = fastexcel.read_excel(data)
        name, text = _choose_sheet(reader, report)
        # As text, a number keeps only nine decimals, so the sheet is read as numbers too. That also parses
        # text such as 1.234, which may mean a thousand; but only a true number can be read as a boolean.
        numbers, truths = (
            pl.concat(reader.load_sheet(name, header_row=None, skip_rows=0, dtypes=kind).to_polars())
            for kind in _AS_TYPES
        )
    except fastexcel.FastExcelError as error:
        raise damaged("workbook", error) from None
    report.found["sheet"] = name
    cell = pl.col("cell")
    number = pl.col("number")
    # A true number gets a further digit, if that is needed to rule out thousands.
    exact = number.cast(pl.String).str.strip_suffix(".0").str.replace(r"^-?\d{1,3}\.\d{3}$", "${0}0")
    is_number = pl.col("truth").is_not_null() & ~cell.is_in(["true", "false"])
    # A clock time with no date comes with the day before the spreadsheet's first, which is taken off.
    merged = pl.DataFrame({"cell": pl.concat(text), "number": numbers, "truth": truths}).select(
        pl.when(is_number).then(exact).otherwise(cell.str.replace(r"^1899-12-3[01] (\d\d:)", "$1"))
    )
    flat = merged.to_series()
    rows = text.height
    return Cells(pl.DataFrame({str(i): flat.slice(i * rows, rows) for i in range(text.width)}))


def _choose_sheet(reader: fastexcel.ExcelReader, report: Report) -> tuple[str, pl.DataFrame]:
    """Choose the sheet that the user named, else the first that is a table, else the most like one.

    Returns its name, and its cells as text.
    """
    names = reader.sheet_names
    if (given := report.options.sheet) not in (None, report.found.get("sheet")):
        assert given is not None
        found = [name for name in names if name == given]
        found += [name for name in names if name.strip().lower() == given.strip().lower()]
        if not found:
            detail = f"There is no sheet {shown(given)}. The workbook has {listed(names)}."
            raise ProblemError("unknown_sheet", detail, pointer="/query/sheet")
        names = found[:1]
    best: tuple[tuple[bool, int, int], str, pl.DataFrame] | None = None
    for name in names:
        sheet = reader.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
        check_cells(sheet.height, sheet.width)
        if not sheet.height or not sheet.width:
            continue
        text = sheet.to_polars()
        kinds = kinds_of(text.head(_TRIAL_ROWS).get_columns()[:_TRIAL_COLUMNS])
        typed = int(np.isin(kinds, TYPED).sum())
        filled = int((kinds != Kind.EMPTY).sum())
        visible = sheet.visible == "visible"
        enough = visible and typed >= _FEWEST_TYPED_CELLS and typed > filled / 3
        if best is None or enough or (visible, typed, filled) > best[0]:
            best = (visible, typed, filled), name, text
        if enough:
            break
    if best is None:
        raise not_a_table("a workbook with nothing in " + ("its sheets" if len(names) > 1 else listed(names)))
    _, name, text = best
    if len(names) > 1:
        others = listed([other for other in names if other != name])
        report.warn(
            "sheets_skipped",
            f"Read the sheet {shown(name)}, and not {others}. To read another, name it in `sheet`.",
        )
    return name, text
