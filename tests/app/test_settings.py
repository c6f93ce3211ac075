import re

import pytest
from pydantic import ValidationError

from app.settings import Settings
from tests.reference import ROOT


def test_the_docs_list_every_setting_and_no_other():
    listed = re.findall(
        r"^\| `MORROW_(\w+)`", (ROOT / "docs" / "reference" / "settings.md").read_text(), re.MULTILINE
    )
    # The engine reads the cache folder itself, since it imports nothing of the app.
    assert sorted(name.lower() for name in listed) == sorted([*Settings.model_fields, "cache_dir"])


def test_lists_and_sizes_are_read_as_people_write_them(monkeypatch):
    monkeypatch.setenv("MORROW_ALLOWED_HOSTS", "a.internal, b.internal")
    monkeypatch.setenv("MORROW_MAX_BODY_BYTES", "2GiB")
    monkeypatch.setenv("MORROW_API_KEYS", "")
    settings = Settings()
    assert (settings.allowed_hosts, settings.max_body_bytes) == (["a.internal", "b.internal"], 2**31)
    assert settings.api_keys == []


@pytest.mark.parametrize(("name", "value"), [("max_job_seconds", "inf"), ("result_ttl_seconds", "1e12")])
def test_a_time_that_no_clock_can_hold_is_refused(name, value):
    with pytest.raises(ValidationError, match=name):
        Settings(**{name: value})
