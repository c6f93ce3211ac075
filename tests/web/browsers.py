"""Finds and starts Chromium. scripts/install-programs looks in the same places."""

import os
import shutil

import pytest
from playwright.sync_api import Error

NAMES = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


def launch(playwright):
    """The browser in `MORROW_TEST_BROWSER`, else one on the PATH, else Playwright's own."""
    path = os.environ.get("MORROW_TEST_BROWSER") or next(filter(None, map(shutil.which, NAMES)), None)
    try:
        return playwright.chromium.launch(executable_path=path, args=FLAGS)
    except Error as error:
        if path or "Executable doesn't exist" not in error.message:
            raise
        pytest.skip("There is no Chromium to test the page in. Run scripts/install-programs.")
