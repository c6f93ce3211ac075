"""Numbers and times, as people write them."""

import pytest

from tests.app.ingest.files import read, refusal, times, values, warnings

MARKS = ["NA", "n/a", "NaN", "null", ".", "..", "-", "–", ":", "?", "#N/A", "#DIV/0!"]


def numbers(*cells, delimiter="\t", **options):
    rows = [f'{2000 + i}-01-01{delimiter}"{cell}"' for i, cell in enumerate(cells)]
    return read(f"time{delimiter}a\n" + "\n".join(rows), **options)


def dated(*cells, name="date", **options):
    return read(f"{name}\ta\n" + "".join(f"{cell}\t{i}.5\n" for i, cell in enumerate(cells)), **options)


@pytest.mark.parametrize(
    ("cell", "value", "warning"),
    [
        ("1,234.5", 1234.5, None),
        ("1,234", 1234, None),
        ("12,34,567", 1234567, None),
        ("1 234", 1234, None),
        ("1\u202f234.5", 1234.5, None),
        ("1'234.5", 1234.5, None),
        (" +1.5E-3 ", 0.0015, None),
        ("−3", -3, None),
        ("3-", -3, None),
        ("１２．５", 12.5, None),
        (".5", 0.5, None),
        ("$1,200", 1200, "symbols_dropped"),
        ("-$3.50", -3.5, "symbols_dropped"),
        ("$ (3.50)", -3.5, "symbols_dropped"),
        ("3.5 €", 3.5, "symbols_dropped"),
        ("12.5%", 12.5, "symbols_dropped"),
        ("(1,200)", -1200, "bracketed_values"),
        ("12 ep", 12, "flags_dropped"),
        ("12.5²", 12.5, "flags_dropped"),
        ("12.5*", 12.5, "flags_dropped"),
        ("1.5M", 1_500_000, "scaled_values"),
        ("<1", 0.5, "bounded_values"),
        ("0,125", 0.125, "mixed_decimals"),
        ("about 12", None, "unreadable_values"),
        ("1.2.3", None, "unreadable_values"),
        ("inf", None, "infinite_values"),
        ("1e999", None, "infinite_values"),
        *(
            (mark, None, "missing_marks")
            for mark in ["NA", "n/a", "NaN", "null", ".", "..", "-", "–", ":", "?", "#N/A", "#DIV/0!"]
        ),
    ],
)
def test_a_number(cell, value, warning):
    upload = numbers("1.5", cell, "2.5")
    assert values(upload)["a"] == [1.5, value, 2.5]
    assert list(warnings(upload)) == ([warning] if warning else [])
    assert all(
        "1 cell" in message and "row 3, column 'a'" in message for message in warnings(upload).values()
    )


def test_one_cell_settles_the_decimal_mark_for_all():
    upload = numbers("1.234", "1,234", "-1.234,5", delimiter=";")
    assert values(upload)["a"] == [1234, 1.234, -1234.5]
    assert upload.reading.decimal == ","


def test_the_cell_that_settles_it_may_lie_outside_the_sample():
    rows = [f"{i};{'2,5' if i == 30_001 else '1.000' if i == 7 else '4'}" for i in range(45_000)]
    found = values(read("position;a\n" + "\n".join(rows)))["a"]
    assert (found[7], found[30_001]) == (1000, 2.5)


@pytest.mark.parametrize(("cell", "delimiter", "as_point"), [("1,234", ",", 1234), ("1.234", ";", 1.234)])
def test_decimals_or_thousands_is_asked(cell, delimiter, as_point):
    text = f'time{delimiter}a\n2020-01{delimiter}7\n2020-02{delimiter}"{cell}"\n'
    problem = refusal(text)
    assert problem.code == "ambiguous_decimal"
    assert all(words in problem.detail for words in (cell, "row 3", "`decimal`"))
    assert values(read(text, decimal="."))["a"] == [7, as_point]


def test_a_sentinel_is_kept_and_pointed_out_until_it_is_declared():
    cells = ("3", "-999", "4", "5", "-999.0", "none given")
    assert values(numbers(*cells))["a"][1] == -999
    assert "2 cells" in warnings(numbers(*cells))["suspected_missing"]
    upload = numbers(*cells, missing=["-999", "none given"])
    assert values(upload)["a"] == [3, None, 4, 5, None, None]
    assert not upload.warnings
    assert not numbers("3", "-1", "-0.5", "-1", "99", "97").warnings


DAYS = ["2020-01-30", "2020-01-31", "2020-02-01"]
MONTHS = ["2020-11-01", "2020-12-01", "2021-01-01"]
QUARTERS = ["2020-07-01", "2020-10-01", "2021-01-01"]
HOURS = ["2020-01-31T23:00:00", "2020-02-01T00:00:00", "2020-02-01T01:00:00"]
IN_UTC = [f"{hour}Z" for hour in HOURS]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("30/01/2020|31/01/2020|01/02/2020", DAYS),
        ("1/30/20|1/31/20|2/1/20", DAYS),
        ("30.01.2020|31.01.2020|1.2.2020", DAYS),
        ("20-01-30|20-01-31|20-02-01", DAYS),
        ("2020/1/30|2020/1/31|2020/2/1", DAYS),
        ("30-JAN-20|31-jan-20|01-Feb-20", DAYS),
        ("30JAN2020|31JAN2020|01FEB2020", DAYS),
        ("Thu, January 30th, 2020|Jan. 31, 2020|Feb 1 2020", DAYS),
        ("30. Januar 2020|31 janv. 2020|1 de febrero de 2020", DAYS),
        ("2020年1月30日|2020年1月31日|2020年2月1日", DAYS),
        ("20200130|20200131|20200201", DAYS),
        ("43860|43861|43862", DAYS),
        ("2020-01-30 00:00:00|2020-01-31| 2020-02-01 ", DAYS),
        ("2020M11|2020m12|2021M01", MONTHS),
        ("Nov-20|Dec-20|Jan-21", MONTHS),
        ("2020 NOV|2020 DEC|2021 JAN", MONTHS),
        ("11/2020|12/2020|1/2021", MONTHS),
        ("202011|202012|202101", MONTHS),
        ("2020.11|2020.12|2021.01", MONTHS),
        ("2020.833|2020.917|2021.000", MONTHS),
        ("2020.875|2020.958|2021.042", MONTHS),
        ("2020Q3|2020 Q4|2021-q1", QUARTERS),
        ("Q3 2020|Q4-2020|1Q21", QUARTERS),
        ("2020.5|2020.75|2021", QUARTERS),
        ("2020-W52|2020W53|2021-W01", ["2020-12-21", "2020-12-28", "2021-01-04"]),
        ("2019|2020*|2021", ["2019-01-01", "2020-01-01", "2021-01-01"]),
        ("Nov-59|Dec-59|Jan-60", ["1959-11-01", "1959-12-01", "1960-01-01"]),
        ("Nov-99|Dec-99|Jan-00", ["1999-11-01", "1999-12-01", "2000-01-01"]),
        ("1/31/2020 11:00 PM|2/1/2020 12:00 AM|2/1/2020 1:00 am", HOURS),
        ("31.01.2020 23:00|31.01.2020 24:00|01.02.2020 01:00 - 01.02.2020 02:00", HOURS),
        ("20200131T230000|20200201T0000|2020-02-01T01", HOURS),
        ("43861.958333|43862|43862.041667", HOURS),
        ("1580511600|1580515200|1580518800", IN_UTC),
        ("1580511600000|1580515200000|1580518800000", IN_UTC),
        ("2020-01-31T23:00Z|2020-02-01 01:00:00 CET|2020-01-31T20:00:00.000-0500", IN_UTC),
        ("|".join(f"{hour}+05:30" for hour in HOURS), [f"{hour}+05:30" for hour in HOURS]),
    ],
)
def test_a_column_of_times(cells, expected):
    assert times(dated(*cells.split("|"))) == expected


@pytest.mark.parametrize(
    ("header", "rows", "expected"),
    [
        ("year,month,day", "2020,1,30|2020,1,31|2020,2,1", DAYS),
        ("Day,Month,Year", "30,January,2020|31,January,2020|1,February,2020", DAYS),
        ("year,quarter", "2020,3|2020,4|2021,1", QUARTERS),
        ("year,period", "2020,M11|2020,M12|2021,M01", MONTHS),
        ("Date,Time", "31/01/2020,23:00|01/02/2020,00:00|01/02/2020,01:00", HOURS),
        ("date,hour", "2020-01-31,23|2020-02-01,0|2020-02-01,1", HOURS),
        ("year,month,day,hour,minute", "2020,1,31,23,0|2020,2,1,0,0|2020,2,1,1,0", HOURS),
    ],
)
def test_a_time_in_several_columns(header, rows, expected):
    text = f"{header},a\n" + "".join(f"{row},{i}\n" for i, row in enumerate(rows.split("|")))
    upload = read(text)
    assert (times(upload), values(upload)) == (expected, {"a": [0, 1, 2]})
    assert times(read(text, time_column=[upload.reading.time_column])) == expected


def test_day_or_month_first_goes_by_the_regular_calendar():
    upload = dated(*(f"01/{month:02}/{year}" for year in (2023, 2024) for month in range(1, 13)))
    assert (upload.reading.frequency, upload.reading.day_first) == ("P1M", True)
    assert "date_order_guessed" in warnings(upload)


def test_day_or_month_first_is_asked_when_both_are_regular():
    text = "date,a\n01/02/2024,1\n01/03/2024,2\n01/04/2024,3\n"
    problem = refusal(text)
    assert problem.code == "ambiguous_date"
    assert all(words in problem.detail for words in ("'01/02/2024' at row 2", "`day_first`"))
    assert times(read(text, day_first=True))[1] == "2024-03-01"
    assert times(read(text, day_first=False))[1] == "2024-01-03"


def test_dates_in_both_orders_are_refused():
    assert refusal("date,a\n13/01/2024,1\n14/01/2024,2\n01/15/2024,3\n").code == "invalid_time"


def test_numbers_are_times_under_an_unknown_name_only_if_they_keep_to_a_grid():
    assert times(dated("43860", "43861", "43862", name="when")) == DAYS
    assert times(dated("1990", "2011", "1987", "2003", name="price")) is None


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("980 MiB|1.5 GiB|990 MiB", [980, 1536, 990]),
        ("50 min|1.5 h|40 min", [50, 90, 40]),
        ("900 mV|1.5 V|950 mV", [900, 1500, 950]),
        ("500B|1.5kB|2kB", [0.5, 1.5, 2]),
        ("900B|1.5T|800B", [9e11, 1.5e12, 8e11]),
        ("900k|1.5m|800k", [9e5, 1.5e6, 8e5]),
    ],
)
def test_a_series_is_brought_to_one_unit(cells, expected):
    across = read("name,2020,2021,2022\na," + cells.replace("|", ",") + "\nb,1,2,3\n")
    for upload in (numbers(*cells.split("|")), across):
        assert values(upload)["a"] == pytest.approx(expected, rel=1e-15)
        assert "1 cell" in warnings(upload)["units_converted"]


def test_each_series_keeps_its_own_unit():
    assert values(read("year,a,b,c\n2020,1 kW,2 MW,3 m\n2021,4 kW,5 MW,6 m\n")) == {
        "a": [1, 4],
        "b": [2, 5],
        "c": [3, 6],
    }


def test_a_debit_is_negative():
    assert values(numbers("12.50 DR", "13.00 CR"))["a"] == [-12.5, 13]


def test_a_column_may_have_a_decimal_mark_of_its_own():
    upload = read("time;a;b\n2020-01;1,5;1.250\n2020-02;2,5;2.5\n2020-03;3,5;3.125\n")
    assert values(upload) == {"a": [1.5, 2.5, 3.5], "b": [1.25, 2.5, 3.125]}
    assert "mixed_decimals" in warnings(upload)


def test_the_mean_of_repeated_times_is_exact_and_cannot_overflow():
    text = "time,a,b\n2020-01,1,1e308\n2020-01,2,1.5e308\n2020-01,3,\n"
    assert values(read(text)) == {"a": [2], "b": [1.25e308]}
