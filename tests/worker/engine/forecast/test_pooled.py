from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from worker.engine.forecast.auto import AutoOptions
from worker.engine.forecast.distributions import Tabulated
from worker.engine.forecast.learning import clean_history
from worker.engine.forecast.model import Covariate, History, Occasion
from worker.engine.forecast.pooled.cutoffs import choose_cutoffs, latest_cutoffs
from worker.engine.forecast.pooled.examples import TrainingSeries
from worker.engine.forecast.pooled.features import Layout, make_rows
from worker.engine.forecast.pooled.forest import train_forest
from worker.engine.forecast.pooled.model import Pooled
from worker.engine.forecast.pooled.past import Past
from worker.engine.forecast.spliced import splice
from worker.engine.notes import collect_notes

DAYS = np.datetime64("2023-01-01") + np.arange(400)
EDGES = DAYS.astype("datetime64[us]")


def train(histories, horizon, attributes=None):
    """Give each history's model, from trees that were trained on all."""
    attributes = attributes or [{}] * len(histories)
    lessons = [clean_history(history, AutoOptions(periods=())) for history in histories]
    pairs = list(zip(lessons, attributes, strict=True))
    teachers = [TrainingSeries(*pair, np.random.default_rng(i)) for i, pair in enumerate(pairs)]
    forest = train_forest(teachers, horizon, 8000, seed=0)
    return [Pooled(forest, *pair) for pair in pairs]


@pytest.mark.parametrize("cycles", [(), (4,), (7, 28), (52,)])
@pytest.mark.parametrize("origin", [1, 5, 40, 130])
def test_no_feature_reads_a_value_from_its_origin_on(cycles, origin):
    rng = np.random.default_rng(0)
    values, visits, price = rng.gamma(2, size=(3, 200))
    values[3::11] = np.nan

    def rows(noise):
        covariates = (Covariate("visits", visits + noise, False), Covariate("price", price, True))
        history = History(values + noise, cycles=cycles, edges=EDGES, covariates=covariates)
        targets = np.arange(origin, origin + 60)
        return vars(make_rows(history, {}, Layout.of([history], [{}]), np.full(60, origin), targets))

    np.testing.assert_equal(rows(0), rows(np.where(np.arange(200) < origin, 0, rng.normal(size=200))))


def test_intervals_of_random_walks_are_near_the_true_ones():
    walks = np.random.default_rng(0).normal(size=(60, 120)).cumsum(axis=1)
    models = train([History(walk) for walk in walks], 9)
    spreads = np.mean([model.forecast(9).spread() for model in models], axis=0)
    assert spreads == pytest.approx(np.sqrt(np.arange(1, 10)), rel=0.3)
    with collect_notes() as notes:
        far = np.mean([model.forecast(36).spread()[-1] for model in models])
    assert far == pytest.approx(6, rel=0.3)
    assert [note.code for note in notes] == ["beyond_training"]


def test_effects_are_those_of_a_category_and_an_event():
    rng = np.random.default_rng(0)
    fair = np.append(rng.choice(200, 20, replace=False), 203)
    histories = []
    for _ in range(20):
        offer = np.append(rng.choice(3, 200, p=[0.6, 0.2, 0.2]), [0, 1, 2, 0, 0])
        values = (
            100 + np.array([0, 10, -10])[offer] + 15 * np.isin(np.arange(205), fair) + rng.normal(size=205)
        )
        covariate = Covariate("offer", offer * 1.0, True, ("none", "own", "rival's"))
        occasion = Occasion("fair", DAYS[np.sort(fair)], is_holiday=False)
        histories.append(History(values[:200], edges=EDGES, occasions=(occasion,), covariates=(covariate,)))
    effects = [model.effects(5) for model in train(histories, 5)]
    assert np.mean([each["offer"] for each in effects], axis=0) == pytest.approx([0, 10, -10, 0, 0], abs=3)
    assert np.mean([each["events"] for each in effects], axis=0) == pytest.approx([0, 0, 0, 15, 0], abs=3)


def test_categories_are_matched_by_label_in_a_later_job():
    codes = np.random.default_rng(0).choice(2, 30, p=[0.7, 0.3]) * 1.0
    first = History(np.arange(25.0), covariates=(Covariate("sky", codes, True, ("rain", "sun")),))
    later = replace(first, covariates=(Covariate("sky", codes + 1, True, ("fog", "rain", "sun")),))
    arguments = ({}, Layout.of([first], [{}]), np.full(5, 25), np.arange(25, 30))
    np.testing.assert_equal(vars(make_rows(first, *arguments)), vars(make_rows(later, *arguments)))


def test_only_attributes_that_group_series_are_used():
    attributes = [{"name": f"n{i}", "kind": "ab"[i % 2], "area": i * 1.5, "chain": "x"} for i in range(8)]
    assert Layout.of([], attributes).attributes == {"area": None, "kind": ["a", "b"]}


def test_cutoffs_start_at_the_first_origin_and_go_where_most_are():
    origins = np.repeat([1, 2, 50, 51, 99, 100], [1, 1, 30, 1, 1, 200])
    cutoffs = choose_cutoffs(origins, 3)
    assert cutoffs.tolist() == [1, 50, 100]
    assert (cutoffs[latest_cutoffs(cutoffs, origins)] <= origins).all()


def test_a_spliced_distribution_keeps_its_quantiles_and_has_the_tails_of_t():
    probabilities = np.array([0.1, 0.3, 0.5, 0.7, 0.9])
    given = stats.t(6, loc=10, scale=2)
    crossed = given.ppf(probabilities)[[0, 2, 1, 3, 4], None]
    spliced = Tabulated(np.zeros(1), splice(probabilities, crossed))
    asked = np.array([0.001, 0.025, *probabilities, 0.99])
    assert spliced.quantiles(asked)[:, 0] == pytest.approx(given.ppf(asked), abs=0.02)


def test_a_constant_series_stays_so_among_others_that_vary():
    noise = np.random.default_rng(0).normal(size=(10, 40))
    constant, *_ = train([History(np.full(40, 7.0)), *map(History, noise)], 3)
    assert constant.forecast(3).quantiles(np.array([0.01, 0.99])) == pytest.approx(np.full((2, 3), 7))


@pytest.mark.filterwarnings("ignore:(Mean of empty|All-NaN) slice")
@pytest.mark.parametrize(("stop", "target"), [(60, 60), (60, 73), (23, 27), (9, 9)])
def test_looking_back_agrees_with_slices(stop, target):
    y = np.random.default_rng(0).gamma(9, size=60)
    y[[17, 40, 53]] = np.nan
    phases = [t for t in range(stop - 1, -1, -1) if (target - t) % 5 == 0][:6]

    def mean(start, end):
        return np.nanmean(y[max(start, 0) : max(end, 0)])

    level = mean(stop - 5, stop)
    earlier = np.array([mean(stop - (target - t) - 5, stop - (target - t)) for t in phases])
    centers = [min(max(t, 2), stop - 3) for t in phases]
    seasons = y[phases] - [mean(t - 2, t + 3) for t in centers]
    near = np.array([mean(t - 2, min(t + 3, stop)) for t in phases])
    expected = [
        y[phases[0]],
        y[phases[1]] if len(phases) > 1 else np.nan,
        np.nanmean(y[phases[:4]]),
        np.nanmedian(y[phases]),
        y[phases[0]] - earlier[0] + level,
        np.nanmedian(y[phases] / earlier * level),
        np.nanmean(seasons) + level,
        np.nanmean(near - earlier) + level,
    ]
    row = (np.array([stop]), np.array([target]))
    np.testing.assert_allclose(Past(y).same_phase(5, 6, 5, *row)[:, 0], expected)
    np.testing.assert_allclose(Past(y).season(5, *row), np.nanmean(seasons[:4]))
