"""Made-up series of the kinds that raise false alarms, and incidents whose place and size are known."""

import numpy as np
import pytest
from scipy import signal, stats

from worker.engine.mine.scoring.anomalies import Scoring, find_anomalies
from worker.engine.mine.scoring.expectation import Expectation
from worker.engine.mine.scoring.monitor import rebuild_memory, watch
from worker.engine.mine.scoring.real_time import new_state, score_next
from worker.engine.mine.scoring.tails import TAIL_STATE_SIZE, Rarity, next_widening, widening

T = np.arange(1500)
DAY = np.sin(2 * np.pi * T / 24)

modes = pytest.mark.parametrize("real_time", [False, True])
seeds = pytest.mark.parametrize("seed", range(3))


def find(y, real_time, periods=()):
    """The flagged positions, the episodes and the verdict."""
    verdict, episodes = find_anomalies(np.asarray(y, float), periods, Scoring(6, real_time))
    return np.flatnonzero(np.abs(verdict.scores) > 6), episodes, verdict


def during(first, length):
    return (first <= T) & (first + length > T)


def spiky(rng):
    return rng.normal(5, 0.2, len(T)) + (rng.random(len(T)) < 0.03) * rng.uniform(40, 60, len(T))


ORDINARY = {
    "noise": lambda rng: (rng.normal(size=len(T)), ()),
    "persistent noise": lambda rng: (signal.lfilter([1], [1, -0.9], rng.normal(size=len(T))), ()),
    "rare counts": lambda rng: (rng.poisson(0.1, len(T)), ()),
    "counts by the hour": lambda rng: (rng.poisson(3 * (1 + 0.9 * DAY)), (24,)),
    "clumped counts": lambda rng: (rng.negative_binomial(1, 0.2, len(T)), ()),
    "growth": lambda rng: (np.exp(T / 700) * (1 + DAY / 2) * rng.normal(1, 0.05, len(T)), (24,)),
}


@modes
@pytest.mark.parametrize("name", ORDINARY)
def test_ordinary_series_raise_almost_nothing(name, real_time):
    series = [ORDINARY[name](np.random.default_rng(seed)) for seed in range(4)]
    assert sum(len(find(y, real_time, periods)[0]) for y, periods in series) <= 1


@modes
@seeds
def test_spikes_that_recur_are_ordinary_and_a_far_higher_one_is_not(seed, real_time):
    y = spiky(np.random.default_rng(seed))
    y[1200] = 200
    found = find(y, real_time)[0]
    # A live alarm has to see some spikes before it can know them.
    assert found[found >= 500 * real_time].tolist() == [1200]


def test_a_stream_stored_without_a_memory_recalls_its_spikes_from_its_window():
    y = spiky(np.random.default_rng(0))
    y[1200] = 200
    filters = new_state()
    score_next(y[:1000], filters)
    memory = rebuild_memory(y[600:1000], 1000, (), 6)
    scores = watch(y[1000:], 1000, filters, memory, (), 6).verdict.scores
    assert np.flatnonzero(np.abs(scores) > 6).tolist() == [200]


def test_nine_outliers_are_not_yet_a_habit():
    y = np.random.default_rng(0).normal(size=len(T)) + 15 * np.isin(T, range(100, 1400, 150))
    assert find(y, real_time=False)[0].tolist() == list(range(100, 1400, 150))


def test_a_long_outage_does_not_make_itself_ordinary():
    y = np.random.default_rng(0).normal(90, 1, len(T)) - 60 * during(700, 60)
    (episode,) = find(y, real_time=False)[1]
    assert (episode.first, episode.last, episode.is_up) == (700, 759, False)
    assert episode.size == pytest.approx(-3600, rel=0.02)


@modes
@seeds
def test_a_long_mild_departure_is_one_anomaly_in_one_episode(seed, real_time):
    y = np.random.default_rng(seed).normal(size=len(T)) + 2 * during(1000, 60)
    (position,), (episode,), verdict = find(y, real_time)
    assert 1000 <= position == episode.peak < 1060
    assert verdict.lower[position] < y[position] < verdict.upper[position]
    assert (episode.first, episode.last) == pytest.approx((1000, 1059), abs=6)
    assert episode.size == pytest.approx(120, rel=0.25)


@modes
@seeds
def test_hours_without_orders_are_an_episode_of_the_orders_that_were_lost(seed, real_time):
    rates = 12 * (1 + 0.8 * DAY)
    y = np.where(during(963, 7), 0, np.random.default_rng(seed).poisson(rates))
    _, (episode,), verdict = find(y, real_time, (24,))
    assert (episode.first, episode.last) == pytest.approx((963, 969), abs=2)
    assert episode.size == pytest.approx(-rates[963:970].sum(), rel=0.3)
    assert np.nanmin(verdict.lower) == 0 <= np.nanmin(verdict.expected)


@modes
@pytest.mark.parametrize("noise", [0, 5])
def test_a_nightly_job_that_did_not_run_is_the_only_anomaly(noise, real_time):
    y = (T % 24 == 2) * np.random.default_rng(0).normal(100, noise, len(T))
    y[1202] = 0
    found, episodes, verdict = find(y, real_time, (24,))
    assert found.tolist() == [one.peak for one in episodes] == [1202]
    assert verdict.expected[1202] == pytest.approx(100, abs=12)


@seeds
def test_a_job_that_starts_early_or_late_is_ordinary_and_a_night_without_it_is_not(seed):
    rng = np.random.default_rng(seed)
    y = rng.normal(10, 1, 14 * 288)
    nights = np.delete(np.arange(14), 10)
    y[288 * nights + 24 + rng.integers(-3, 4, 13)] += rng.normal(60, 3, 13)
    (episode,) = find_anomalies(y, (), Scoring(6), cycle=288)[1]
    assert episode.peak == pytest.approx(2904, abs=3)
    assert episode.size == pytest.approx(-60, abs=6)


@seeds
def test_a_run_that_is_much_of_a_short_series_does_not_hide_itself(seed):
    y = np.random.default_rng(seed).normal(size=400) + 2.5 * during(300, 40)[:400]
    (episode,) = find(y, real_time=False)[1]
    assert (episode.first, episode.last) == pytest.approx((300, 339), abs=4)


@modes
def test_a_shops_nights_are_expected_to_be_zero_and_do_not_narrow_its_days(real_time):
    y = (np.abs(T % 24 - 13) <= 4) * np.random.default_rng(0).normal(100, 10, len(T))
    y[1202] = 100
    found, _, verdict = find(y, real_time, (24,))
    assert (found.tolist(), verdict.expected[1202]) == ([1202], 0)
    assert verdict.upper[1213] - verdict.expected[1213] == pytest.approx(60, rel=0.3)


@modes
def test_nothing_is_expected_above_a_ceiling_that_the_series_keeps_meeting(real_time):
    y = np.minimum(80 + 40 * DAY + np.random.default_rng(0).normal(0, 5, len(T)), 100)
    y[500:520] = 100
    verdict = find(y, real_time, (24,))[2]
    assert verdict.expected[y <= 100][24:].max() == 100


@modes
@pytest.mark.parametrize("is_count", [False, True])
def test_a_value_outside_the_band_is_an_anomaly(is_count, real_time):
    y = np.exp(np.random.default_rng(0).normal(2, 1, len(T)))
    y = y.round() if is_count else y
    found, _, verdict = find(y, real_time)
    outside = np.flatnonzero((y < verdict.lower) | (y > verdict.upper))
    assert 0 < len(outside) >= len(found) - 1
    assert set(outside) <= set(found)


@pytest.mark.parametrize(("mean", "count"), [(1, 7), (20, 2), (20, 50), (200, 130)])
def test_a_counts_deviation_is_near_the_normal_quantile_of_its_poisson_tail(mean, count):
    expectation = Expectation(np.array([mean], float), np.sqrt([mean]))
    tail = stats.poisson.cdf(count - 1, mean) + stats.poisson.pmf(count, mean) / 2
    deviations = expectation.deviations(np.array([count], float), is_count=True)
    assert deviations[0] == pytest.approx(stats.norm.ppf(tail), rel=0.05)
    assert expectation.value_at(deviations, is_count=True)[0] == pytest.approx(count)


def test_the_scale_is_widened_until_a_recurring_spike_scores_four():
    deviations = np.where(T % 50 == 0, 20.0, 0.5)
    scales = np.full(len(T), 3.0)
    rarity = Rarity(blocks=5, times=10)
    live = next_widening(deviations, scales, rarity, np.zeros(TAIL_STATE_SIZE))
    assert widening(deviations, scales, rarity)[:, 0] == pytest.approx([5, 1])
    assert live[0, [400, 1499]] == pytest.approx([1, 5])
