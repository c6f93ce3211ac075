import re

import pytest

from tests.docs.pages import PAGES, prose
from tests.reference import ROOT


def links(path):
    """The relative ones, pictures included."""
    text = re.sub(r"`[^`\n]*`", "", prose(path))
    found = re.findall(r'\]\(([^)\s]+)|(?:src|href)="([^"]+)"', text)
    return [link for link in map("".join, found) if "://" not in link]


def anchors(path):
    """As GitHub makes them."""
    headings = re.findall(r"^#+ (.*)", prose(path), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_every_link_leads_somewhere(page):
    for link in links(PAGES[page]):
        name, _, anchor = link.partition("#")
        target = PAGES[page].parent / name if name else PAGES[page]
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_table_of_the_readme_has_every_page():
    table = "\n".join(re.findall(r"^\|.*", prose(PAGES["README.md"]), re.MULTILINE))
    assert set(PAGES) - set(re.findall(r"\(docs/(?:\w+/)?([\w-]+\.md)", table)) == {"README.md"}


def test_every_picture_is_shown_on_a_page():
    linked = {(path.parent / link).resolve() for path in PAGES.values() for link in links(path)}
    assert {picture.resolve() for picture in (ROOT / "docs" / "images").iterdir()} - linked == set()
