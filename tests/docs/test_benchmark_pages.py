"""`--write` finds a benchmark's section, and the main results follow the sections."""

import shutil

import pytest

from benchmarks.headlines import NOT_MEASURED, write_headlines
from benchmarks.pages import INDEX, ROOT, find_section, write_section


@pytest.fixture
def copy(tmp_path):
    shutil.copytree(ROOT / "docs", tmp_path / "docs")
    shutil.copy(ROOT / "README.md", tmp_path)
    return tmp_path


def changed_pages(copy):
    pages = [page.relative_to(copy) for page in copy.rglob("*.md")]
    return {page.name for page in pages if (copy / page).read_text() != (ROOT / page).read_text()}


def test_the_main_results_are_those_of_the_sections(copy):
    write_headlines(copy)
    assert changed_pages(copy) == set()
    assert NOT_MEASURED not in (copy / INDEX).read_text()


def test_a_section_is_replaced_on_its_own_page_and_the_main_results_follow(copy):
    title = "Clustering by forecast density: speed"
    _, next_section = find_section(copy, "Do the groups predict?")
    section = f"## {title}\n\n| Series | Seconds |\n| --- | --- |\n| 77 | 0.123 |\n\n"
    write_section(copy, title, section)
    write_headlines(copy)
    assert changed_pages(copy) == {"grouping.md", "benchmarks.md", "README.md"}
    assert section + next_section in (copy / "docs/benchmarks/grouping.md").read_text()
    assert f"77 series takes 0.123 s. That is {NOT_MEASURED} times" in (copy / "README.md").read_text()


def test_a_new_section_is_added_to_the_index_once(copy):
    write_section(copy, "New", "## New\n\nfirst")
    write_section(copy, "New", "## New\n\nsecond")
    assert (copy / INDEX).read_text() == (ROOT / INDEX).read_text() + "\n## New\n\nsecond\n"
