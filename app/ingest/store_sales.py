"""The made-up sample: six years of monthly sales in forty stores that do not exist.

A store's sales are its size, times its yearly growth, times its region's season, times noise. The stores fall
into three groups by their growth, which the main job should find.
"""

import math
from random import Random
from statistics import NormalDist

_SEED = 2020
_FIRST_YEAR = 2020
_MONTH_COUNT = 72
_NOTE = "made up"

# Each group's growth in a year, and its stores in each region.
_GROWING = 0.12
_STEADY = 0.0
_SHRINKING = -0.10
_STORES = {
    "Coast": {
        _GROWING: ["Puffin Quay", "Winkle Bay", "Limpet Sands", "Kipper Cove", "Barnacle Point"],
        _STEADY: ["Cockle Strand", "Driftwood Pier", "Gullwing Haven", "Herring Steps"],
        _SHRINKING: ["Soggy Wharf"],
    },
    "Hills": {
        _GROWING: ["Marmot Pass", "Bilberry Ridge"],
        _STEADY: ["Thimble Peak", "Yodel Heights", "Mitten Fell", "Teapot Tor"],
        _SHRINKING: ["Drizzle Edge", "Goatbell Gap", "Toboggan Top", "Grumble Crag"],
    },
    "Valley": {
        _GROWING: ["Quince Meadow", "Bumble Brook", "Custard Mill"],
        _STEADY: ["Turnip Green", "Otterwhistle", "Dumpling Dale", "Parsnip Ford"],
        _SHRINKING: ["Nettle Bottom", "Tadpole Lock", "Wobble Bridge"],
    },
    "City": {
        _GROWING: ["Lantern Yard", "Marzipan Square", "Domino Arcade"],
        _STEADY: ["Inkwell Street", "Pigeon Parade", "Umbrella Row", "Crumpet Corner"],
        _SHRINKING: ["Tinsel Market", "Bobbin Lane", "Gaslamp Cross"],
    },
}
# Sales from January to December, as percentages of an average month.
_SEASONS = {
    "Coast": [76, 76, 84, 94, 106, 120, 136, 134, 104, 88, 82, 100],
    "Hills": [114, 116, 102, 88, 84, 90, 100, 100, 88, 88, 100, 130],
    "Valley": [86, 86, 94, 100, 102, 100, 98, 98, 104, 104, 106, 122],
    "City": [88, 86, 94, 96, 98, 96, 90, 88, 98, 102, 118, 146],
}

_TYPICAL_MONTHLY_SALES = 80_000
# Standard deviations, on the log scale.
_SIZE_DEVIATION = 0.4
_GROWTH_DEVIATION = 0.01
_NOISE_DEVIATION = 0.025

# The mess of real life.
_OPENING_MONTHS = {"Domino Arcade": "2025-05"}
_CLOSED_MONTHS = {("Turnip Green", "2023-03")}


def store_sales_csv() -> bytes:
    """Write the sample as a CSV file, with a row for each store and month. It is the same at every call."""
    random = Random(_SEED)
    lines = ["month,store,region,sales,note"]
    for region, groups in _STORES.items():
        for growth, stores in groups.items():
            for store in stores:
                for month, sales in _monthly_sales(random, growth, _SEASONS[region]).items():
                    if month < _OPENING_MONTHS.get(store, month):
                        continue
                    is_closed = (store, month) in _CLOSED_MONTHS
                    lines.append(f"{month},{store},{region},{0 if is_closed else sales},{_NOTE}")
    return ("\n".join(lines) + "\n").encode()


def _monthly_sales(random: Random, group_growth: float, season: list[int]) -> dict[str, int]:
    """Draw one store's sales, keyed by months such as "2020-01"."""
    size = _TYPICAL_MONTHLY_SALES * _random_factor(random, _SIZE_DEVIATION)
    yearly_factor = (1 + group_growth) * _random_factor(random, _GROWTH_DEVIATION)
    sales = {}
    for step in range(_MONTH_COUNT):
        year, month = divmod(step, 12)
        expected = size * yearly_factor ** (step / 12) * season[month] / 100
        sales[f"{_FIRST_YEAR + year}-{month + 1:02}"] = round(
            expected * _random_factor(random, _NOISE_DEVIATION)
        )
    return sales


def _random_factor(random: Random, deviation: float) -> float:
    """Draw a log-normal factor around 1.

    It uses `random()` alone, the only draw that Python promises to repeat in every version.
    """
    return math.exp(NormalDist(0, deviation).inv_cdf(random.random()))
