import pytest

from tests.app.ingest.files import read, refusal, times, values, warnings

AB = {"a": [1, 2, 3], "b": [4, 5, 6]}
MONTHS = ["2020-01-01", "2020-02-01", "2020-03-01"]
BODY = "2020-01,1,4\n2020-02,2,5\n2020-03,3,6\n"
WIDE = "time,a,b\n" + BODY
LONG = "a,2020-01,1\na,2020-02,2\na,2020-03,3\nb,2020-01,4\nb,2020-02,5\nb,2020-03,6\n"


@pytest.mark.parametrize(
    "text",
    [
        WIDE,
        "Sales, by month\n\n" + WIDE,
        "Source,Office\nExported,2024-05-06\nRows,3\n" + WIDE,
        "# one, two, three\n# four\n" + WIDE,
        "# time,a,b\n" + BODY,
        "sep=;\n" + WIDE.replace(",", ";"),
        "```csv\n" + WIDE + "```\n",
        'A 5" disk\n' + WIDE,
        ",a,b\n" + BODY,
        "time,a,b\n,kg,kg\n" + BODY,
        "time,a,b\n(month),(kg),(m)\n" + BODY,
        ",North,North\n" + WIDE,
        WIDE + "Total,6,15\n\nSource: an office, 2024\n",
        WIDE + ",,\n,,\n",
        WIDE.replace("\n", ",\n"),
        WIDE.replace("\n", "\n\n"),
        WIDE.replace("\n", "\r"),
        WIDE.replace("\n", "\r\r\n"),
        WIDE.replace(",", ",,"),
        WIDE.replace(",", " , "),
        WIDE.replace(",", "|"),
        WIDE.replace(",", "   "),
        "# time a b\n" + BODY.replace(",", " "),
        '"time", "a", "b"\n' + BODY,
        "time,a,b\n2020-01,1,4\ntime,a,b\n2020-02,2,5\n# checked\n2020-03,3,6",
        "a,b,TIME\n1,4,2020-01\n2,5,2020-02\n3,6,2020-03\n",
        ",time,a,b\n0,2020-01,1,4\n1,2020-02,2,5\n2,2020-03,3,6\n",
        'time,a,b\n"1",2020-01,1,4\n"2",2020-02,2,5\n"3",2020-03,3,6\n',
        "id,time,a,b\n1,2020-01,1,4\n2,2020-02,2,5\n3,2020-03,3,6\n",
        "time,a,b,note\n2020-01,1,4,\n2020-02,2,5,strike\n2020-03,3,6,\n",
        "time,year,month,a,b\n2020-01-01,2020,1,1,4\n2020-02-01,2020,2,2,5\n2020-03-01,2020,3,3,6\n",
        "Year,Month,a,b\n2020,Jan,1,4\n,Feb,2,5\n,Mar,3,6\n",
        "id,time,value\n" + LONG,
        "shop,when,sold\n" + LONG,
        LONG,
        "id,time,value\n" + "\n".join(sorted(LONG.split(), key=lambda line: line[2:])),
        "shop,when,sold\na,2020-01,1\n,2020-02,2\n,2020-03,3\nb,2020-01,4\n,2020-02,5\n,2020-03,6\n",
        "name,2020-01,2020-02,2020-03\na,1,2,3\nb,4,5,6\n",
        "name,Mar 2020,Feb 2020,Jan 2020\na,3,2,1\nb,6,5,4\nTotal,9,7,5\n",
        "Rows,2\nname,unit,2020M01,2020M02,2020M03\na,kg,1,2,3\nb,kg,4,5,6\n\nNotes: none\n",
    ],
)
def test_one_panel_in_many_layouts(text):
    upload = read(text)
    assert values(upload) == AB
    assert times(upload) == MONTHS


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1\n2\n3\n", {"value": [1, 2, 3]}),
        ("7", {"value": [7]}),
        ("sales\n1,5\n2,5\n", {"sales": [1.5, 2.5]}),
        ("sales\n1\n\n3\n4\n", {"sales": [1, None, 3, 4]}),
        ("a,b\n1,4\n2,5\n3,6\n", AB),
        ("a,b\n7,4\n2,5\n3,\n", {"a": [7, 2, 3], "b": [4, 5]}),
        ("7,4\n2,5\n3,6\n", {"column 1": [7, 2, 3], "column 2": [4, 5, 6]}),
        ("7,4,5,1\n2,5,9,0\n", {"1": [7, 4, 5, 1], "2": [2, 5, 9, 0]}),
        ("a,1,2,3\nb,4,5,6\n", AB),
        ("a,1,2\nb,4,5,6\n", {"a": [1, 2], "b": [4, 5, 6]}),
        ("V1,V2,V3,V4\na,1,,3\nb,4,5,\n", {"a": [1, None, 3], "b": [4, 5]}),
        ("id,1,2,3\na,1,2,3\nb,4,5,6\n", AB),
        ("day,a,b\n1,1,4\n2,2,5\n3,3,6\n", AB),
        ("id,value\na,1\na,2\na,3\nb,4\nb,5\nb,6\n", AB),
        ("id,position,value\na,2,3\na,0,1\na,1,2\nb,0,4\nb,1,\n", {"a": [1, 2, 3], "b": [4, None]}),
        ("t,y\n1,5\n2,6\n4,8\n", {"y": [5, 6, None, 8]}),
        ("month,a,b\nJan,1,4\nFeb,2,5\nMar,3,6\n", AB),
    ],
)
def test_series_without_times(text, expected):
    upload = read(text)
    assert values(upload) == expected
    assert times(upload) is None


def test_a_class_before_the_values_becomes_the_label():
    upload = read(
        "".join(f"{1 + i % 2}\t" + "\t".join(f"{i}.{j}5" for j in range(9)) + "\n" for i in range(12))
    )
    assert upload.panel.lengths.tolist() == [9] * 12
    assert [facts["label"] for facts in upload.panel.attributes] == [1, 2] * 6
    assert "layout_guessed" in warnings(upload)


@pytest.mark.parametrize("names", ["HR,MO,ID", "2010,2011,2012", "store,min,second", "1,2,3", "NA,x,y"])
@pytest.mark.parametrize(("header", "stamps"), [("date", MONTHS), ("year", ["2018", "2019", "2020"])])
def test_a_series_may_be_named_like_a_time_or_an_id(names, header, stamps):
    rows = zip(stamps, ["71,85,90", "75,82,97", "71,88,93"], strict=True)
    upload = read(f"{header},{names}\n" + "".join(f"{time},{row}\n" for time, row in rows))
    assert values(upload) == dict(
        zip(names.split(","), [[71, 75, 71], [85, 82, 88], [90, 97, 93]], strict=True)
    )


def test_long_with_several_ids_a_flag_and_constants():
    rows = [
        f"kg,{'ep'[(year + n) % 2]},{country},{name},{item},{year},{n + year % 10},{lat}"
        for n, (country, name, lat, item) in enumerate(
            (*place, item) for place in [("NA", "Namibia", -22.5), ("FR", "France", 46.5)] for item in "xz"
        )
        for year in (2020, 2021, 2022)
    ]
    upload = read("unit,flag,geo,land,good,year,amount,lat\n" + "\n".join(rows))
    assert values(upload) == {"NA/x": [0, 1, 2], "NA/z": [1, 2, 3], "FR/x": [2, 3, 4], "FR/z": [3, 4, 5]}
    assert upload.panel.attributes[0] == {
        "geo": "NA",
        "good": "x",
        "unit": "kg",
        "land": "Namibia",
        "lat": -22.5,
    }
    assert (upload.reading.id_column, upload.reading.value_column) == ("geo,good", "amount")
    assert "'flag'" in warnings(upload)["columns_dropped"]


def test_several_value_columns_make_entities():
    upload = read("date,symbol,open,close\n2020-01,A,1,2\n2020-01,B,3,4\n2020-02,A,5,6\n2020-02,B,7,8\n")
    assert values(upload) == {"A/open": [1, 5], "A/close": [2, 6], "B/open": [3, 7], "B/close": [4, 8]}
    assert upload.panel.attributes[1] == {"entity": "A", "variable": "close"}


@pytest.mark.parametrize(("name", "first"), [("store", "7"), ("branch", "007"), ("branch", "7")])
def test_numbers_as_ids(name, first):
    rows = [
        f"{time},{id},{i + 10 * j}" for i, time in enumerate(MONTHS) for j, id in enumerate([first, "12"])
    ]
    assert values(read(f"date,{name},sales\n" + "\n".join(rows))) == {first: [0, 1, 2], "12": [10, 11, 12]}


def test_a_calendar_table_either_way_round():
    names = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
    rows = [
        ["Year", *names, "Annual"],
        ["2020", *map(str, range(12)), "66"],
        ["2021", "12", "13", *[""] * 11],
    ]
    for table in (rows, zip(*rows, strict=True)):
        upload = read("\n".join(",".join(row) for row in table))
        assert values(upload) == {"value": list(range(14))}
        assert (times(upload)[-1], upload.reading.layout) == ("2021-02-01", "calendar")


def test_repeated_and_empty_names():
    upload = read("time,a,a,\n2020-01,1,2,3\n2020-02,4,5,6\n")
    assert list(values(upload)) == ["a", "a (2)", "column 4"]
    assert {"names_repeated", "columns_unnamed"} <= set(warnings(upload))


def test_group_names_tell_repeated_names_apart():
    upload = read(",North,,South,\ntime,in,out,in,out\n2020-01,1,2,3,4\n2020-02,5,6,7,8\n")
    assert list(values(upload)) == ["North in", "North out", "South in", "South out"]


def test_names_with_spaces_in_aligned_text():
    upload = read("time      New York   Rome\n2020-01   1          4\n2020-02   2          5\n")
    assert values(upload) == {"New York": [1, 2], "Rome": [4, 5]}


def test_the_guard_against_formulas_is_undone():
    upload = read("id,time,value,'@note\n'=1+1,2020-01,1,'-x\n''q,2020-01,2,it's\n a ,2020-01,3,\n")
    assert list(values(upload)) == ["=1+1", "'q", " a "]
    assert list(upload.panel.attributes) == [{"@note": "-x"}, {"@note": "it's"}, {}]
    assert "apostrophes_removed" in warnings(upload)


def test_each_choice_can_be_overridden():
    text = "shop,day,sold,price\na,2020-01,1,7\nb,2020-01,2,8\na,2020-02,3,9\nb,2020-02,4,9\n"
    assert values(read(text, value_column=["SOLD"])) == {"a": [1, 3], "b": [2, 4]}
    assert values(read(text, layout="wide", duplicates="sum")) == {"sold": [3, 7], "price": [15, 18]}
    assert values(read(text, id_column=["4"], time_column=["none"], value_column=["sold"]))["9"] == [3, 4]
    assert values(read("7,4,5\n2,5,9\n", layout="wide"))["column 1"] == [7, 2]
    assert values(read("7,4\n2,5\n1,0\n", header_row=1)) == {"7": [2, 1], "4": [5, 0]}
    assert values(read("2020-01~1\n2020-02~2\n", delimiter="~")) == {"value": [1, 2]}


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        ("time,a\n", "no_values", "no rows"),
        ("time,a\n2020-01,x1\n2020-02,y1\n", "no_values", "value_column"),
        ("time,a\n2020-01,1\n2020-02,1,234\n2020-03,3\n", "ragged_row", "Row 3"),
        ("time a b\n2020-01 1 4\n2020-02 5\n2020-03 3 6\n", "ragged_row", "Row 3"),
        ('time,a\n2020-01,1\n"2020-02,2\n2020-03,3\n', "unclosed_quote", "line 3"),
        ("time,a\n2020-01-30,1\n2020-02-30,2\n2020-03-30,3\n", "invalid_time", "'2020-02-30' at row 3"),
        ("time,a\n2020-01,1\nsoon,2\n2020-03,3\n2020-04,4\n", "invalid_time", "'soon' at row 3"),
        ("date,a\n1-Jan,1\n1-Feb,2\n", "invalid_time", "'1-Jan' at row 2"),
        (WIDE + "\ntime,c,d\n" + BODY, "several_tables", "row 6"),
    ],
)
def test_a_refusal_names_the_place(text, code, words):
    problem = refusal(text)
    assert problem.code == code
    assert words in problem.detail


def test_an_unknown_column_lists_those_there_are():
    assert "'time', 'a', 'b'" in refusal(WIDE, value_column=["c"]).detail
