"""Reading small files in a test, and writing workbooks for it."""

import zipfile
from io import BytesIO

import openpyxl
import pytest

from app.ingest.append.reading import options_of
from app.ingest.upload import read_upload
from app.schemas.base import nullable
from app.schemas.problems import ProblemError
from app.schemas.reading import UploadOptions


def read(content, **options):
    return read_upload(content.encode() if isinstance(content, str) else content, UploadOptions(**options))


def read_twice(content, **options):
    """Read a file, and check that its `reading` as options gives the same series, as an append needs."""
    upload = read(content, **options)
    again = read(content, **options_of(upload.reading))
    assert (values(again), times(again)) == (values(upload), times(upload))
    return upload


def attributes(upload):
    return {series.id: dict(series.attributes) for series in upload.panel}


def values(upload):
    return {series.id: nullable(series.values) for series in upload.panel}


def times(upload):
    return upload.panel.series([0])[0].times()


def warnings(upload):
    return {warning.code: warning.message for warning in upload.warnings}


def refusal(content, **options):
    with pytest.raises(ProblemError) as caught:
        read(content, **options)
    return caught.value


def xlsx(**sheets):
    book = openpyxl.Workbook()
    file = BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def zipped(files):
    file = BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()
