"""The Python client's jobs, results, datasets, warnings and errors, and what it leaves on the service."""

import gc
import io
import json
import sys
import warnings
from datetime import date, datetime, timedelta
from types import SimpleNamespace

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.cluster.hierarchy import fcluster, linkage

import morrow
from app.schemas.kinds import KINDS
from morrow.generated import options
from morrow.horizons import Duration
from scripts.generate_client import generated_files
from tests.clients.production import PRODUCTION, VALUES
from tests.clients.stored import stored
from tests.clients.test_client_frames import MONTHS, NAIVE, long_frame

WIDE = pd.read_csv(io.StringIO(PRODUCTION), index_col="month", parse_dates=True)


def test_the_signatures_are_those_of_the_schema():
    stale = [path.name for path, text in generated_files().items() if path.read_text() != text]
    assert not stale, "Run scripts/openapi"


def test_no_reading_option_hides_a_field_of_a_spec():
    fields = {name for kind in KINDS.values() for name in kind.spec.model_fields}
    # A spec's own frequency is for inline series, and the client leaves it to the spec if there is no data.
    assert fields & options.ReadingOptions.__annotations__.keys() == {"frequency"}


@pytest.mark.filterwarnings("ignore::morrow.MorrowWarning")
@pytest.mark.parametrize(("method", "kind"), options.KINDS.items())
def test_every_kind_gives_the_table_that_the_service_exports(method, kind, service, api):
    spec = dict(KINDS[kind].spec.model_config["json_schema_extra"]["examples"][0])
    body = {name: spec.pop(name, None) for name in ("series", "frequency")}
    dataset = api.post("/v1/datasets", json=body).json()["id"]
    job = api.job(kind, dataset_id=dataset, **spec)
    made = job["result"].get("dataset_id")
    path = f"/v1/datasets/{made}/export" if made else f"/v1/jobs/{job['id']}/export"
    expected = pl.read_parquet(api.get(path, params={"format": "parquet"}).content).drop(
        "error", strict=False
    )
    for library in ("polars", "pandas"):
        with morrow.Client(service.url, library=library) as client:
            reply = getattr(client, method)(dataset, **spec)
        table = reply.table if method == "cluster" else reply
        table = table if library == "polars" else pl.from_pandas(table)
        assert len(table) == len(expected) > 0
        for column in expected:
            if column.null_count() < len(column):
                own = table[column.name]
                assert own.dtype == column.dtype or (own.dtype.is_temporal() and column.dtype.is_temporal())
                assert own.cast(column.dtype).to_list() == column.to_list()


@pytest.mark.filterwarnings("ignore:.no_clear_groups")
def test_a_clustering_has_scipys_tree_and_the_callers_ids(client):
    frame = WIDE.set_axis([10, 20, 30, 40], axis="columns")
    groups = client.cluster(frame, distance="euclidean", k=2)
    expected = linkage(frame.T, "ward")
    assert groups.labels == groups.table["id"].tolist() == [10, 20, 30, 40]
    assert groups.linkage[:, 2:] == pytest.approx(expected[:, 2:])
    for k, table in ((2, groups.table), (3, groups.cut(3))):
        assert list(pd.factorize(table["cluster"])[0]) == list(
            pd.factorize(fcluster(expected, k, "maxclust"))[0]
        )
    assert groups.clusters["size"].tolist() == groups.table.groupby("cluster").size().tolist()
    assert groups.summary.startswith("4 series in 2 groups")
    with pytest.raises(morrow.InputError, match="k_medoids makes no tree"):
        _ = client.cluster(frame, distance="euclidean", algorithm="k_medoids", k=2).linkage


def test_a_notebook_gets_a_bar_and_the_chart_even_once_the_client_has_closed(service, monkeypatch):
    shown = []
    handle = SimpleNamespace(update=lambda bundle, raw: shown.append(bundle["text/html"]))
    ipython = SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=object()))
    monkeypatch.setitem(sys.modules, "IPython", ipython)
    monkeypatch.setitem(
        sys.modules,
        "IPython.display",
        SimpleNamespace(display=lambda b, **_: handle.update(b, True) or handle),
    )
    with morrow.Client(service.url) as client:
        groups = client.cluster(WIDE, k=2, horizon="6 months")
        assert b">Plan<" in groups.chart(title="Plan", start=date(2001, 1, 1)).content
        with pytest.raises(morrow.RefusedError, match="between start and end"):
            groups.chart(end=date(1901, 1, 1))
    assert "<progress></progress> Running" in shown
    assert shown[-1] == ""
    assert groups.details["horizon"] == 6
    assert sorted(groups.clusters["cluster_name"]) == ["Falling fast", "Growing fast"]
    assert "north" in groups._repr_mimebundle_()["image/svg+xml"]
    with pytest.raises(morrow.UnavailableError, match="inside its `with` block"):
        groups.chart()


def test_short_forms_and_numpys_values_become_a_spec(client):
    result = client.run(
        "backtest",
        WIDE,
        models=["naive", {"name": "drift"}],
        horizon=np.int64(2),
        levels=np.array([50.0]),
        start=date(2021, 3, 1),
        end=pd.Period("2023Q3"),
        series_ids=WIDE.columns[:1],
    )
    assert [model["name"] for model in result.spec["models"]] == ["naive", "drift"]
    given = {"horizon": 2, "levels": [50], "start": "2021-03-01", "series_ids": ["north"]}
    assert given.items() <= result.spec.items()
    assert result.spec["end"].startswith("2023-09-30")
    assert result.details["best"] == "drift"


def test_a_result_lends_its_models_to_a_later_job(client):
    fitted = client.run("forecast", WIDE[:24], model="naive")
    reply = client.forecast(WIDE, models_from=fitted, horizon=1)
    assert reply["mean"].tolist() == [values[-1] for values in VALUES.values()]
    assert [entry["model"]["name"] for entry in fitted.entries()] == ["naive"] * 4


@pytest.mark.parametrize(
    ("horizon", "frequency", "steps"),
    [
        ("1 year", "P1M", 12),
        ("1 year", "P3M", 4),
        ("1 Year", "P1W", 52),
        ("1 year", "P1D", 365),
        ("1 year", "PT1H", 8760),
        ("1.5 years", "P1M", 18),
        ("2 quarters", "P1W", 26),
        ("2 weeks", "weekday", 10),
        ("90 days", "P1M", 3),
        ("P1DT12H", "PT30M", 72),
        (timedelta(hours=2), "PT15M", 8),
    ],
)
def test_a_length_of_time_in_steps(horizon, frequency, steps):
    assert Duration.of(horizon).in_steps(frequency) == (steps, [])


def test_a_horizon_that_does_not_fit_the_steps(client):
    with pytest.warns(morrow.MorrowWarning, match="is 1.6 steps of P1M, and was rounded to 2"):
        assert len(client.forecast(WIDE, model="naive", horizon="7 weeks")) == 4 * 2
    for data, horizon, words in [
        (WIDE, "1 week", "shorter than a step"),
        (WIDE, "a while", "not a horizon"),
        (WIDE.reset_index(drop=True), "1 year", "Give a number of steps"),
    ]:
        with pytest.raises(morrow.InputError, match=words):
            client.forecast(data, horizon=horizon)


def test_every_page_is_read_and_a_cause_is_told_once_at_the_callers_line(client):
    frame = long_frame(range(1200), [2020, 2021, 2022], pl)
    frame = frame.with_columns(y=pl.when(pl.col("unique_id") % 2 == 0).then("y"))
    with pytest.warns(morrow.MorrowWarning) as caught:
        reply = client.forecast(frame, **NAIVE | {"horizon": 1})
    assert reply.select("unique_id", "mean").rows() == [(i, 10 * i + 3) for i in range(0, 1200, 2)]
    codes = [each.message.code for each in caught]
    assert len(codes) == len(set(codes))
    (failure,) = [each for each in caught if "No result for '1': " in str(each.message)]
    assert failure.message.series_ids == [str(i) for i in range(1, 1200, 2)]
    assert failure.filename == __file__


def test_errors_are_raised_and_leave_nothing(client, api):
    before = stored(api)
    with pytest.raises(morrow.RefusedError, match="There is no field 'horizn'") as refused:
        client.forecast(WIDE, horizn=3)
    assert (refused.value.status, refused.value.code) == (422, "invalid_request")
    with pytest.raises(morrow.JobFailedError) as failed:
        client.forecast(-WIDE, model="naive", transform="log")
    assert failed.value.code == "not_positive"
    with warnings.catch_warnings(action="error"), pytest.raises(morrow.MorrowWarning, match="gaps_found"):
        client.forecast(WIDE.drop(WIDE.index[5]))
    assert stored(api) == before


def test_a_job_stays_as_long_as_its_result_unless_it_is_kept(service, api):
    before = stored(api)
    with morrow.Client(service.url) as client:
        client.transform(WIDE, steps=["log"])
        assert stored(api) == before
        held = client.run("forecast", WIDE, **NAIVE)
        dropped = client.run("forecast", WIDE, **NAIVE).id
        gc.collect()
        kept = client.run("forecast", WIDE, **NAIVE, keep=True)
        assert {held.id, dropped, kept.id} & set(stored(api)[1]) == {held.id, kept.id}
    assert stored(api) == [[kept.spec["dataset_id"], *before[0]], [kept.id, *before[1]]]
    with morrow.Client(service.url) as client:
        assert next(client.jobs("forecast"))["id"] == kept.id
        assert client.result(kept.id).table.equals(kept.table)
        client.delete(kept)
        client.delete(kept.spec["dataset_id"])
    assert stored(api) == before


def test_a_dataset_is_found_by_its_name_and_grows(client, request):
    name = request.node.name
    first = client.upload(long_frame([1, 2], MONTHS[:6].to_period()), name=name)
    rows = long_frame([3, 1], MONTHS[5:7].to_period())
    with pytest.warns(morrow.MorrowWarning, match="series_left_behind"):
        grown = client.append(client.dataset(name=name), rows, replace=True)
    assert [dataset.id for dataset in client.datasets(name=name)] == [grown.id] != [first.id]
    assert (grown.appended["replaced_count"], grown.appended["new_series_count"]) == (1, 1)
    values = client.values(grown).dropna()
    assert values.groupby("unique_id")["y"].agg(list).to_dict() == {
        1: [1, 2, 3, 4, 5, 11, 12],
        2: [11, 12, 13, 14, 15, 16],
        3: [1, 2],
    }
    assert values["ds"].max() == pd.Period("2024-07")
    with pytest.raises(morrow.InputError, match="Give frequency to `upload`"):
        client.forecast(grown, frequency="P1D")
    with pytest.raises(morrow.InputError, match="no dataset named 'absent'"):
        client.dataset(name="absent")


def test_attributes_label_a_wide_frame(client):
    labels = pd.DataFrame({"label": ["007", "8"]}, ["north", "south"])
    with pytest.warns(morrow.MorrowWarning):
        reply = client.classify(WIDE, attributes=labels, normalize="z")
    assert reply["predicted"][[1, 3]].tolist() == ["007", "8"]


def test_series_can_be_given_as_the_api_takes_them(client):
    series = json.loads('[{"id": "a", "start": "2024-01-01T00:00+01:00", "values": [1, 2, 3]}]')
    reply = client.forecast(None, series=series, frequency="PT1H", model="naive", horizon="2 hours")
    assert reply["time"].tolist() == list(pd.date_range("2024-01-01T02:00Z", periods=2, freq="h"))


@pytest.mark.filterwarnings("ignore::morrow.MorrowWarning")
@pytest.mark.parametrize("library", [pd, pl])
def test_order_lines_become_series_and_grow_by_the_day(library, client):
    def lines(days):
        rows = [
            (datetime(2024, 1, day, hour), shop, shop + 0.25)
            for day in days
            for hour in (9, 15)
            for shop in (1, 2)
        ]
        return library.DataFrame(
            dict(zip(["paid_at", "shop", "amount"], zip(*rows, strict=True), strict=True))
        )

    first = client.upload(lines(range(1, 9)), aggregate="sum", frequency="P1D", id_column="shop")
    reply = client.forecast(client.append(first, lines([9]), replace=True), model="naive", horizon=1)
    assert list(zip(reply["shop"], reply["paid_at"], reply["mean"], strict=True)) == [
        (1, datetime(2024, 1, 10), 2.5),
        (2, datetime(2024, 1, 10), 4.5),
    ]
    total = client.forecast(lines(range(1, 9)), aggregate="sum", frequency="P1D", id_column="none", **NAIVE)
    assert list(total["mean"]) == [7, 7]


@pytest.mark.parametrize("library", [pd, pl])
@pytest.mark.filterwarnings("ignore:.no_clear_groups")
def test_a_later_clustering_says_who_moved(library, client):
    def clustered(levels, **options):
        frame = {
            "unique_id": np.repeat([1, 2, 3, 4, 5], 3),
            "ds": [2020, 2021, 2022] * 5,
            "y": np.repeat(levels, 3),
        }
        return client.cluster(library.DataFrame(frame), distance="last_value", k=2, **options)

    before = clustered([1, 2, 3, 101, 102])
    low, *_, high = before.table["cluster"]
    moves = clustered([1, 2, 103, 101, 102], previous_job_id=before).moves
    assert list(zip(moves["unique_id"], moves["from_cluster"], moves["to_cluster"], strict=True)) == [
        (3, low, high)
    ]
    unmoved = clustered([1, 2, 3, 101, 102], previous_job_id=before.id).moves
    assert (list(unmoved.columns), len(unmoved)) == (list(moves.columns), 0)
    with pytest.raises(morrow.InputError, match="previous_job_id"):
        _ = before.moves


@pytest.mark.parametrize("library", [pd, pl])
def test_episodes_are_a_frame_in_the_callers_terms(library, client):
    days = [datetime(2024, 1, 1) + timedelta(t) for t in range(60)]
    values = np.random.default_rng(0).normal(100, 1, 60)
    calm = library.DataFrame({"unique_id": [7] * 60, "ds": days, "y": values.copy()})
    values[40:42] -= 50
    found = client.run(
        "anomalies", library.DataFrame({"unique_id": [7] * 60, "ds": days, "y": values})
    ).episodes
    assert [found[name][0] for name in ("unique_id", "start", "end", "direction")] == [
        7,
        *days[40:42],
        "down",
    ]
    assert found["size"][0] == pytest.approx(-100, abs=5)
    quiet = client.run("anomalies", calm)
    assert (len(quiet.table), len(quiet.episodes), list(quiet.episodes.columns)) == (
        0,
        0,
        list(found.columns),
    )
