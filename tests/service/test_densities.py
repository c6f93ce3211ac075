import csv
import io

import numpy as np
import pytest
from scipy import stats

from tests.service.running import as_series, codes

E = np.random.default_rng(0).normal(size=(3, 120))
MONTHS = np.arange(132)
SEASONAL = 100 + 0.5 * MONTHS + 20 * np.sin(2 * np.pi * MONTHS / 12)


def one(api, values, **spec):
    return api.result("densities", series=as_series([values]), **spec)["series"][0]


def test_defaults_on_a_monthly_series(api):
    dataset = api.dataset({"sales": SEASONAL[:120] + E[0]}, frequency="P1M", start="2010-01-01")
    result = api.result("densities", dataset_id=dataset)
    (entry,) = result["series"]
    assert (result["horizon"], entry["time"], entry["steps"][0]["time"]) == (12, "2020-12-01", "2020-01-01")
    assert [step["mean"] for step in entry["steps"]] == pytest.approx(SEASONAL[120:], abs=3)
    assert (entry["model"]["bootstrap"], entry["model"]["periods"]) == ("auto", [12])
    grid = np.array(entry["grid"])
    density = np.array(entry["density"])
    assert np.trapezoid(density, grid) == pytest.approx(1)
    assert np.trapezoid(grid * density, grid) == pytest.approx(entry["mean"], abs=0.05)
    assert np.trapezoid((grid - entry["mean"]) ** 2 * density, grid) ** 0.5 == pytest.approx(
        entry["sd"], rel=0.1
    )
    assert (entry["paths"], entry["exceedance"], entry["warnings"]) == ([], [], [])


def test_quantiles_thresholds_and_paths(api):
    entry = one(api, 10 + E[0], horizon=3, quantiles=[0.9, 0.25], thresholds=[9, 11], paths=400)
    law = stats.norm(10 + E[0].mean(), E[0].std())
    for step in entry["steps"]:
        assert [quantile["probability"] for quantile in step["quantiles"]] == [0.9, 0.25]
        assert [quantile["value"] for quantile in step["quantiles"]] == pytest.approx(
            law.ppf([0.9, 0.25]), abs=0.3
        )
    assert [chance["probability"] for chance in entry["exceedance"]] == pytest.approx(
        law.sf([9, 11]), abs=0.05
    )
    assert np.shape(entry["paths"]) == (400, 3)
    assert np.std(entry["paths"]) == pytest.approx(law.std(), rel=0.15)


@pytest.mark.parametrize(
    "bootstrap",
    [
        {"name": "conditional", "lags": [1, 2, 12], "bandwidth": 0.8},
        {"name": "autoregression", "lags": [2], "bandwidth": 0.5, "refit_bandwidth": 0.7},
        {"name": "sieve"},
    ],
)
def test_the_model_is_the_one_asked_for(api, bootstrap):
    options = {"transform": "log", "differences": 1, "periods": [4]}
    model = one(api, 50 + E[1], bootstrap=bootstrap, replicates=100, **options)["model"]
    expected = options | {"bootstrap": bootstrap["name"], "bandwidth": bootstrap.get("bandwidth")}
    assert model == expected | {"lags": bootstrap.get("lags", model["lags"]), "quantiles_from": None}


def test_a_series_depends_on_the_seed_and_its_id_alone(api):
    def entry(data, **spec):
        entries = api.result("densities", series=as_series(data), paths=5, **spec)["series"]
        return next(entry for entry in entries if entry["id"] == "a")

    alone = entry({"a": E[0]}, horizon=12)
    assert entry({"b": E[1], "a": E[0]}, horizon=12) == alone
    assert entry({"a": E[0]}, horizon=13)["steps"][:12] == alone["steps"]
    assert entry({"a": E[0]}, horizon=12, seed=1)["paths"] != alone["paths"]


def test_bounds_hold_everywhere(api):
    values = np.maximum(0, 60 - 2 * MONTHS[:32] + 3 * E[0, :32])
    entry = one(api, values, horizon=4, bounds={"lower": 0}, paths=50)
    quantiles = [quantile["value"] for step in entry["steps"] for quantile in step["quantiles"]]
    assert min(quantiles) == min(entry["grid"]) == np.min(entry["paths"]) == 0


def test_each_awkward_series_has_its_own_outcome(api):
    data = {"good": E[0], "flat": [42.5] * 30, "short": [4, 6, 5], "two": [4, 6], "empty": [np.nan] * 9}
    job = api.job("densities", series=as_series(data), horizon=2)
    good, flat, short, two, empty = job["result"]["series"]
    assert (good["error"], two["error"]["code"], empty["error"]["code"]) == (None, "too_short", "no_values")
    assert (flat["mean"], flat["sd"], codes(flat)) == (42.5, 0, ["constant_series"])
    assert (short["model"]["bootstrap"], codes(short)[0]) == ("random_walk", "fallback")
    assert codes(job) == ["series_failed"]


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ({"quantiles": [90]}, "write 0.9"),
        ({"quantiles": [0]}, "between 0 and 1"),
        ({"paths": 101, "replicates": 100}, "more than replicates"),
        ({"replicates": 100_001}, "MORROW_MAX_REPLICATES"),
        ({"horizon": 10_000, "replicates": 100_000}, "fewer replicates"),
        ({"bootstrap": {"name": "sieve", "lags": [1]}}, "lags"),
        ({"bootstrap": {"name": "conditional", "lags": [0]}}, "lags"),
        ({"bootstrap": {"name": "conditional", "bandwidth": 0}}, "bandwidth"),
        ({"bounds": {"lower": 1, "upper": 1}}, "below upper"),
    ],
)
def test_bad_options_are_refused(api, spec, words):
    assert words in str(api.refusal("densities", series=as_series([E[0]]), **spec))


def test_the_export_holds_every_number(api):
    job = api.job("densities", series=as_series([E[0]]), horizon=2, thresholds=[0.5], paths=3)
    (entry,) = job["result"]["series"]
    rows = list(csv.DictReader(io.StringIO(api.get(f"/v1/jobs/{job['id']}/export?format=csv").text)))

    def column(part, name):
        return [float(row[name]) for row in rows if row["part"] == part]

    assert column("mean", "value") == [step["mean"] for step in entry["steps"]]
    assert column("quantile", "probability") == [0.025, 0.1, 0.5, 0.9, 0.975] * 2
    assert (column("density", "value"), column("density", "density")) == (entry["grid"], entry["density"])
    assert column("exceedance", "probability") == [entry["exceedance"][0]["probability"]]
    assert column("path", "value") == np.ravel(entry["paths"]).tolist()


@pytest.mark.parametrize("bootstrap", ["auto", "sieve"])
def test_a_rough_cycle_of_years_is_not_forecast_as_a_season(api, bootstrap):
    y = np.sin(2 * np.pi * np.arange(220) / 44) + 0.4 * np.random.default_rng(0).normal(size=220)
    spec = {"bootstrap": {"name": bootstrap}, "horizon": 2, "replicates": 10}
    dated = api.result("densities", series=as_series([y], start="1800-01-01"), frequency="P1Y", **spec)
    assert dated["series"][0]["model"]["periods"] == []
    assert api.result("densities", series=as_series([y]), **spec)["series"][0]["model"]["periods"]
