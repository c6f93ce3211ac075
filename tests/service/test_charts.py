"""Charts: what a spec holds against the job's result, and that every view can be drawn."""

import struct
from datetime import UTC, datetime
from xml.etree import ElementTree

import numpy as np
import pytest
import vl_convert
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import cdist

from app.views.charts.catalog import _VIEWS
from app.views.charts.marks import leaf_panels
from tests.service.clustered import EUCLIDEAN, trending
from tests.service.running import as_series, problem

HOSTILE = [
    "<img src=x onerror=alert(1)>",
    "\"q\" 's' \\ &amp;",
    "=1+1",
    "datum.x + '</text>'",
    "a.b[0]",
    "東京 Москва",
    "constructor",
    "if",
]


def spec_of(api, job, **query):
    return api.json(f"/v1/jobs/{job['id']}/chart", format="vega-lite", **query)


def rows(spec, mark, panel=0):
    """The rows of each layer of that mark."""
    layers = leaf_panels(spec)[panel]["layer"]
    return [layer["data"]["values"] for layer in layers if layer["mark"]["type"] == mark]


def footnote(spec):
    return " ".join(spec["vconcat"][-1]["layer"][0]["mark"]["text"])


def column(rows, name):
    return [row[name] for row in rows]


def texts(api, job, **query):
    """Every text in the SVG, which must parse and hold no element but Vega's own."""
    response = api.get(f"/v1/jobs/{job['id']}/chart", params=query)
    assert response.headers["content-type"] == "image/svg+xml", response.text
    elements = list(ElementTree.fromstring(response.content).iter())
    tags = {element.tag.rpartition("}")[2] for element in elements}
    assert tags <= {
        "svg",
        "g",
        "defs",
        "clipPath",
        "linearGradient",
        "stop",
        "rect",
        "path",
        "line",
        "text",
        "tspan",
    }
    assert "NaN" not in response.text
    return [element.text.strip() for element in elements if element.text]


def views(api, job):
    return column(api.json(f"/v1/jobs/{job['id']}/charts")["items"], "view")


def milliseconds(time):
    return 1000 * datetime.fromisoformat(time).replace(tzinfo=UTC).timestamp()


def seasonal(count=4):
    """Monthly series, of which the first has a spike at position 40."""
    noise = np.random.default_rng(0).normal(0, 0.2, (count, 60))
    data = 20 + 3 * np.sin(np.arange(60) * np.pi / 6) + noise + np.arange(count)[:, None]
    data[0, 40] += 15
    return data


@pytest.fixture(scope="module")
def dataset(service):
    """Four series with places and labels, and one with no values."""
    series = as_series([*seasonal(), [np.nan] * 60], start="2020-01-01")
    for i, one in enumerate(series):
        one["attributes"] = {"lat": 48 + i, "lon": i % 2, "label": "ab"[i // 2 % 2]}
    return service.client.post("/v1/datasets", json={"series": series, "frequency": "P1M"}).json()["id"]


NAIVE = {"name": "seasonal_naive"}
CASES = [
    (
        "clusterings",
        {"constraint": {"name": "spatial"}, "k": 2},
        "groups dendrogram series densities map distances scores alpha fan member",
    ),
    ("forecasts", {"model": NAIVE}, "fan overview"),
    ("densities", {"thresholds": [20], "paths": 2}, "fan overview density"),
    (
        "backtests",
        {"models": [NAIVE], "origins": 2, "include_forecasts": True},
        "forecasts scores series_scores",
    ),
    ("decompositions", {}, "parts adjusted seasons"),
    ("descriptions", {}, "summary acf pacf spectrum"),
    ("segmentations", {}, "segments costs"),
    ("representations", {"method": {"name": "fourier"}}, "reconstruction energy"),
    ("transforms", {"steps": [{"name": "log"}]}, "steps"),
    ("motifs", {"window": 12}, "occurrences shapes"),
    ("motifs", {"method": {"name": "patterns"}, "scope": "across"}, "patterns occurrences"),
    ("discords", {"window": 12, "include_profile": True}, "discords shapes"),
    ("anomalies", {"include_scores": True}, "anomalies alarm"),
    ("events", {"event_times": ["2023-05-01"]}, "alarm weights events"),
    ("classifications", {}, "classes accuracy member"),
]


def test_every_kind_with_views_of_its_own_has_a_case():
    assert {kind for kind, _, _ in CASES} == set(_VIEWS)


@pytest.mark.parametrize(("kind", "options", "names"), CASES, ids=[case[0] for case in CASES])
def test_every_view_is_drawn_with_its_title(api, dataset, kind, options, names):
    job = api.job(kind, dataset_id=dataset, **options)
    assert views(api, job) == names.split()
    for view in names.split():
        spec = spec_of(api, job, view=view)
        assert spec["title"]["text"][0] in texts(api, job, view=view), view
        for panel in leaf_panels(spec):
            assert any(layer["data"]["values"] for layer in panel["layer"]), view


def test_a_dendrogram_has_scipys_heights_and_a_colour_for_each_cluster(api):
    data = dict(zip("abcdef", [[0, 0], [0, 1], [9, 0], [9, 2], [30, 0], [30, 3]], strict=True))
    average = {"name": "agglomerative", "linkage": "average"}
    job = api.job("clusterings", series=as_series(data), distance=EUCLIDEAN, algorithm=average, k=3)
    points = np.array(list(data.values()), float)
    heights = linkage(points, "average")[:, 2]

    for k, expected in ((3, ["ab", "cd", "ef"]), (2, ["abcd", "ef"]), (1, ["abcdef"])):
        spec = spec_of(api, job, k=k)
        branches = rows(spec, "line")[0]
        leaves = rows(spec, "text")[0]
        assert sorted(set(column(branches, "x"))) == pytest.approx([0, *heights])
        color_at = {row["y"]: row["color"] for row in branches if row["x"] == 0}
        colored = {}
        for leaf in leaves:
            colored.setdefault(color_at[leaf["y"]], []).append(leaf["text"])
        assert sorted("".join(sorted(ids)) for ids in colored.values()) == expected
        cuts = [row["x"] for layer in rows(spec, "rule") for row in layer]
        assert cuts == pytest.approx([(heights[-k] + heights[1 - k]) / 2] if k > 1 else [])

    cells = rows(spec_of(api, job, view="distances"), "rect")[0]
    assert len(cells) == 36
    for cell in cells:
        assert cell["distance"] == pytest.approx(cdist([data[cell["a"]]], [data[cell["b"]]])[0, 0])


def test_densities_lie_where_their_series_are_heading(api):
    job = api.job(
        "clusterings",
        series=as_series(trending(2)),
        distance={"name": "forecast_density", "horizon": 10},
        k=2,
    )
    spec = spec_of(api, job, view="densities")
    for panel in (0, 1):
        peak = max(rows(spec, "line", panel)[0], key=lambda row: row["y"])
        assert peak["x"] == pytest.approx(np.expm1(0.2 if peak["id"].startswith("up") else -0.2), abs=0.03)


def test_a_fan_has_the_forecast_and_its_intervals_at_their_dates(api, dataset):
    job = api.job("forecasts", dataset_id=dataset, model=NAIVE, horizon=3, levels=[90])
    entry = job["result"]["series"][1]
    spec = spec_of(api, job, series_id="s1")
    (observed, forecast), (band,) = rows(spec, "line"), rows(spec, "area")
    assert column(observed, "y") == seasonal()[1].tolist()
    assert column(forecast, "x") == [
        milliseconds(f"{month}-01") for month in ("2024-12", "2025-01", "2025-02", "2025-03")
    ]
    assert column(forecast, "y")[1:] == entry["mean"]
    assert column(band, "y")[1:] == entry["intervals"][0]["lower"]
    assert column(band, "y2")[1:] == entry["intervals"][0]["upper"]
    assert "3 months ahead" in spec["description"]

    png = api.get(f"/v1/jobs/{job['id']}/chart", params={"format": "png", "width": 300})
    assert (png.headers["content-type"], png.content[1:4]) == ("image/png", b"PNG")
    assert struct.unpack(">I", png.content[16:20]) == (600,)


def test_a_spike_is_marked_at_its_date_as_an_anomaly_and_as_an_event(api, dataset):
    when = milliseconds("2023-05-01")
    job = api.job("anomalies", dataset_id=dataset)
    assert (when, seasonal()[0, 40]) in [(row["x"], row["y"]) for row in rows(spec_of(api, job), "point")[1]]
    events = api.job("events", dataset_id=dataset, event_times=["2023-05-01"])
    # An event's score is spread over its tolerance of two steps.
    for one, days in ((job, 0), (events, 62)):
        (scores,) = rows(spec_of(api, one, view="alarm"), "line")
        assert max(scores, key=lambda row: row["y"] or 0)["x"] == pytest.approx(
            when, rel=0, abs=days * 86_400_000
        )
    spec = spec_of(api, events, view="events")
    assert spec["title"]["text"] == ["The events on “s0”"]
    assert column(rows(spec, "rule")[0], "x") == [when]


def test_a_deep_tree_is_folded_and_still_counts_every_leaf(api):
    # Each gap is wider than the last, so single linkage makes a chain, deeper than Python's stack.
    data = [[i**2, 0] for i in range(1200)]
    single = {"name": "agglomerative", "linkage": "single"}
    job = api.job("clusterings", series=as_series(data), distance=EUCLIDEAN, algorithm=single, k=2)
    spec = spec_of(api, job)
    labels = column(rows(spec, "text")[0], "text")
    assert len(labels) == 60
    assert [label.partition(" ")[2] for label in labels if " " in label] == ["+ 1,140 more"]
    assert "1,200 leaves are folded" in footnote(spec)


def test_a_long_line_is_thinned_keeps_its_spike_and_says_so(api):
    values = np.zeros(50_000)
    values[31_234] = 7
    spec = api.json(f"/v1/datasets/{api.dataset({'a': values})}/chart", format="vega-lite")
    (line,) = rows(spec, "line")
    assert len(line) < 2000
    assert {"x": 31_234, "y": 7} in line
    assert "Thinned: a line of 50,000 points" in footnote(spec)


def test_a_constant_is_labelled_with_its_own_value(api):
    assert "0.375" in texts(api, api.job("descriptions", series=as_series([[0.375] * 9])))


def test_ids_stay_text_as_labels_titles_and_keys(api):
    data = {id: np.arange(8.0) * i for i, id in enumerate(HOSTILE)}
    tree = api.job(
        "clusterings",
        series=as_series(data | {"bell\x07": [1] * 8, "x" * 190 + "end": [2] * 8}),
        distance=EUCLIDEAN,
    )
    drawn = texts(api, tree)
    assert {*HOSTILE, "bell\\x07"} <= set(drawn)
    assert any(text.endswith("end") and "…" in text and len(text) < 50 for text in drawn)
    fans = api.job("forecasts", series=as_series(data), model={"name": "naive"})
    assert set(HOSTILE) <= set(texts(api, fans, view="overview"))
    route = f"/v1/datasets/{api.dataset(data)}/chart"
    assert set(HOSTILE) <= set(ElementTree.fromstring(api.get(route).content).itertext())
    assert "if" in ElementTree.fromstring(api.get(route, params={"series_id": "if"}).content).itertext()


def test_a_chart_takes_a_title_a_unit_and_the_names_of_its_series(api):
    series = as_series(seasonal(3) * 1e8)
    for one, name in zip(series, ["Leeds", "York", "York"], strict=True):
        one["attributes"] = {"name": name}
    job = api.job("forecasts", series=series, model={"name": "naive"})
    drawn = texts(api, job, view="overview", title="<b>Plan</b>", unit="if")
    assert {"<b>Plan</b>", "if", "Leeds", "York (s1)", "York (s2)", "2B"} <= set(drawn)
    spec = spec_of(api, job, series_id="s0")
    assert (spec["title"]["text"], spec["usermeta"]["series_id"]) == (["Forecast of “Leeds”"], "s0")


def test_start_and_end_keep_their_own_months_and_no_others(api, dataset):
    job = api.job("forecasts", dataset_id=dataset, model=NAIVE)
    for route in (f"/v1/jobs/{job['id']}/chart", f"/v1/datasets/{dataset}/chart"):
        spec = api.json(route, format="vega-lite", series_id="s1", start="2020-03", end="2021")
        assert [column(line, "y") for line in rows(spec, "line")] == [seasonal()[1, 2:24].tolist()]
    density = api.job("descriptions", dataset_id=dataset)
    assert "start and end were not used" in footnote(spec_of(api, density, view="acf", start="2021"))


def test_a_spec_that_zooms_compiles_and_opens_with_the_pictures_ticks(api, dataset):
    job = api.job("decompositions", dataset_id=dataset)
    spec = spec_of(api, job)
    zooming = [
        [parameter["name"] for layer in panel["layer"] for parameter in layer.get("params", ())]
        for panel in leaf_panels(spec)
    ]
    # The two panels over time zoom as one, and neither the season's profile nor the footnote does.
    assert zooming == [["zoom0"], [], ["zoom0"], []]
    drawn = ElementTree.fromstring(vl_convert.vegalite_to_svg(spec, "6.4"))
    years = [text for text in drawn.itertext() if text.startswith("202")]
    assert years == 2 * ["2020", "2021", "2022", "2023", "2024"]


def test_a_phone_gets_its_panels_stacked_within_its_width(api, dataset):
    job = api.job("clusterings", dataset_id=dataset, k=3)
    for view in ("groups", "series"):
        assert "hconcat" not in str(spec := spec_of(api, job, view=view, width=340))
        assert spec["vconcat"][0].get("columns", 1) == 1
        svg = api.get(f"/v1/jobs/{job['id']}/chart", params={"view": view, "width": 340}).content
        assert 320 < float(ElementTree.fromstring(svg).get("width")) <= 340


def test_the_main_chart_indexes_running_totals_and_ends_at_each_groups_forecast(api):
    noise = np.random.default_rng(1).normal(1, 0.01, (6, 60))
    season = 1 + 0.3 * np.sin(np.arange(60) * np.pi / 6)
    data = (
        np.exp(np.outer([0.02] * 3 + [-0.01] * 3, np.arange(60))) * season * noise * np.arange(1, 7)[:, None]
    )
    series = as_series(data, start="2020-01-01")
    job = api.job("clusterings", series=series, frequency="P1M", k=2)
    spec = spec_of(api, job)
    for panel, cluster in enumerate(
        sorted(job["result"]["clusters"], key=lambda one: -one["forecast"]["median"])
    ):
        assert cluster["name"] in leaf_panels(spec)[panel]["title"]["text"]
        members, typical = rows(spec, "line", panel)
        values = data[int(members[0]["id"][1:])]
        first = {row["x"]: row["y"] for row in members if row["path"] == 0}
        assert first[milliseconds("2024-12-01")] == pytest.approx(100)
        assert first[milliseconds("2023-06-01")] == pytest.approx(
            100 * values[30:42].sum() / values[48:].sum()
        )

        forecast = cluster["forecast"]
        end = {"x": milliseconds("2025-12-01"), "y": pytest.approx(100 + 100 * forecast["median"])}
        assert typical[-1] == end
        widest = rows(spec, "area", panel)[0][-1]
        outermost = [100 + 100 * forecast["quantiles"][at]["value"] for at in (0, -1)]
        assert [widest["y"], widest["y2"]] == pytest.approx(outermost)
    scales = [panel["layer"][0]["encoding"]["y"]["scale"] for panel in leaf_panels(spec)[:2]]
    assert scales[0] == scales[1]
    assert sorted(column(rows(spec, "text", 2)[0], "text")) == [f"s{i}" for i in range(6)]


def test_the_main_chart_of_many_series_fits_a_screen_and_counts_them_all(api):
    rates = np.random.default_rng(0).normal(0, 0.02, (300, 1))
    job = api.job("clusterings", series=as_series(np.exp(rates * np.arange(8))), k=6)
    svg = ElementTree.fromstring(api.get(f"/v1/jobs/{job['id']}/chart").content)
    assert float(svg.get("height")) < 760
    labels = column(rows(spec_of(api, job), "text", 6)[0], "text")
    assert sum(1 + int(label.split()[2]) if " + " in label else 1 for label in labels) == 300


def test_one_far_outlier_is_cut_short_and_named(api):
    data = dict(zip("abcdez", [[0, 0], [1, 0], [5, 0], [7, 0], [10, 0], [1010, 0]], strict=True))
    single = {"name": "agglomerative", "linkage": "single"}
    spec = spec_of(api, api.job("clusterings", series=as_series(data), distance=EUCLIDEAN, algorithm=single))
    *others, outlier = sorted(set(column(rows(spec, "line")[0], "x")))
    assert others == [0, 1, 2, 3, 4]
    assert 4 < outlier < 6
    assert "cut short at //, beyond a distance of 4: “z” joins the rest only at 1,000." in footnote(spec)


def test_a_season_is_drawn_by_month_from_january_wherever_the_series_starts(api):
    effects = np.array([-3, -2, -1, 0, 1, 2, 9, 1, 0, -1, -2, -4])
    series = as_series([50 + np.tile(np.roll(effects, -4), 5)], start="2020-05-01")
    job = api.job("decompositions", series=series, frequency="P1M", type="additive")
    described = api.job("descriptions", series=series, frequency="P1M")
    for one in (job, described):
        assert column(rows(spec_of(api, one), "rect", 1)[0], "y") == pytest.approx(effects, abs=0.01)


def test_a_backtests_chart_puts_the_winner_first(api, dataset):
    job = api.job("backtests", dataset_id=dataset, models=[NAIVE], origins=1, include_forecasts=True)
    spec = spec_of(api, job, series_id="s1")
    titles = [panel["title"]["text"] for panel in leaf_panels(spec)[:2]]
    assert [title.partition(",")[0] for title in titles] == ["Best here: seasonal_naive", "2: naive"]
    happened, forecast = rows(spec, "line")
    assert column(happened, "y")[-12:] == seasonal()[1, 48:].tolist()
    assert column(forecast, "y") == pytest.approx(seasonal()[1, 36:48])


def test_an_uneven_series_is_still_drawn_once_its_dataset_is_deleted(api):
    times = np.datetime64("2024-01-01T00:00:00") + np.cumsum(np.random.default_rng(0).integers(50, 9000, 60))
    series = [{"id": "a", "times": times.astype(str).tolist(), "values": seasonal()[0].tolist()}]
    id = api.post("/v1/datasets", json={"series": series}).json()["id"]
    job = api.job("anomalies", dataset_id=id)
    api.delete(f"/v1/datasets/{id}")
    assert "drawn by position" in footnote(spec_of(api, job))
    for view in views(api, job):
        assert spec_of(api, job, view=view)["title"]


def test_a_chart_outlives_its_dataset_and_says_what_is_gone(api):
    id = api.dataset(seasonal(2))
    job = api.job("forecasts", dataset_id=id, model={"name": "naive"})
    api.delete(f"/v1/datasets/{id}")
    assert "The dataset has been deleted" in " ".join(texts(api, job))


@pytest.mark.parametrize(
    ("query", "status", "code", "words"),
    [
        ({"view": "pie"}, 404, "view_not_found", "Its views are: fan, overview."),
        ({"series_id": "s9"}, 404, "series_not_found", "It has 's0', 's1'"),
        ({"series_id": "s4"}, 409, "series_failed", "'s4' has no result to draw"),
        ({"view": "overview", "series_id": "s0"}, 422, "invalid_request", "ask for one that does: fan"),
        ({"k": 2}, 422, "invalid_request", "takes no k"),
        ({"start": "2031"}, 422, "empty_window", "Widen them"),
        ({"start": "2023", "end": "2022"}, 422, "invalid_request", "Swap them"),
        ({"end": "2022-01-01T00:00Z"}, 422, "invalid_request", "without an offset"),
    ],
)
def test_what_cannot_be_drawn_is_refused_with_the_cure(api, dataset, query, status, code, words):
    job = api.job("forecasts", dataset_id=dataset, model=NAIVE)
    found = problem(api.get(f"/v1/jobs/{job['id']}/chart", params=query), status)
    assert found["code"] == code
    assert words in found["detail"]
