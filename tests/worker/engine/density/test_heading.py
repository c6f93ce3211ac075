import numpy as np
import pytest
from scipy import stats

from worker.engine.density.distances import density_distances, kernel_density, sample_signature
from worker.engine.density.heading import Terms, find_heading, is_signed
from worker.engine.describe.longer_season import has_longer_season
from worker.engine.notes import InputError, collect_notes

NAN = np.nan
NORMAL = stats.norm.ppf((np.arange(1000) + 0.5) / 1000)


def heading(history, future, metric="wasserstein", spread=0.0, **options):
    """The heading of paths that scatter around `future` in proportion, and the codes of its warnings."""
    steps = len(future)
    given = {"compare": "growth", "horizon": steps, "window": steps, "base_lag": steps, "bounded": True}
    paths = np.outer(future, 1 + spread * NORMAL)
    with collect_notes() as notes:
        found = find_heading(
            paths,
            kernel_density(np.sort(paths[-1])),
            np.array(history, float),
            Terms(**given | options),
            metric,
            np.array([0.1, 0.9]),
        )
    return found, [note.code for note in notes]


@pytest.mark.parametrize(("compare", "expected"), [("level", 90), ("change", 60), ("growth", 2)])
def test_the_window_is_set_against_the_same_steps_a_cycle_earlier(compare, expected):
    found, notes = heading([7, 10, 20, 5], [9, 40, 50], compare=compare, window=2, base_lag=4, bounded=False)
    assert found.outlook == pytest.approx([expected] * 4)
    assert notes == []


def test_a_window_longer_than_the_horizon_begins_with_known_values():
    found, _ = heading([1, 2, 3, 4, 5], [9], window=3, base_lag=3)
    assert found.outlook[1] == pytest.approx((4 + 5 + 9) / (1 + 2 + 3) - 1)


def test_a_step_that_is_missing_from_the_base_is_left_out_of_the_window_too():
    found, notes = heading([10, NAN, 30], [11, 500, 33])
    assert found.outlook[1] == pytest.approx(0.1)
    assert notes == ["base_incomplete"]


def test_a_base_without_values_moves_a_cycle_back():
    found, notes = heading([10, 30, NAN, NAN], [15, 45])
    assert found.outlook[1] == pytest.approx(0.5)
    assert notes == ["base_moved"]


def test_bounded_growth_is_compared_between_minus_two_and_two_and_reported_plainly():
    found, _ = heading([1, 1], [999, 999])
    assert found.outlook[1] == pytest.approx(998)
    assert found.signature == pytest.approx(2 * 998 / 1000)


def test_the_spread_weight_changes_the_signature_and_not_the_quantiles():
    whole, third = (
        heading([50, 50], [50, 50], spread=0.1, bounded=False, spread_weight=weight)[0]
        for weight in (1, 1 / 3)
    )
    assert third.outlook == pytest.approx([0, 0, -0.128, 0.128], abs=1e-3)
    assert third.signature == pytest.approx(whole.signature / 3)


@pytest.mark.parametrize(
    ("history", "future", "status", "place"),
    [
        ([0, 0, 0, 0, 0, 0, 5, 5], [5, 5, 5, 5], "new", 2),
        ([5, 5], [5, 5, 5, 5], "new", 2),
        ([5, 5, 5, 5, 0, 0, 0, 0], [0, 0, 0, 0], "dead", -2),
        ([5, 5, 5, 5, 0, 0, 0, 0], [1, 1, 1, 1], "idle", -2),
        ([-4, -4], [-12, -12], "negative", -1),
    ],
)
def test_a_series_without_a_base_has_a_status_and_a_place(history, future, status, place):
    found, notes = heading(history, future)
    assert (found.status, notes) == (status, [f"{status}_series"])
    assert np.isnan(found.outlook).all()
    assert found.signature == pytest.approx(place)


def test_plain_growth_refuses_a_base_of_zero():
    with pytest.raises(InputError, match="bounded"):
        heading([0, 0], [1, 1], bounded=False)


def test_stray_refunds_do_not_make_a_series_signed():
    assert not is_signed(np.array([40, 50, -3, NAN, 60]))
    assert is_signed(np.array([40, -50, -3, NAN, 60]))


@pytest.mark.parametrize(
    ("metric", "expected"),
    [("wasserstein", 1), ("l1", 4 * stats.norm.cdf(0.5) - 2), ("hellinger", np.sqrt(1 - np.exp(-1 / 8)))],
)
def test_samples_of_two_normals_are_as_far_apart_as_the_normals(metric, expected):
    first, second = (sample_signature(NORMAL + mean, metric)[None, :] for mean in (0, 1))
    assert density_distances(first, second, metric)[0, 0] == pytest.approx(expected, rel=0.04)


@pytest.mark.parametrize(("swing", "expected"), [(0.3, True), (0, False)])
def test_a_year_in_daily_values_is_told_from_a_trend(swing, expected):
    t = np.arange(800)
    logs = 0.001 * t + 0.2 * (t % 7 == 5) + swing * np.sin(2 * np.pi * t / 365)
    values = np.exp(logs + 0.05 * np.random.default_rng(0).standard_normal(800))
    assert has_longer_season(values, 7, 364) is expected
