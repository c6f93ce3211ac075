"""Files as their publishers give them. The figures were counted from the files by other means."""

import numpy as np
import pytest

from app.ingest.sample import sample_panel
from tests.app.ingest.files import read, warnings
from tests.reference import data_file

GEM = "wild/worldbank_gem_industrial_production.xlsx"
PROMETHEUS = "2022-09-28T14:43:05.491Z", "2022-09-28T14:48:05.491Z"


@pytest.mark.parametrize(
    ("name", "series", "points", "missing", "start", "end"),
    [
        ("wild/worldbank_population.csv", 264, 60, 431, "1960", "2019"),
        ("wild/fred_DCOILWTICO.csv", 1, 8574, 284, "1986-01-02", "2018-11-13"),
        ("wild/eurostat_tps00001.tsv", 55, 12, 28, "2008", "2019"),
        ("wild/google_trends_multiTimeline.csv", 1, 219, 0, "2004-01", "2022-03"),
        ("wild/noaa_co2_mm_mlo.csv", 5, 798, 0, "1958-03", "2024-08"),
        ("wild/smard_grosshandelspreise.csv", 17, 2192, 2843, "2019-01-01", "2024-12-31"),
        ("wild/datamarket_airline_passengers.csv", 1, 144, 0, "1949-01", "1960-12"),
        ("wild/ucr_GunPoint_TRAIN.tsv", 50, 150, 0, "", ""),
        ("wild/m4_hourly_train.csv", 53, 700, 0, "", ""),
        ("wild/prometheus_query_range.json", 1, 301, 0, *PROMETHEUS),
        (GEM, 92, 28, 674, "1991", "2018"),
        (f"{GEM}#monthly", 92, 332, 7097, "1991-01", "2018-08"),
        ("industrial_production.csv", 18, 329, 0, "1991-01", "2018-05"),
        ("industrial_production_eu.csv", 34, 372, 3287, "1990-01", "2020-12"),
        ("industrial_production_oecd_mfg.csv", 43, 160, 143, "2008-09", "2021-12"),
        ("bikeshare/bayarea.csv", 70, 4368, 0, "2014-04-14T00", "2014-10-12T23"),
        ("bikeshare/velib.csv", 1189, 181, 0, "2014-08-31T11", "2014-09-07T23"),
        ("bikeshare/velov.csv", 346, 181, 0, "2014-03-09T11", "2014-03-16T23"),
        ("bikeshare/capital_hourly.csv", 1, 17_379 + 165, 165, "2011-01-01T00", "2012-12-31T23"),
        ("tsclust/interest_rates.csv", 18, 215, 0, "1995-01", "2012-11"),
        ("tsclust/electricity.csv", 24, 365, 0, "", ""),
        ("estuary/features.csv", 303, 4, 0, "", ""),
        ("ecg/ecg0606.csv", 1, 2299, 0, "", ""),
        ("nab/nyc_taxi.csv", 1, 10_320, 0, "2014-07-01T00:00", "2015-01-31T23:30"),
        ("nab/machine_temperature_system_failure.csv", 1, 22_683, 0, "2013-12-02T21:15", "2014-02-19T15:25"),
        (
            "nab/ambient_temperature_system_failure.csv",
            1,
            7888,
            7888 - 7267,
            "2013-07-04T00",
            "2014-05-28T15",
        ),
        ("nab/ec2_request_latency_system_failure.csv", 1, 4033, 13, "2014-03-07T03:41", "2014-03-21T03:41"),
        ("nab/ec2_cpu_utilization_825cc2.csv", 1, 4034, 2, "2014-04-10T00:04", "2014-04-24T00:09"),
    ],
)
def test_the_shape_of_a_file(name, series, points, missing, start, end):
    name, _, sheet = name.partition("#")
    upload = read(data_file(name).read_bytes(), sheet=sheet or None)
    preview = upload.preview()
    assert (upload.panel.lengths.tolist(), preview.missing_count) == ([points] * series, missing)
    assert (preview.start or "")[: len(start) or None] == start
    assert (preview.end or "")[: len(end) or None] == end


@pytest.mark.parametrize(
    ("name", "id", "first", "last"),
    [
        ("worldbank_population.csv", "Zimbabwe", 3776681, 14439018),
        ("fred_DCOILWTICO.csv", "DCOILWTICO", 25.56, 57.17),
        ("eurostat_tps00001.tsv", "JAN,XK", 2153139, 1795666),
        ("google_trends_multiTimeline.csv", "league", 0.5, 14),
        ("noaa_co2_mm_mlo.csv", "deseasonalized", 314.44, 424.85),
        ("smard_grosshandelspreise.csv", "Deutschland/Luxemburg", -4.30, 62.10),
        ("datamarket_airline_passengers.csv", "NoOfPassengers", 112, 432),
        ("monash_m1_yearly.tsf", "T181", 564, 1649),
        ("ucr_GunPoint_TRAIN.tsv", "50", -1.4357199, -1.4308845),
        ("m4_hourly_train.csv", "H53", 2538, 2121),
        ("prometheus_query_range.json", "value", 0.004754464285714286, 0.00475),
        ("worldbank_gem_industrial_production.xlsx", "Belgium", 6.15e10, 1.15e11),
    ],
)
def test_the_ends_of_a_series(name, id, first, last):
    panel = read(data_file(f"wild/{name}").read_bytes()).panel
    values = next(series.values for series in panel if series.id.startswith(id))
    assert values[~np.isnan(values)][[0, -1]].tolist() == [first, last]


def test_series_that_start_and_end_apart():
    panel = read(data_file("wild/monash_m1_yearly.tsf").read_bytes()).panel
    assert (len(panel), panel.lengths.min(), panel.lengths.max(), panel.lengths.sum()) == (181, 15, 58, 4515)
    spans = [(series.times()[0][:4], series.times()[-1][:4]) for series in panel.series([0, 180])]
    assert spans == [("1972", "1999"), ("1975", "2002")]


def test_missing_settles_negative_marks():
    content = data_file("wild/noaa_co2_mm_mlo.csv").read_bytes()
    assert "suspected_missing" in warnings(read(content))
    upload = read(content, missing=["-1,-9.99,-0.99"])
    assert [np.isnan(series.values).sum() for series in upload.panel] == [0, 0, 195, 196, 194]
    assert "suspected_missing" not in warnings(upload)


def test_the_sample_is_complete():
    panel = sample_panel()
    (aruba,) = panel.series([0])
    assert (len(panel), np.isnan(panel.values).sum()) == (192, 0)
    assert (aruba.id, aruba.values[0], aruba.times()[::51]) == ("Aruba", 4.82, ["1960-01-01", "2011-01-01"])
