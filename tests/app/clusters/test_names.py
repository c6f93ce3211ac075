import numpy as np
import pytest

from app.clusters.headings import Headings
from app.clusters.names import cluster_names
from app.clusters.words import amounts_between


def headings(medians, widths=0.1, statuses=None, compare="growth"):
    medians = np.array(medians, float)
    half = np.asarray(widths) / 2
    outlooks = np.column_stack([medians, medians, medians - half, medians + half])
    return Headings(outlooks, statuses or [None] * len(medians), [0.1, 0.9], compare, compare == "growth")


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (headings([0.3, 0.0, -0.08]), ["Growing fast", "Flat", "Falling"]),
        (headings([0.0, 0.0], widths=[0.1, 0.5]), ["Flat", "Flat, uncertain"]),
        (headings([0.06, 0.12]), ["Growing (+6.0%)", "Growing (+12%)"]),
        (headings([0.0, 0.0]), ["Flat (0%) (cluster 0)", "Flat (0%) (cluster 1)"]),
        (headings([np.nan, np.nan], statuses=["new", "dead"]), ["New", "Discontinued"]),
        (headings([-0.97, -2.5]), ["Ending", "Turning negative"]),
        (headings([4, 1, 3, 2, 5], compare="level"), ["High", "Lowest", "Middle", "Low", "Highest"]),
        (headings([50, 900, -70], compare="change"), ["Rising", "Rising most", "Falling"]),
        (headings([50, 900, 7], compare="level"), ["Middle", "High", "Low"]),
    ],
)
def test_each_cluster_has_a_name_of_its_own(given, expected):
    assert cluster_names(np.arange(len(expected)), given) == expected


def test_a_clusters_growth_is_averaged_on_the_bounded_scale_over_the_members_that_have_one():
    given = headings([1.0, -0.5, np.nan], statuses=[None, None, "new"])
    (forecast,) = given.of_clusters(np.zeros(3, int))
    # Doubling and halving cancel.
    assert forecast.median == pytest.approx(0)
    assert (forecast.measured, forecast.lowest_median, forecast.highest_median) == (2, -0.5, 1.0)
    assert cluster_names(np.zeros(3, int), given) == ["Flat or new"]


@pytest.mark.parametrize(
    ("low", "high", "compare", "expected"),
    [
        (-1.0, -0.2, "growth", "−100% to −20%"),
        (-2.5, -0.2, "growth", "−20% or lower, some turning negative"),
        (-2.5, -1.2, "growth", "turning negative"),
        (-2.5, -1.2, "change", "−2.5 to −1.2"),
    ],
)
def test_a_fall_of_over_100_percent_is_put_in_words(low, high, compare, expected):
    assert amounts_between(low, high, compare) == expected
