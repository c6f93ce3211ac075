"""Times that take more than their own cell to read."""

import pytest

from tests.app.ingest.files import read, refusal, times, values, warnings

YEARS = ["2018-01-01", "2019-01-01", "2020-01-01"]
QUARTERS = ["2020-07-01", "2020-10-01", "2021-01-01"]
MONTHS = ["2020-11-01", "2020-12-01", "2021-01-01"]
WEEKS = ["2020-03-02", "2020-03-09", "2020-03-16"]
AUTUMN = ["2023-10-29T00:00:00Z", "2023-10-29T01:00:00Z", "2023-10-29T02:00:00Z"]
NOON = ["2020-01-01T11:00:00", "2020-01-01T12:00:00", "2020-01-01T13:00:00"]


def table(header, rows):
    return f"{header},a\n" + "".join(f"{row},{i}.5\n" for i, row in enumerate(rows.split("|")))


@pytest.mark.parametrize(
    ("header", "rows", "expected"),
    [
        ("week", "202010|202011|202012", WEEKS),
        ("year_week", "2020-10|2020-11|2020-12", WEEKS),
        ("quarter", "2020-3|2020-4|2021-1", QUARTERS),
        ("quarter", "20203|20204|20211", QUARTERS),
        ("quarter", "2020-07|2020-10|2021-01", QUARTERS),
        ("Monat", "11.2020|12.2020|01.2021", MONTHS),
        ("Period", "011.2020|012.2020|001.2021", MONTHS),
        ("when", "2020 Oct|Nov|Dec", ["2020-10-01", *MONTHS[:2]]),
        ("year", "2018|2019 1)|2020 2)", YEARS),
        ("year,doy", "2020,59|2020,60|2020,61", ["2020-02-28", "2020-02-29", "2020-03-01"]),
        ("date,time", "20200101,1100|20200101,1200|20200101,1300", NOON),
        ("date,time", "43831,0.458333|43831,0.5|43831,0.541667", NOON),
        ("date,hour ending", "2020-01-01,11|2020-01-01,12|2020-01-01,13", NOON),
        ("date,time,AM/PM", "2020-01-01,11:00,AM|2020-01-01,12:00,PM|2020-01-01,01:00,PM", NOON),
        ("time,offset", "2023-10-29 02:00,+02:00|2023-10-29 02:00,+01:00|2023-10-29 03:00,+01:00", AUTUMN),
        ("time,tz", "2023-10-29 02:00,CEST|2023-10-29 02:00,CET|2023-10-29 03:00,CET", AUTUMN),
    ],
)
def test_a_time_that_needs_its_name_or_its_neighbours(header, rows, expected):
    upload = read(table(header, rows))
    assert (times(upload), values(upload)) == (expected, {"a": [0.5, 1.5, 2.5]})
    assert times(read(table(header, rows), time_column=[upload.reading.time_column])) == expected


@pytest.mark.parametrize("label", ["WEST", "AM"])
def test_a_label_after_a_time_is_no_part_of_it(label):
    upload = read(table("time,geo", "|".join(f"{time},{label}" for time in NOON)))
    assert (times(upload), upload.panel.attributes[0]) == (NOON, {"geo": label})


@pytest.mark.parametrize(
    "rows", ["2018/19|2019/20|2020/21", "2018/2019|2019/2020|2020/2021", "FY2018-19|FY2019-20|FY2020-21"]
)
def test_a_split_year_is_put_at_its_start(rows):
    upload = read(table("year", rows))
    assert times(upload) == YEARS
    assert "2018-01-01" in warnings(upload)["split_years"]


def test_split_years_are_not_months_even_where_they_could_be():
    assert times(read(table("year", "2008/09|2009/10|2010/11"))) == ["2008-01-01", "2009-01-01", "2010-01-01"]


@pytest.mark.parametrize(
    "text",
    [
        "p,a\n2020,7\n2020 Q3,1\n2020 Q4,2\n2021 Q1,3\n",
        "name,2020 Q3,2020 Q4,2020,2021 Q1\na,1,2,7,3\n",
        "Row Labels,a\n2020,7\nQtr3,1\nQtr4,2\n2021,\nQtr1,3\nGrand Total,10\n",
    ],
)
def test_years_among_quarters_are_read_only_when_asked_for(text):
    upload = read(text)
    assert (times(upload), values(upload)) == (QUARTERS, {"a": [1, 2, 3]})
    assert "`frequency` to P1Y" in warnings(upload)["periods_mixed"]
    assert values(read(text, frequency="P1Y"))["a"][0] == 7


def test_a_thirteenth_month_is_the_year():
    upload = read("year,period,a\n2020,M11,1\n2020,M12,2\n2020,M13,9\n2021,M01,3\n")
    assert (times(upload), values(upload)) == (MONTHS, {"a": [1, 2, 3]})


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        (",2020,,2021\nname,Q3,Q4,Q1", QUARTERS),
        ("name,2018A,2019E,2020F", YEARS),
        ("name,2018,2019 (p),2020 1/", YEARS),
        ("name,2018-19,2019-20,2020-21", YEARS),
        ("name,Sales 2018,Sales 2019,Sales 2020", YEARS),
    ],
)
def test_times_across(header, expected):
    upload = read(f"{header}\na,1,2,3\nb,4,5,6\n")
    assert (times(upload), values(upload)) == (expected, {"a": [1, 2, 3], "b": [4, 5, 6]})


def test_numbers_under_a_misspelt_time_are_pointed_out():
    upload = read("name,Jan 2020,Feb 2020,Mrach 2020\na,1,2,3\nb,4,5,6\n")
    assert "'Mrach 2020'" in warnings(upload)["columns_undated"]


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("Export date,Year", "2024-03-05,2018|2024-03-05,2019|2024-03-05,2020"),
        ("as of date,period", "2024-03-05,2018|2024-03-05,2019|2024-04-09,2020"),
    ],
)
def test_a_date_of_publication_is_not_the_time(header, rows):
    assert times(read(table(header, rows))) == YEARS


@pytest.mark.parametrize(
    ("header", "rows", "words"),
    [
        ("date", "Jan 28|Jan 29|Jan 30", "no year"),
        ("date", "28.01|29.01|30.01", "no year"),
        ("date", "30012024|31012024|01022024", "no time"),
        ("quarter", "I 2020|II 2020|III 2020", "no time"),
        ("Perioden", "2020MM11|2020MM12|2021MM01", "no time"),
    ],
)
def test_times_that_cannot_be_read_do_not_pass_for_labels_or_values(header, rows, words):
    problem = refusal(table(header, rows))
    assert problem.code == "invalid_time"
    assert words in problem.detail


@pytest.mark.parametrize(("name", "rows"), [("Time (ms)", "1800|1900|2000"), ("Time [s]", "3600|4200|4800")])
def test_elapsed_time_is_no_date(name, rows):
    upload = read(table(name, rows))
    assert (times(upload), values(upload)) == (None, {"a": [0.5, 1.5, 2.5]})


def test_unlikely_years_are_pointed_out():
    assert "as years" in warnings(read(table("time", "1000|1100|1200")))["time_guessed"]


def test_dates_that_a_spreadsheet_swapped_are_put_back():
    rows = "|".join(f"2020-{day:02}-01" if day <= 12 else f"{day}/01/2020" for day in range(1, 25))
    upload = read(table("date", rows))
    assert times(upload) == [f"2020-01-{day:02}" for day in range(1, 25)]
    assert "dates_unswapped" in warnings(upload)


@pytest.mark.parametrize(
    ("name", "rows", "parts"),
    [
        ("date", ["2024-01-01", "2024-01-02"], [f"{hour:02}:00" for hour in range(24)]),
        ("month", ["2024-07", "2024-08"], list(map(str, range(1, 32)))),
        ("year", ["2020", "2021"], list(map(str, range(1, 13)))),
    ],
)
def test_series_named_after_parts_of_their_period_are_pointed_out(name, rows, parts):
    text = f"{name},{','.join(parts)}\n" + "".join(f"{row}{',1.5' * len(parts)}\n" for row in rows)
    assert f"{len(parts)} series" in warnings(read(text))["times_as_series"]
    assert not read(text, layout="wide").warnings
