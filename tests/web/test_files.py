"""How the page's files are served. These need no browser."""

import re

from tests.reference import ROOT


def test_the_page_may_load_and_run_only_its_own_files(api):
    page = api.get("/")
    assert page.headers["content-type"].startswith("text/html")
    policy = dict(rule.split(maxsplit=1) for rule in page.headers["content-security-policy"].split("; "))
    assert policy["default-src"] == policy["frame-ancestors"] == "'none'"
    assert policy["script-src"] == policy["style-src"] == policy["connect-src"] == "'self'"


def test_a_file_that_the_browser_has_is_not_sent_again(api):
    for path in ("/web/main.js", "/web/vega.js"):
        first = api.get(path)
        assert first.headers["content-type"].startswith("text/javascript")
        assert api.get(path, headers={"If-None-Match": first.headers["etag"]}).status_code == 304


def test_nothing_else_is_served_as_a_file(api):
    for path in ("/web/absent.js", "/web/forms", "/web/%2e%2e/main.py", "/web/%00", "/web/" + "a" * 5000):
        assert api.get(path).status_code == 404, path


def test_no_script_parses_text_as_markup():
    scripts = list((ROOT / "app" / "web").rglob("*.js"))
    assert scripts
    sinks = re.compile(r"innerHTML|outerHTML|insertAdjacentHTML|document\.write|DOMParser|setHTMLUnsafe")
    assert [script.name for script in scripts if sinks.search(script.read_text())] == []
