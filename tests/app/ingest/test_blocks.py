"""Text of fixed width, and files with several blocks of rows or columns."""

import pytest

from tests.app.ingest.files import read, refusal, times, values, warnings

FIXED = """\
date        a      b      c
2020-01   1.5    2.5    3.5
2020-02          2.6    3.6
2020-03   1.7           3.7
2020-04   1.8    2.8
"""
STACKED = "time,a,b\n2020-01,1,4\n2020-02,2,5\n\ntime,c,d\n2020-01,7,8\n2020-02,9,9\n"


def test_a_blank_of_fixed_width_is_told_by_its_place():
    upload = read(FIXED)
    assert values(upload) == {
        "a": [1.5, None, 1.7, 1.8],
        "b": [2.5, 2.6, None, 2.8],
        "c": [3.5, 3.6, 3.7, None],
    }
    assert all(words in warnings(upload)["cells_aligned"] for words in ("3 rows", "row 3"))


def test_columns_of_fixed_width_hold_past_the_lines_that_showed_them():
    rows = "".join(f"{i:<5}  1.5    2.5\n" for i in range(1, 1010))
    found = values(read(f"t        a      b\n{rows}1010          7.5\n"))
    assert (found["a"][-2:], found["b"][-2:]) == ([1.5, None], [2.5, 7.5])


@pytest.mark.parametrize(
    "text",
    [
        "date        a      b      c\n2020-01   1.5           3.5\n2020-02   1.6           3.6\n",
        "year     a     b\n2020  12.5  13.5\n2021  12.5-999.9\n2022  12.5  13.5\n2023  12.5  13.5\n",
        "year  a  b\n2020  1  2\n2021  100  200\n2022  3\n2023  10000  5\n",
    ],
    ids=["a column with nothing", "numbers that touch", "padded but not lined up"],
)
def test_a_blank_with_no_clear_place_is_refused(text):
    assert refusal(text).code == "ragged_row"


@pytest.mark.parametrize(
    "text",
    [
        "year,a\nNorth\n2020,1\n2021,2\nSouth\n2020,4\n2021,5\n",
        "North\nyear,a\n2020,1\n2021,2\n\nSouth\nyear,a\n2020,4\n2021,5\n",
        "Sales\n\nyear;a\nNorth;\n2020;1\n2021;2\n\nSouth;\n2020;4\n2021;5\n",
    ],
)
def test_headings_name_the_rows_below_them(text):
    upload = read(text)
    assert values(upload) == {"North": [1, 2], "South": [4, 5]}
    assert "2 headings" in warnings(upload)["sections_labelled"]


def test_headings_tell_apart_names_that_come_again():
    upload = read("age,2020,2021\nMen,,\nyoung,1,2\nold,3,4\nWomen,,\nyoung,5,6\nold,7,8\n")
    assert values(upload) == {
        "young/Men": [1, 2],
        "old/Men": [3, 4],
        "young/Women": [5, 6],
        "old/Women": [7, 8],
    }


def test_words_among_times_that_run_on_are_notes():
    assert values(read("year,a\nActual\n2020,1\n2021,2\nForecast\n2022,3\n2023,4\n")) == {"a": [1, 2, 3, 4]}


def test_a_name_with_no_values_is_no_heading():
    upload = read("name,2020,2021\na,,\nb,1,2\nc,,\nd,3,4\n")
    assert values(upload) == {"a": [None, None], "b": [1, 2], "c": [None, None], "d": [3, 4]}


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("Men\nYoung\n", "Women\nYoung\n"),
        ("", "North\n"),
        (",North\n", ",South\n"),
        ("FR\n", "NA\n"),
        ("", "\n"),
    ],
)
def test_blocks_that_no_label_tells_apart_are_not_averaged(first, second):
    text = f"date,a\n{first}2020-01,1\n2020-02,2\n2020-03,3\n{second}2020-01,4\n2020-02,5\n2020-03,6\n"
    assert refusal(text).code == "several_tables"
    assert list(values(read(text, duplicates="last")).values()) == [[4, 5, 6]]


def test_downloads_that_overlap_may_be_joined():
    text = "date,a\n2020-01,1\n2020-02,2\ndate,a\n2020-01,1\n2020-02,2\n2020-03,3\n"
    assert values(read(text)) == {"a": [1, 2, 3]}


def test_one_of_stacked_tables_is_chosen_by_its_header():
    assert "`header_row`" in refusal(STACKED).detail
    assert values(read(STACKED, header_row=1)) == {"a": [1, 2], "b": [4, 5]}
    assert values(read(STACKED, header_row=5)) == {"c": [7, 9], "d": [8, 9]}


@pytest.mark.parametrize(
    "text",
    [
        "time,a,b\n2020-01,1,4\n2020-02,2,5\ntime,b,a\n2020-03,6,3\n2020-04,7,4\n",
        "name,2020,2021\na,1,2\nb,3,4\n\nname,2022,2023\na,5,6\nb,7,8\n",
        "date,a,,date,b\n2020-01,1,,2021-01,4\n2020-02,2,,2021-02,5\n",
        "Year,a,Year,a\n2000,1,2003,4\n2001,2,2004,5\n2002,3,2005,6\n",
        "Oil date,Oil,Gas date,Gas\n2020-01-01,1,2020-01-02,4\n2020-01-02,2,2020-01-03,5\n",
        "name,2020,2021,2022,2020,2021,2022\na,1,2,3,10,20,30\nb,4,5,6,40,50,60\n",
    ],
)
def test_a_second_table_is_not_mixed_with_the_first(text):
    assert refusal(text).code == "several_tables"


def test_tables_side_by_side():
    assert values(read("date,a,,date,b\n2020-01,1,,2020-01,4\n2020-02,2,,2020-02,5\n")) == {
        "a": [1, 2],
        "b": [4, 5],
    }
    upload = read(
        "date,a,date,b\n2020-01,1,2021-01,4\n2020-02,2,2021-02,5\n", time_column=["3"], value_column=["4"]
    )
    assert (values(upload), times(upload)) == ({"b": [4, 5]}, ["2021-01-01", "2021-02-01"])


@pytest.mark.parametrize(
    "header",
    [
        "name,Men 2020,Men 2021,Women 2020,Women 2021",
        "name,Men2020,Men2021,Women2020,Women2021",
        "name,2020_Men,2021_Men,2020_Women,2021_Women",
        "name,Jan 2020 - Men,Jan 2021 - Men,Jan 2020 - Women,Jan 2021 - Women",
        ",Men,,Women,\nname,2020-01,2021-01,2020-01,2021-01",
        ",Men,,Women,\nname,2020,2021,2020,2021",
    ],
)
def test_a_name_may_hold_a_time_and_a_variable(header):
    upload = read(f"{header}\na,1,2,3,4\nb,5,6,7,8\n")
    assert values(upload) == {"a/Men": [1, 2], "a/Women": [3, 4], "b/Men": [5, 6], "b/Women": [7, 8]}
    assert times(upload) == ["2020-01-01", "2021-01-01"]
    assert "variable 'Men'" in warnings(upload)["layout_guessed"]


@pytest.mark.parametrize("above", [",2020,2020,2021,2021", ",2020,,2021,", ",Jan 2020,,Jan 2021,"])
def test_variables_under_their_times(above):
    upload = read(f"{above}\nname,Men,Women,Men,Women\na,1,3,2,4\nb,5,7,6,8\n")
    assert values(upload) == {"a/Men": [1, 2], "a/Women": [3, 4], "b/Men": [5, 6], "b/Women": [7, 8]}


@pytest.mark.parametrize(
    "first", [("date", "2020-01", "2020-02", "2020-03"), ("when", 1600000000, 1600000060, 1600000120)]
)
def test_beside_a_column_of_times_a_year_is_part_of_a_name(first):
    upload = read("{},pop 2010,pop 2020\n{},7,2\n{},3,4\n{},5,6\n".format(*first))
    assert values(upload) == {"pop 2010": [7, 3, 5], "pop 2020": [2, 4, 6]}


@pytest.mark.parametrize(
    "text",
    [
        "c,s,year,v\nA,x,2020,1\n,,2021,2\n,y,2020,3\n,,2021,4\nB,x,2020,5\n,,2021,6\n,y,2020,7\n,,2021,8\n",
        "c,s,2020,2021\nA,x,1,2\n,y,3,4\nB,x,5,6\n,y,7,8\n",
    ],
)
def test_the_labels_of_a_pivot_table_hold_for_the_rows_below(text):
    upload = read(text)
    assert values(upload) == {"A/x": [1, 2], "A/y": [3, 4], "B/x": [5, 6], "B/y": [7, 8]}
    assert "labels_filled" in warnings(upload)


def test_a_label_that_some_rows_lack_is_not_filled():
    upload = read("region,land,item,2020,2021\nAsia,JP,x,1,2\nAsia,JP,y,1,2\n,World,x,3,4\n,World,y,3,4\n")
    assert [facts.get("region") for facts in upload.panel.attributes] == ["Asia", "Asia", None, None]


def test_the_header_says_whether_a_comma_divides_two_whole_numbers():
    assert values(read("Sales\nyear,a\n2020,9\n2021,8\n2022,7\n")) == {"a": [9, 8, 7]}
    assert values(read("Sales, by month\n\nsales\n1,5\n2,5\n3,5\n")) == {"sales": [1.5, 2.5, 3.5]}
    text = "Temp, C\n1,5\n2,5\n3,5\n"
    assert "`delimiter`" in warnings(read(text))["decimal_guessed"]
    assert values(read(text, delimiter="none")) == {"Temp, C": [1.5, 2.5, 3.5]}
