import pytest

from app.ingest.formats.isolated import READERS


@pytest.fixture(autouse=True)
def _in_this_process(monkeypatch):
    """A child process for each workbook would be slow. tests/service/test_uploads.py goes through it."""
    monkeypatch.setattr(
        "app.ingest.formats.detect.read_isolated", lambda format, *file: READERS[format](*file)
    )
