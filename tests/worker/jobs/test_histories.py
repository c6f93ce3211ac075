"""What a model is told of a request's calendar, holidays, events and covariates."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from app.admission.variables import find_covariates
from app.ingest.inline import panel_from_series
from app.routes.submission import choose_series
from app.schemas.forecasts import ForecastSpec, SeriesForecast
from app.store.work import JobInput
from worker.engine.notes import InputError, collect_notes
from worker.jobs.shared.histories import Histories
from worker.runtime.job import Job

NAN = np.nan


def variable(entity, name, values, start="2024-01-01", **attributes):
    attributes |= {"entity": entity, "variable": name}
    return {"id": f"{entity}/{name}", "start": start, "values": values, "attributes": attributes}


def histories(series, window=None, frequency="P1D", horizon=2, **options):
    """Give each target's history and the codes of its warnings."""
    spec = ForecastSpec.model_validate(
        {"series": series, "frequency": frequency, "horizon": horizon, **options}
    )
    whole, _ = panel_from_series(spec.series, frequency)
    panel, covariates, _ = choose_series(whole, spec, {})
    job = Job(JobInput(spec, panel, whole.select([]), 0, [], covariates), SeriesForecast, [])
    made = []
    for one in panel:
        with collect_notes() as notes:
            made.append((Histories(job, spec, horizon).of(one, window), [note.code for note in notes]))
    return made


def history(*arguments, **options):
    return histories(*arguments, **options)[0][0]


def days(history, name):
    (occasion,) = (occasion for occasion in history.occasions if occasion.name == name)
    return occasion.days.astype(str).tolist()


def sales(start="2024-01-01", count=4):
    return [variable("a", "sales", list(range(1, count + 1)), start)]


@pytest.mark.parametrize(
    ("frequency", "start", "expected"),
    [
        ("P1D", "2024-02-27", ["2024-02-28", "2024-02-29", "2024-03-01", "2024-03-02"]),
        ("P1M", "2024-01-31", ["2024-02-01", "2024-03-01", "2024-04-01", "2024-05-01"]),
        ("P3M", "2024-03-31", ["2024-04-01", "2024-07-01", "2024-10-01", "2025-01-01"]),
        ("weekday", "2024-01-03", ["2024-01-04", "2024-01-05", "2024-01-08", "2024-01-09"]),
        (
            "PT1H",
            "2024-01-01T22:00+09:00",
            ["2024-01-01T23", "2024-01-02T00", "2024-01-02T01", "2024-01-02T02"],
        ),
    ],
)
def test_edges_bound_the_window_and_the_horizon_by_the_local_clock(frequency, start, expected):
    edges = history(sales(start), range(1, 3), frequency, horizon=1).edges
    assert edges.dtype == "datetime64[us]"
    assert_array_equal(edges, np.array(expected, "datetime64[us]"))


def test_series_without_times_have_no_edges():
    assert history([{"id": "a", "values": [1, 2]}], frequency=None).edges is None


def test_a_subdivision_adds_its_own_holidays():
    assert "2024-05-30" in days(history(sales(), holidays="de-by"), "Corpus Christi")
    germany = history(sales(), holidays="DE")
    assert days(germany, "Good Friday") == ["2023-04-07", "2024-03-29", "2025-04-18"]
    assert "Corpus Christi" not in [occasion.name for occasion in germany.occasions]


def test_a_day_off_in_place_of_a_holiday_counts_as_that_holiday():
    # The fourth of July was a Saturday in 2020 and a Sunday in 2021.
    expected = ["2020-07-03", "2020-07-04", "2021-07-04", "2021-07-05", "2022-07-04"]
    assert days(history(sales("2021-01-01"), holidays="US"), "Independence Day") == expected


@pytest.mark.parametrize("place", ["CN", "RU", "KR", "AE"])
def test_names_of_holidays_hold_nothing_that_varies_by_year(place):
    for occasion in history(sales("2021-01-01"), holidays=place).occasions:
        assert not any(word in occasion.name for word in ("observed", "estimated", "/20", "Alternative"))


def test_events_of_one_name_are_one_and_spans_hold_both_ends():
    events = [{"name": "fair", "dates": ["2024-02-28/2024-03-01"]}, {"name": "fair", "dates": ["2024-01-02"]}]
    made = history(sales(), events=events)
    assert days(made, "fair") == ["2024-01-02", "2024-02-28", "2024-02-29", "2024-03-01"]
    assert not made.occasions[0].is_holiday


def test_quarters_get_no_holidays():
    assert history(sales(), frequency="P3M", holidays="DE").occasions == ()


def test_covariates_are_aligned_by_time():
    early = variable("a", "early", [9, 1, 2, 3, 4, 5, 6, 7], "2023-12-31")
    late = variable("a", "late", [3, 4], "2024-01-03")
    made = history([early, *sales(), late], variable="sales", covariates=["late", "early"])
    assert [(c.name, c.known_ahead) for c in made.covariates] == [("late", False), ("early", True)]
    assert_array_equal(made.covariates[0].values, [NAN, NAN, 3, 4])
    assert_array_equal(made.covariates[1].values, [1, 2, 3, 4, 5, 6])


@pytest.mark.parametrize(
    ("values", "options", "expected"),
    [
        ([1, 2, 3, 4, 5, 6], {}, [2, 3]),
        ([1, 2, 3, 4, 5, 6, None, None], {}, [2, 3]),
        ([1, 2, 3, 4, 5, 6, 7], {}, [2, 3]),
        ([1, 2, 3, 4, 5, 6, 7, 8], {}, [2, 3, 4, 5]),
        ([1, 2, 3, 4, 5, 6], {"known_ahead": ["x"]}, [2, 3, 4, 5]),
        ([1, 2, 3, 4, 5, 6, 7, 8], {"known_ahead": []}, [2, 3]),
    ],
)
def test_a_past_origin_sees_ahead_only_what_is_known_ahead(values, options, expected):
    series = [*sales(count=6), variable("a", "x", values)]
    (covariate,) = history(series, range(1, 3), covariates=["x"], **options).covariates
    assert_array_equal(covariate.values, expected)


def test_a_series_is_told_of_a_covariate_that_it_lacks_or_that_stops_early():
    series = [variable(entity, "sales", [1, 2, 3]) for entity in "abc"]
    series += [variable("a", "x", [1, 2, 3, 4, 5]), variable("b", "x", [1, 2, 3, 4])]
    made = histories(series, variable="sales", covariates=["x"])
    assert [codes for _, codes in made] == [[], ["covariate_past_only"], ["covariate_missing"]]
    assert [[c.known_ahead for c in one.covariates] for one, _ in made] == [[True], [False], []]


def test_blank_last_rows_are_the_future_unless_covariates_run_past_them():
    series = [variable("a", "sales", [1, 2, 3, None, None]), variable("b", "sales", [1, 2, None, None, None])]
    shared = {"id": "x", "start": "2024-01-01", "values": [1, 2, 3, 4, 5]}
    made = histories([*series, shared], covariates=["x"])
    assert [(len(one.values), one.covariates[0].known_ahead) for one, _ in made] == [(3, True), (3, True)]
    longer = shared | {"values": [1, 2, 3, 4, 5, 6, 7]}
    assert len(history([*series, longer], covariates=["x"]).values) == 5


def test_start_end_and_series_ids_choose_targets_and_leave_covariates_whole():
    series = [variable("b", "sales", [0] * 6), *sales(count=6), variable("a", "x", [1, 2, 3, 4, 5, 6])]
    made = history(series, covariates=["x"], series_ids=["a/sales"], start="2024-01-02", end="2024-01-03")
    assert_array_equal(made.values, [2, 3])
    assert_array_equal(made.covariates[0].values, [2, 3, 4, 5])


def test_each_of_many_entities_gets_its_own_covariate():
    series = [variable(str(n), "sales", [n] * 100) for n in range(500)]
    series += [variable(str(n), "x", [-n] * 100) for n in reversed(range(500))]
    made = histories(series, covariates=["x"])
    assert [one.covariates[0].values[0] for one, _ in made] == [-n for n in range(500)]


def test_categories_are_the_same_for_every_series():
    series = [variable(entity, "sales", [1, 2, 3]) for entity in "ab"]
    series.append(variable("a", "x", [0, 1, None], category_labels='["sun", "rain"]'))
    series.append(variable("b", "x", [0, 0, 1], category_labels='["fog", "sun"]'))
    first, second = (one.covariates[0] for one, _ in histories(series, covariates=["x"]))
    assert first.categories == second.categories == ("fog", "rain", "sun")
    assert_array_equal(first.values, [2, 1, NAN])
    assert_array_equal(second.values, [0, 0, 2])


def test_averaged_categories_are_refused():
    series = [*sales(), variable("a", "x", [0, 0.5, 1, 1], category_labels='["sun", "rain"]')]
    with pytest.raises(InputError, match="without averaging"):
        history(series, covariates=["x"])


def test_categories_keep_the_order_that_earlier_models_knew():
    series = [*sales(count=2), variable("a", "x", ["sun", "fog"])]
    whole, _ = panel_from_series(ForecastSpec(series=series).series, "P1D")
    covariates = find_covariates(whole, whole.select([0]), ["x"], {"x": ["rain", "sun"]})
    assert covariates.categories == {"x": ["rain", "sun", "fog"]}
