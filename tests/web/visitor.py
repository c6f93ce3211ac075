"""A person at the page. Whatever goes wrong unseen, in the console or on the network, is noted."""

import re
import subprocess

from playwright.sync_api import expect

PATIENCE_MS = 180_000
"""A job may wait for its kernels to compile."""
expect.set_options(timeout=PATIENCE_MS)

_REFUSED = re.compile(r"Failed to load resource: the server responded with a status of (\d+)")
_DATASET = re.compile(r"/v1/datasets/ds_\w+$")


class Visitor:
    def __init__(self, page, url):
        self.page = page
        self.url = url
        self.faults = []
        self.refusals = []
        page.set_default_timeout(PATIENCE_MS)
        page.on("console", self._logged)
        page.on("pageerror", lambda error: self.faults.append(error.stack))
        page.on("request", self._requested)

    def _logged(self, message):
        if refused := _REFUSED.match(message.text):
            # The list of jobs asks for their datasets' names, and other tests have deleted some.
            if not (refused[1] == "404" and _DATASET.search(message.location["url"])):
                self.refusals.append(int(refused[1]))
        elif message.type == "error":
            self.faults.append(message.text)

    def _requested(self, request):
        if not request.url.startswith(self.url):
            self.faults.append(f"A request left the service: {request.url}")

    def open(self, link=""):
        self.page.goto(self.url + link)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def card(self, name):
        return self.page.get_by_role("region", name=name, exact=True).first

    def field(self, name, within=None):
        return (within or self.page).get_by_label(name, exact=True)

    def drop(self, name, text):
        files = self.page.evaluate_handle(
            """([name, text]) => {
                const transfer = new DataTransfer();
                transfer.items.add(new File([text], name));
                return transfer;
            }""",
            [name, text],
        )
        self.card("New data").dispatch_event("drop", {"dataTransfer": files})

    def ask(self, question):
        """Choose a question, which may be among those that are folded away."""
        self.unfold("More questions")
        self.page.get_by_role("radio", name=question).check()

    def unfold(self, summary):
        """Open a fold, unless it is open."""
        handle = self.page.locator("summary", has_text=summary).first
        if not handle.evaluate("summary => summary.parentElement.open"):
            handle.click()

    def run(self, button="Run"):
        """Start a job, and wait for its answer. Return the job's id."""
        before = self.page.url
        self.button(button).click()
        self.page.wait_for_url(lambda url: url != before and "#/jobs/" in url)
        expect(self.page.locator("main[aria-busy]")).to_have_count(0)
        self.card("The answer").wait_for()
        return self.place_id

    def rows(self, card):
        """The text of each cell in the body of a card's table."""
        table = self.card(card).get_by_role("table").first
        table.wait_for()
        return [row.locator("td").all_inner_texts() for row in table.locator("tbody tr").all()]

    def tab_to(self, target):
        """Press Tab until the target has the focus."""
        target.wait_for()
        for _ in range(40):
            if target.evaluate("element => element === document.activeElement"):
                return
            self.page.keyboard.press("Tab")
        raise AssertionError(f"The Tab key does not reach {target}")

    def charts(self):
        """The charts on the screen, once each has been drawn."""
        charts = self.page.get_by_role("figure")
        charts.first.wait_for()
        expect(charts.and_(self.page.locator("[aria-busy]"))).to_have_count(0)
        assert charts.get_by_role("alert").all_inner_texts() == []
        assert charts.locator("svg, canvas").count() == charts.count()
        return charts

    def groups(self, k):
        """The members of each group, once there are k."""
        groups = self.page.locator(".group")
        expect(groups).to_have_count(k)
        return [set(group.locator(".chip").all_text_contents()) for group in groups.all()]

    def save(self, button):
        with self.page.expect_download() as saving:
            button.click()
        return saving.value.path().read_bytes()

    def command(self, title):
        self.unfold("For developers")
        return self.page.get_by_role("group", name=title).locator("pre").text_content()

    def fits_its_screen(self):
        return self.page.evaluate(
            "document.documentElement.scrollWidth <= document.documentElement.clientWidth"
        )

    @property
    def place_id(self):
        return re.search(r"#/\w+/(\w+)", self.page.url)[1]


def in_shell(command, folder):
    """What a command that the page shows prints, when it is pasted into a shell."""
    script = f"no_proxy='*'; export no_proxy\n{command}"
    return subprocess.run(["sh", "-c", script], cwd=folder, capture_output=True, check=True).stdout
