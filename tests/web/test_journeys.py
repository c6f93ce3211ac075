"""The page in headless Chromium, against the real service. They are in one file to share one browser."""

import csv
import html
import io
import json
import re
from datetime import date, timedelta

import holidays
import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from app.schemas.kinds import KINDS
from tests.service.running import as_series
from tests.web.browsers import launch
from tests.web.visitor import Visitor, in_shell

MARKUP, SHELL, COMMA = "<img src=x onerror=alert(1)>", "it's $(echo x) `y`", "Korea, Rep. & #1?"
RISING = {"north", MARKUP}
FLAT = {"east", SHELL}
FALLING = {"south", COMMA}


@pytest.fixture(scope="module")
def context():
    # Not for the session: Playwright keeps an event loop running in this thread, which other tests may need.
    with sync_playwright() as playwright:
        browser = launch(playwright)
        yield browser.new_context(permissions=["clipboard-read", "clipboard-write"])
        browser.close()


@pytest.fixture
def user(context, service, api):
    visitor = Visitor(context.new_page(), service.url + "/")
    yield visitor
    visitor.page.close()
    assert visitor.faults == []
    assert visitor.refusals == []


def was_refused(user, *statuses):
    """The browser logs every refusal. Those that a test asks for are taken off the list here."""
    assert set(user.refusals) == set(statuses)
    user.refusals.clear()


def panel():
    """Two series that grow by 2% a month, two that stay, and two that shrink by 0.5%."""
    rng = np.random.default_rng(0)
    rates = [(RISING, 1.02), (FLAT, 1.0), (FALLING, 0.995)]
    return {
        id: 100 * rate ** np.arange(48) * (1 + 0.002 * rng.standard_normal(48))
        for ids, rate in rates
        for id in sorted(ids)
    }


def panel_file():
    data = panel()
    text = io.StringIO()
    months = [f"{2020 + month // 12}-{month % 12 + 1:02}" for month in range(48)]
    rows = zip(months, *(values.round(3) for values in data.values()), strict=True)
    csv.writer(text).writerows([["Sales by region"], [], ["month", *data], *rows])
    return text.getvalue()


def same_sets(found, *expected):
    return set(map(frozenset, found)) == set(map(frozenset, expected))


def test_a_dropped_file_becomes_a_dendrogram_whose_k_can_be_moved(user, api, tmp_path):
    page = user.page
    name = "<b>it's sales.csv"
    user.open()
    user.drop(name, panel_file())
    reading = user.card("How it was read")
    expect(reading).to_contain_text("6 series · 2020-01 to 2023-12 · every month · 288 values")
    expect(reading.get_by_role("note")).to_contain_text("Sales by region")
    expect(reading.get_by_role("cell", name=MARKUP)).to_be_visible()
    (tmp_path / name).write_text(panel_file())
    by_curl = json.loads(in_shell(user.command("The same with curl"), tmp_path))
    assert (by_curl["name"], by_curl["series_count"]) == (name, 6)

    user.button("Use this data").click()
    expect(user.card("The data")).to_contain_text("Each column of numbers is one series.")
    expect(user.field("Look ahead")).to_have_value("12")
    user.field("Number of groups").fill("3")
    page.get_by_text("Further options").click()
    user.field("Series ids").fill("\n".join(panel()))
    user.button("Run").click()
    assert same_sets(user.groups(3), RISING, FLAT, FALLING)
    expect(page.get_by_role("heading", level=1)).to_have_text("Which are heading the same way?")
    # Twelve months at 2% are 27%.
    rising = page.locator(".group", has_text="north")
    expect(rising).to_contain_text(
        re.compile(r"Growing fast.*\+2[678]% over the next 12 months.*Members: \+2")
    )
    expect(user.card("The answer")).to_contain_text("6 series in 3 groups, by their forecast growth")
    leaves = user.charts().locator("text").all_text_contents()
    assert {"north", MARKUP, SHELL} <= set(leaves)

    before = user.charts().inner_html()
    page.get_by_role("slider").press("ArrowLeft")
    assert same_sets(user.groups(2), RISING, FLAT | FALLING)
    expect(rising).to_contain_text(re.compile(r"\+2[678]% over the next 12 months"))
    expect(user.card("The answer")).to_contain_text("2 groups, by their forecast growth over the next 12")
    assert user.charts().inner_html() != before
    group_names = {row[0]: row[1] for row in user.rows("Every series")}
    assert group_names["east"] == group_names["south"] != group_names["north"]
    user.button(MARKUP).first.click()
    expect(user.field("Series id")).to_have_value(MARKUP)

    page.reload()
    assert same_sets(user.groups(2), RISING, FLAT | FALLING)
    expect(user.field("Series id")).to_have_value(MARKUP)
    expect(user.charts().last).to_contain_text(MARKUP)
    assert page.locator("main img, main b").count() == 0
    table = user.save(user.button("Download CSV"))
    clusters = {row["id"]: row["cluster"] for row in csv.DictReader(io.StringIO(table.decode("utf-8-sig")))}
    assert clusters["east"] == clusters["south"] != clusters["north"]
    in_shell(user.command("Download this table with curl"), tmp_path)
    assert (tmp_path / f"clusterings-{user.place_id}.csv").read_bytes() == table

    group_count = page.get_by_role("spinbutton", name="Groups")
    group_count.fill("7")
    group_count.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("no partition into 7 clusters")
    expect(group_count).to_have_value("2")
    was_refused(user, 404)

    page.get_by_role("group", name="Ask the same with curl").get_by_role("button").click()
    expect(user.button("Copied")).to_be_visible()
    again = json.loads(in_shell(page.evaluate("navigator.clipboard.readText()"), tmp_path))
    assert again["spec"] == api.json(f"/v1/jobs/{user.place_id}")["spec"]

    page.get_by_role("link", name="Change options").click()
    expect(user.field("Series ids")).to_have_value("\n".join(panel()))
    expect(user.card("Asked of this data").get_by_role("link")).to_have_count(2)
    page.get_by_role("link", name="Morrow").click()
    expect(user.card("Questions asked").get_by_role("listitem").first).to_contain_text(name)
    expect(user.card("Datasets").get_by_role("link").first).to_have_text(name)


def test_a_doubtful_file_is_settled_corrected_and_given_labels(user, api):
    page = user.page
    user.open()
    rows = "".join(f"01/{month:02}/2024,{-999 if month == 3 else month}\n" for month in range(1, 13))
    with page.expect_file_chooser() as chooser:
        user.button("Choose a file").click()
    chooser.value.set_files({"name": "a.csv", "mimeType": "text/csv", "buffer": f"day,a\n{rows}".encode()})
    expect(page.get_by_role("alert")).to_contain_text("may have the day or the month first")
    expect(user.button("Use this data")).to_be_hidden()
    page.get_by_role("button", name="Day first").click()
    reading = user.card("How it was read")
    expect(reading).to_contain_text("2024-01 to 2024-12 · every month · 12 values")

    page.get_by_text("Correct the reading").click()
    user.field("Timezone").fill("Mars/Olympus")
    user.field("Timezone").press("Enter")
    expect(user.field("Timezone")).to_have_accessible_description(re.compile("Mars/Olympus"))
    user.field("Timezone").clear()
    user.field("Missing").fill("-999")
    user.button("Read it again").click()
    expect(reading).to_contain_text("11 values, 1 missing")
    user.button("Use this data").click()
    was_refused(user, 422)

    table = {"name": "labels.csv", "mimeType": "text/csv", "buffer": b"id,label\na,shop\nb,depot\n"}
    user.unfold("Names, places and labels")
    user.unfold("See the numbers")
    user.field("Table of attributes").set_input_files(table)
    user.button("Attach").click()
    expect(user.card("Names, places and labels")).to_contain_text("Attached label to 1 series")
    expect(user.card("The data").get_by_role("cell", name="shop")).to_be_visible()
    route = f"/v1/datasets/{user.place_id}"
    assert api.json(f"{route}/series")["items"][0]["values"][:4] == [1, 2, None, 4]

    page.once("dialog", lambda dialog: dialog.accept())
    user.button("Delete").click()
    user.card("New data").wait_for()
    assert api.get(route).status_code == 404


def test_a_keyboard_alone_on_a_narrow_screen_gets_a_forecast(user, api):
    page = user.page
    keys = user.page.keyboard
    page.set_viewport_size({"width": 360, "height": 700})
    data = {"up": np.arange(20.0), "x" * 200: 50 - 2 * np.arange(20.0), "empty": np.full(20, np.nan)}
    user.open(f"#/datasets/{api.dataset(data, 'P1D', start='2024-01-01')}")
    user.tab_to(page.get_by_role("radio", checked=True).first)
    keys.press("ArrowDown")
    expect(page.get_by_role("radio", name="What comes next?")).to_be_checked()
    user.tab_to(user.field("Look ahead"))
    keys.type("soon\n")
    expect(user.field("Look ahead")).to_have_accessible_description(re.compile("valid integer"))
    expect(user.field("Look ahead")).to_be_focused()
    was_refused(user, 422)
    keys.press("ControlOrMeta+a")
    keys.type("3")
    user.tab_to(page.get_by_text("Further options"))
    keys.press("Enter")
    user.tab_to(user.field("Model"))
    keys.type("drift")
    assert user.fits_its_screen()
    user.tab_to(user.button("Run"))
    keys.press("Enter")

    last_step = user.card("One series").get_by_role("table").first.get_by_role("row").last
    expect(last_step).to_contain_text(f"{date(2024, 1, 1) + timedelta(22)}22")
    expect(page.get_by_role("heading", level=1)).to_be_focused()
    expect(page.locator("li.failure")).to_contain_text(re.compile("No result.*empty"))
    user.tab_to(user.button("Next series"))
    keys.press("Enter")
    expect(last_step.get_by_role("cell").nth(1)).to_have_text("6")
    user.charts()
    assert user.fits_its_screen()


def test_nested_options_reach_the_service_and_its_faults_reach_their_fields(user, api):
    page = user.page
    user.open(f"#/datasets/{api.dataset({'a': [1, 3, 5, 7, 9, 11]})}?ask=transforms")
    user.field("Step").select_option("difference")
    user.button("Add another step").click()
    user.field("Step").last.select_option("bin")
    user.button("Add another step").click()
    user.field("Step").last.select_option("normalize")
    user.button("Remove").first.click()
    user.button("Run").click()
    expect(user.field("Size")).to_have_accessible_description(re.compile("This is required"))
    was_refused(user, 422)
    user.field("Size").fill("2")
    user.field("Method").last.select_option(label="range")
    user.button("Run").click()
    page.get_by_role("link", name="Open the new dataset").click()
    user.card("The data").wait_for()
    assert api.json(f"/v1/datasets/{user.place_id}/series")["items"][0]["values"] == [0, 0.5, 1]

    # A fault of the whole spec has no field.
    user.ask("What signals a known event?")
    expect(user.field("Event times")).to_be_visible()
    user.button("Run").click()
    expect(page.get_by_role("alert")).to_contain_text("Give event_times")
    was_refused(user, 422)


def test_the_oddest_series_is_opened_and_options_that_were_not_kept_are_named(user, api):
    noise = np.random.default_rng(0).normal(size=(2, 40))
    noise[1, 20] = 50
    id = api.dataset({"calm": noise[0], "odd": noise[1]})
    user.open(f"#/jobs/{api.job('anomalies', dataset_id=id)['id']}")
    expect(user.field("Series id")).to_have_value("odd")

    given = {"name": "precomputed", "ids": ["calm", "odd"], "matrix": [[0, 1], [1, 0]]}
    user.open(f"#/datasets/{id}?from={api.job('clusterings', dataset_id=id, distance=given, k=2)['id']}")
    expect(user.page.get_by_role("note")).to_contain_text("The job did not keep its matrix")
    expect(user.field("Number of groups")).to_have_value("2")
    expect(user.field("Matrix")).to_be_empty()


def test_a_long_job_shows_its_progress_and_is_canceled(user, api):
    user.open()
    user.button("Births per woman (World Bank)").click()
    user.ask("How likely is each outcome?")
    user.field("Look ahead").fill("200")
    user.page.get_by_text("Further options").click()
    user.field("Replicates").fill("50000")
    user.button("Run").click()
    expect(user.card("Progress")).to_contain_text(re.compile(r"\d+ of \d+ parts are done"))
    user.page.reload()
    user.button("Cancel").click()
    expect(user.page.get_by_role("main")).to_contain_text("This job was canceled")
    assert api.json(f"/v1/jobs/{user.place_id}")["status"] == "canceled"

    api.delete(f"/v1/jobs/{user.place_id}")
    user.page.reload()
    expect(user.page.get_by_role("alert")).to_contain_text(f"There is no job '{user.place_id}'")
    was_refused(user, 404)


def test_a_new_classification_starts_from_the_recommended_method_and_an_old_one_from_its_own(user, api):
    series = as_series([[1, 2, 4], [0, 2, 3], [4, 2, 1], [3, 3, 0]])
    for one, label in zip(series, "aabb", strict=True):
        one["attributes"] = {"label": label}
    dataset = api.post("/v1/datasets", json={"series": series}).json()["id"]
    user.open(f"#/datasets/{dataset}")
    user.ask(KINDS["classifications"].question)
    expect(user.field("Method").locator("option:checked")).to_have_text("minirocket (recommended)")
    user.button("Run").click()
    user.page.wait_for_url(re.compile("#/jobs/"))
    assert api.json(f"/v1/jobs/{user.place_id}")["spec"]["method"]["name"] == "minirocket"

    older = api.job("classifications", dataset_id=dataset)["id"]
    user.open(f"#/jobs/{older}")
    # The screen of the first job, which has such a link too, stays until this one has loaded.
    link = user.page.get_by_role("link", name="Change options")
    expect(link).to_have_attribute("href", re.compile(older))
    link.click()
    expect(user.field("Method")).to_have_value("nearest_neighbors")


def test_every_kind_has_its_question_its_form_and_its_result(user, api):
    page = user.page
    schemas = api.json("/openapi.json")["components"]["schemas"]
    user.open(f"#/datasets/{api.dataset(panel())}")
    for kind in KINDS.values():
        user.ask(kind.question)
        form = page.get_by_role("form", name=kind.question)
        in_front = form.locator(":scope > .fields > *")
        assert in_front.count() >= len(schemas[kind.spec.__name__].get("required", []))
        # Every option is there by its own name, but for the input and those that have plain words.
        plain = {"horizon": "Look ahead", "k": "Number of", "window": "Length of a stretch"}
        plain["thresholds"] = "Chance of passing"
        labels = " ".join(form.locator("label, legend").all_text_contents()).lower()
        for name in kind.spec.model_fields.keys() - {"dataset_id", "series", "frequency"}:
            words = name.replace("_", " ").replace("box cox", "box-cox")
            assert re.search(rf"\b({words}|{plain.get(name, words).lower()})\b", labels), (kind.name, name)

    for kind in KINDS.values():
        job = api.job(kind.name, **schemas[kind.spec.__name__]["examples"][0])
        user.open(f"#/jobs/{job['id']}")
        expect(page.get_by_role("heading", level=1)).to_have_text(kind.question)
        # The page has its own words for what stands in backticks.
        for words in job["result"]["summary"].split("`")[::2]:
            expect(page.locator(".answer")).to_contain_text(words)
        user.charts()
        expect(page.locator("[aria-busy]:visible")).to_have_count(0)
        assert not re.search(r"Sampled|Under \w+,|undefined|NaN", page.get_by_role("main").inner_text())
        page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
        page.locator(".facts, .part").first.wait_for()
        text = page.get_by_role("main").inner_text()
        assert job["result"]["series"][0]["id"] in text
        assert "Put the values in its place" in text
        assert not re.search(r"undefined|NaN|\[object", text), kind.name


def test_it_works_behind_a_proxy_that_adds_a_prefix_and_wants_a_key(user, api, service):
    page = user.page
    key = "a-secret-of-some-length"
    prefix = user.url = f"{service.url}/tools/morrow/"

    def proxy(route):
        path = route.request.url.removeprefix(prefix)
        if path.startswith("v1/") and route.request.headers.get("authorization") != f"Bearer {key}":
            problem = {"status": 401, "code": "unauthorized", "detail": "Send a valid key."}
            route.fulfill(status=401, content_type="application/problem+json", body=json.dumps(problem))
        else:
            route.continue_(url=f"{service.url}/{path}")

    page.route(f"{prefix}**", proxy)
    job = api.job("forecasts", series=as_series({"a": range(20)}), model={"name": "drift"})
    user.open(f"#/jobs/{job['id']}")
    expect(page.get_by_role("alert")).to_contain_text("Send a valid key.")
    was_refused(user, 401)
    user.button("Enter the key").click()
    user.field("API key").fill(key)
    user.field("API key").press("Enter")
    user.charts()

    page.reload()
    user.charts()
    assert user.save(user.button("Download CSV")) == api.get(f"/v1/jobs/{job['id']}/export").content
    assert b"<svg" in user.save(user.button("SVG").first)
    command = user.command("Ask the same with curl")
    assert f"{prefix}v1/forecasts" in command
    assert '"Authorization: Bearer $MORROW_API_KEY"' in command
    assert key not in page.content() + page.url


def test_order_lines_are_summed_as_the_sentence_says(user):
    days = [date(2024, 1, 1) + timedelta(n) for n in range(60)]
    lines = [f"A{n},{day},{kind},2,1.25" for n, day in enumerate(days) for kind in ("pens", MARKUP)]
    user.open()
    user.drop("orders.csv", "\n".join(["Invoice,Date,Category,Quantity,Unit price", *lines, *lines[:40]]))
    reading = user.card("How it was read")
    user.field("Period").select_option(label="month")
    expect(reading.get_by_role("row", name="pens")).to_contain_text("127.5")
    user.field("Amount").select_option(label="Quantity")
    expect(reading.get_by_role("row", name="pens")).to_contain_text("102")
    user.field("Amount").select_option(label="Unit price × Quantity")
    expect(reading.get_by_role("row", name="pens")).to_contain_text("127.5")
    user.field("What to take").select_option(label="Count")
    expect(reading.get_by_role("row", name="pens")).to_contain_text("51")
    reading.get_by_role("combobox", name="Series").select_option(label="nothing: one total")
    expect(reading).to_contain_text("1 series · 2024-01 to 2024-02 · every month")
    user.button("Use this data").click()
    expect(user.card("The data")).to_contain_text("this is the number of lines for each month of “Date”")
    user.unfold("See the numbers")
    expect(user.card("The data").get_by_role("row", name="count")).to_contain_text("102")


def test_plain_settings_reach_the_spec_and_come_back_to_be_changed(user, api):
    page = user.page
    user.open()
    user.button("Store sales (made up)").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Store sales (made up)")
    expect(user.charts()).to_have_count(1)
    expect(page.locator(".question:visible")).to_have_count(5)
    expect(page.locator(".settings")).to_contain_text(re.compile("Look ahead.*months"))
    dataset = user.place_id
    offered = user.field("Public holidays").evaluate("menu => [...menu.options].map(one => one.value)")
    assert set(offered[1:]) <= set(holidays.list_supported_countries())
    assert {"DE", "GB", "US", "IN", "BR"} <= set(offered)

    user.field("Look ahead").fill("6")
    page.get_by_role("radio", name="Most accurate").check()
    user.field("Public holidays").select_option(label="Germany")
    user.button("Run").click()
    # The spec is all that is asked here, and the job would take seconds.
    page.wait_for_url(re.compile("#/jobs/"))
    spec = api.post(f"/v1/jobs/{user.place_id}/cancel").json()["spec"]
    assert (spec["dataset_id"], spec["holidays"]) == (dataset, "DE")
    assert (spec["distance"]["horizon"], spec["distance"]["model"]["name"]) == (6, "ensemble")
    expect(page.get_by_role("main")).to_contain_text("6 months ahead")

    page.get_by_role("link", name="Change options").click()
    expect(user.field("Look ahead")).to_have_value("6")
    expect(page.get_by_role("radio", name="Most accurate")).to_be_checked()
    expect(user.field("Public holidays")).to_have_value("DE")
    expect(user.field("Distance")).to_be_hidden()

    # Grouping by shape makes no forecast, so those settings go, and are not sent.
    user.unfold("Further options")
    user.field("Distance").select_option("euclidean")
    expect(user.field("Look ahead")).to_be_hidden()
    user.button("Run").click()
    page.wait_for_url(re.compile("#/jobs/"))
    spec = api.json(f"/v1/jobs/{user.place_id}")["spec"]
    assert (spec["distance"]["name"], spec["holidays"]) == ("euclidean", None)


def test_one_column_of_several_is_forecast_and_a_short_history_looks_less_far(user, api):
    rows = [f"{shop},2024-{month:02},{100 * month},{month % 3}" for shop in "ab" for month in range(1, 9)]
    upload = api.post("/v1/datasets/upload", content="\n".join(["Shop,Month,Sales,Rain", *rows]))
    user.open(f"#/datasets/{upload.json()['id']}?ask=forecasts")
    expect(user.field("Look ahead")).to_have_value("4")
    user.run()
    assert [row[:3] for row in user.rows("Every forecast")] == [
        [f"{shop}/Sales", "4,200", "900"] for shop in "ab"
    ]


def test_a_backtest_draws_its_forecasts_and_its_winner_forecasts_in_one_click(user, api):
    page = user.page
    season = np.tile([10.0, 40, 20, 70], 6)
    user.open(f"#/datasets/{api.dataset({'a': season, 'b': 2 * season}, 'P3M', start='2018-01')}")
    user.ask("Which model would have done best?")
    models = page.get_by_role("group", name="Models to try")
    expect(models.get_by_role("checkbox", checked=True)).to_have_count(6)
    for slow in ("(auto)", "(ensemble)", "(ets)", "(arima)", "(theta)"):
        models.get_by_role("checkbox", name=slow).uncheck()
    user.field("Look ahead").fill("2")
    user.run()
    expect(page.get_by_role("radio", checked=True).first).to_have_value("forecasts")
    user.charts()
    best, baseline = user.rows("The models, best first")
    assert best[:4] == ["Same as last season (seasonal_naive)", "100% smaller", "2", "0.0"]
    assert baseline[0] == "Same as the last value (naive)"

    spec = api.json(f"/v1/jobs/{user.run('Forecast with the winner')}")["spec"]
    assert (spec["model"]["name"], spec["horizon"], spec["quantiles"]) == ("seasonal_naive", 2, None)
    assert user.rows("Every forecast") == [["a", "50", "10", "40"], ["b", "100", "20", "80"]]


def test_a_backtest_of_many_series_tries_a_spread_sample_and_its_winner_forecasts_them_all(user, api):
    dataset = api.dataset({f"{n}": [n, n + 1] * 4 for n in range(400)}, "P1Y", start="2010")
    user.open(f"#/datasets/{dataset}?ask=backtests")
    expect(user.field("Test on")).to_have_value("sample")
    for box in user.page.get_by_role("checkbox").all():
        box.uncheck()
    tested = api.json(f"/v1/jobs/{user.run()}")["spec"]["series_ids"]
    assert tested == [f"{n}" for n in range(400) if n % 20 < 10]
    user.run("Forecast all series with the winner")
    expect(user.card("Every forecast")).to_contain_text("12 of 400 rows")


def shops_forecast(api):
    """Twenty shops that sell their own number each day, but for one that has no values."""
    data = {f"shop {n}": np.full(12, float(n)) for n in range(1, 21)}
    data["shop 7"][:] = np.nan
    dataset = api.dataset(data, "P1D", start="2024-01-01")
    return api.job("forecasts", dataset_id=dataset, horizon=2, model={"name": "theta"})


def test_a_table_sorts_and_searches_and_the_gravest_warning_comes_first(user, api):
    user.open(f"#/jobs/{shops_forecast(api)['id']}")
    table = user.card("Every forecast")
    expect(table).to_contain_text("12 of 19 rows")
    for _ in range(2):
        table.get_by_role("button", name="Sum of 2 days").click()
    assert user.rows("Every forecast")[0] == ["shop 20", "40", "20", "20"]
    table.get_by_role("searchbox").fill("SHOP 2")
    assert [row[0] for row in user.rows("Every forecast")] == ["shop 20", "shop 2"]

    warnings = user.card("The answer").get_by_role("note").first
    expect(warnings.get_by_role("listitem")).to_have_count(1)
    expect(warnings.get_by_role("listitem")).to_contain_text(re.compile("No result.*shop 7"))
    user.unfold("more thing")
    user.unfold("List all 19")
    listed = warnings.get_by_role("table").first
    expect(listed.locator("tbody tr")).to_have_count(5)
    listed.get_by_role("button", name="shop 4").click()
    expect(user.field("Series id")).to_have_value("shop 4")


def test_a_large_result_of_the_first_release_shows_well_and_says_what_is_loaded(user, api):
    def as_old(route):
        """Take out the later fields, and keep the pages short."""
        job = route.fetch(url=re.sub(r"limit=\d\d+", "limit=10", route.request.url)).json()
        for name in ("summary", "warning_groups", "featured_id"):
            del job["result"][name]
        route.fulfill(json=job)

    def with_room_for_one_page(route):
        script = re.sub(r"(BYTES_AT_A_TIME =) [\d_]+", r"\1 1", route.fetch().text())
        route.fulfill(content_type="text/javascript", body=script)

    user.page.route("**/v1/forecasts/job_*", as_old)
    user.page.route("**/results/loading.js", with_room_for_one_page)
    user.open(f"#/jobs/{shops_forecast(api)['id']}")
    expect(user.page.locator(".answer")).to_have_text("The forecasts look 2 days ahead.")
    table = user.card("Every forecast")
    expect(table).to_contain_text("sorts and searches only the first 11 series")
    expect(user.page.locator("li.failure")).to_contain_text("shop 7")
    expect(user.card("The answer")).to_contain_text("the warnings cover only the first 11 series")
    user.button("Load more").click()
    expect(table).to_contain_text("12 of 19 rows")
    expect(user.page.get_by_role("main")).not_to_contain_text("only the first")


def test_a_chart_zooms_takes_a_title_and_a_unit_and_is_saved_with_them(user, api):
    page = user.page
    series = as_series({"s1": np.arange(48.0)})
    series[0] |= {"start": "2020-01", "attributes": {"name": "Corner shop"}}
    series.append(series[0] | {"id": "s2", "attributes": {}})
    dataset = api.post("/v1/datasets", json={"series": series, "frequency": "P1M"}).json()["id"]
    user.open(f"#/jobs/{api.job('forecasts', dataset_id=dataset, model={'name': 'drift'})['id']}")
    assert [row[0] for row in user.rows("Every forecast")] == ["Corner shop (s1)", "s2"]
    chart = user.charts()
    expect(page.get_by_text("To zoom")).to_be_visible()
    whole = chart.text_content()
    chart.hover()
    page.keyboard.down("Control")
    page.mouse.wheel(0, -1000)
    page.keyboard.up("Control")
    expect(chart).not_to_have_text(whole)

    user.button("Title, unit and dates").click()
    for name, text in {"Title": MARKUP, "Unit": "crates", "Show from": "2023-01"}.items():
        user.field(name).fill(text)
        user.field(name).press("Enter")
    expect(chart).to_contain_text(MARKUP)
    expect(chart).not_to_contain_text("2021")
    saved = html.unescape(user.save(user.button("SVG")).decode())
    assert MARKUP in saved
    assert "crates" in saved

    # A title belongs to one picture, and a unit to the data.
    user.button("Next series").click()
    expect(chart).not_to_contain_text(MARKUP)
    user.open(f"#/datasets/{dataset}")
    expect(user.card("The data").get_by_role("figure")).to_contain_text("crates")
