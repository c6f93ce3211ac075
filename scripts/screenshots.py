"""Takes the manual's screenshots of the web page, on the made-up store sales, and writes them to docs/images.

Run it as `python -m scripts.screenshots` after a change to the page or to its charts.
"""

import tempfile

from playwright.sync_api import expect, sync_playwright

from tests.reference import ROOT
from tests.service.running import Service
from tests.web.browsers import launch
from tests.web.visitor import Visitor

WIDTH = 1100


def capture(user: Visitor, name: str, last_selector: str) -> None:
    """Save the page from its top down to the end of an element, once all is drawn."""
    page = user.page
    user.charts()
    expect(page.locator("[aria-busy]:visible")).to_have_count(0)
    page.mouse.move(0, 0)
    bottom = page.locator(last_selector).first.evaluate(
        "part => part.getBoundingClientRect().bottom + scrollY"
    )
    clip = {"x": 0, "y": 0, "width": WIDTH, "height": bottom + 12}
    page.screenshot(path=ROOT / "docs" / "images" / name, clip=clip, full_page=True)


def main() -> None:
    """Click through the sample as the tutorial does."""
    with tempfile.TemporaryDirectory() as folder, Service(folder) as service, sync_playwright() as playwright:
        page = launch(playwright).new_page(viewport={"width": WIDTH, "height": 800})
        user = Visitor(page, service.url + "/")
        user.open()
        user.button("Store sales (made up)").click()
        capture(user, "page-data.png", ".workspace")
        user.run()
        capture(user, "page-groups.png", "[aria-label='The answer']")
        page.get_by_role("link", name="Store sales (made up)").click()
        user.ask("What comes next?")
        user.run()
        capture(user, "page-forecast.png", ".chart-tools")


if __name__ == "__main__":
    main()
