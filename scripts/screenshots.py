"""Takes the manual's screenshots of the web page, on the made-up store sales, and writes them to docs/images.

Run it as `python -m scripts.screenshots` after a change to the page or to its charts.
"""

import base64
import struct
import tempfile
import zlib

import numpy as np
from playwright.sync_api import Page, expect, sync_playwright

from tests.reference import ROOT
from tests.service.running import Service
from tests.web.browsers import launch
from tests.web.visitor import Visitor

WIDTH = 1100
PALETTE_SIZE = 256
DECODE_PNG = """async (png) => {
    const image = await createImageBitmap(new Blob([Uint8Array.from(atob(png), (one) => one.charCodeAt(0))]));
    const canvas = new OffscreenCanvas(image.width, image.height).getContext("2d");
    canvas.drawImage(image, 0, 0);
    const { data } = canvas.getImageData(0, 0, image.width, image.height);
    return btoa(Array.from(data, (byte) => String.fromCharCode(byte)).join(""));
}"""


def with_palette(page: Page, png: bytes) -> bytes:
    """Encode a screenshot again with 256 colours, at under half its size. The browser does the decoding."""
    rgba = base64.b64decode(page.evaluate(DECODE_PNG, base64.b64encode(png).decode()))
    packed, pixels, counts = np.unique(
        np.frombuffer(rgba, np.uint32), return_inverse=True, return_counts=True
    )
    colors = packed.view(np.uint8).reshape(-1, 4)[:, :3]
    # Each new colour of the palette is the one that is so far drawn worst, over all its pixels.
    errors = np.full(len(colors), 1e6)
    nearest = np.zeros(len(colors), np.uint8)
    palette = b""
    for index in range(PALETTE_SIZE):
        chosen = colors[np.argmax(errors * counts)]
        distances = ((colors.astype(float) - chosen) ** 2).sum(axis=1)
        nearest[distances < errors] = index
        errors = np.minimum(errors, distances)
        palette += chosen.tobytes()
    # A row of a PNG starts with the number of its filter, and 0 is none.
    rows = np.pad(nearest[pixels].reshape(-1, WIDTH), ((0, 0), (1, 0)))
    header = struct.pack(">IIBBBBB", WIDTH, len(rows), 8, 3, 0, 0, 0)
    chunks = [b"IHDR" + header, b"PLTE" + palette, b"IDAT" + zlib.compress(rows.tobytes(), 9), b"IEND"]
    framed = [struct.pack(">I", len(one) - 4) + one + struct.pack(">I", zlib.crc32(one)) for one in chunks]
    return png[:8] + b"".join(framed)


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
    png = page.screenshot(clip=clip, full_page=True)
    (ROOT / "docs" / "images" / name).write_bytes(with_palette(page, png))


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
