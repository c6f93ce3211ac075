"""Made-up numbers, in the manner of statistics offices, brokers, loggers and reporting tools."""

from datetime import date

import pytest

from tests.app.ingest.files import read, times, values, xlsx

MONTHS = ["2023-11-01", "2023-12-01", "2024-01-01"]
DAYS = ["2024-01-15", "2024-01-16", "2024-01-17"]
HOURS = ["2024-01-15T00:00:00", "2024-01-15T01:00:00", "2024-01-15T02:00:00"]

FILES = {
    "facts about each series above it": (
        xlsx(
            Data=[
                [None, "Employed ; Males ;", "Employed ; Females ;"],
                ["Unit", "000", "000"],
                ["Series Start", date(2023, 11, 1), date(2023, 11, 1)],
                ["Series End", date(2024, 1, 1), date(2024, 1, 1)],
                ["No. Obs", 3, 3],
                ["Series ID", "A1L", "A2X"],
                *([date.fromisoformat(month), i + 0.5, i + 7.5] for i, month in enumerate(MONTHS)),
            ]
        ),
        MONTHS,
        {"A1L": [0.5, 1.5, 2.5], "A2X": [7.5, 8.5, 9.5]},
    ),
    "years and months with no names": (
        "Tabelle: 61111\nIndex: Monate;;;\n;;Index;Änderung\n;;2020=100;in (%)\n2023;November;113,7;+8,8\n"
        "2023;Dezember;113,2;-0,4\n2024;Januar;...;...\n__________\nStand: 05.04.2024 / 10:11:12\n".encode(
            "cp1252"
        ),
        MONTHS,
        {"Index": [113.7, 113.2, None], "Änderung": [8.8, -0.4, None]},
    ),
    "newest first, with codes": (
        '"Libellé";"Prix";"Codes"\n"idBank";"001759970";""\n"Mise à jour";"15/02/2024 08:45";""\n'
        '"Période";"";""\n"2024-01";"3.5";"P"\n"2023-12";"2.5";"A"\n"2023-11";"1.5";"A"\n',
        MONTHS,
        {"Prix": [1.5, 2.5, 3.5]},
    ),
    "a flag beside each year": (
        "Area,Y2019,Y2019F,Y2020,Y2020F,Y2021,Y2021F\nChad,10,A,11,E,12,A\nPeru,20,A,21,A,22,A\n",
        ["2019-01-01", "2020-01-01", "2021-01-01"],
        {"Chad": [10, 11, 12], "Peru": [20, 21, 22]},
    ),
    "tickers under prices": (
        "Price,Close,Close,Open,Open\nTicker,A,B,A,B\nDate,,,,\n"
        + "".join(f"{day},1,2,3,4\n" for day in DAYS),
        DAYS,
        {"Close A": [1] * 3, "Close B": [2] * 3, "Open A": [3] * 3, "Open B": [4] * 3},
    ),
    "a trading terminal": (
        "<DATE>\t<TIME>\t<CLOSE>\n" + "".join(f"2024.01.15\t0{i}:00:00\t1.1043{i + 1}\n" for i in range(3)),
        HOURS,
        {"<CLOSE>": [1.10431, 1.10432, 1.10433]},
    ),
    "a logger's details wider than its table": (
        '"TOA5","Site","CR1000","12345","Std.32","CPU:met","4711"\n"TIMESTAMP","AirT","RH"\n'
        '"TS","Deg C","%"\n"","Avg","Smp"\n"2024-01-15 00:00:00",1.5,80\n"2024-01-15 01:00:00","NAN",81\n'
        '"2024-01-15 02:00:00",1.1,82\n',
        HOURS,
        {"AirT": [1.5, None, 1.1], "RH": [80, 81, 82]},
    ),
    "a river gauge": (
        "# Provisional\nagency\tsite_no\tdatetime\ttz_cd\tflow\tflow_cd\n5s\t15s\t20d\t6s\t14n\t10s\n"
        "X\t01646500\t2023-11-05 01:00\tEDT\t1\tP\nX\t01646500\t2023-11-05 01:00\tEST\t2\tP\n"
        "X\t01646500\t2023-11-05 02:00\tEST\t3\tP\n",
        ["2023-11-05T05:00:00Z", "2023-11-05T06:00:00Z", "2023-11-05T07:00:00Z"],
        {"flow": [1, 2, 3]},
    ),
    "a buoy": (
        "#YY  MM DD hh mm WDIR WSPD\n#yr  mo dy hr mn degT  m/s\n2024 01 15 02 00  120  5.0\n"
        "2024 01 15 01 00   MM  4.0\n2024 01 15 00 00  100  3.0\n",
        HOURS,
        {"WDIR": [100, None, 120], "WSPD": [3, 4, 5]},
    ),
    "a database's shell": (
        "    day     | n  | avg \n------------+----+-----\n 2024-01-15 | 10 | 1.5\n 2024-01-16 | 12 |    \n"
        " 2024-01-17 | 11 | 1.7\n(3 rows)\n",
        DAYS,
        {"n": [10, 12, 11], "avg": [1.5, None, 1.7]},
    ),
    "a hierarchy of dates": (
        "Year,Quarter,Month,Day,Sales\n" + "".join(f"2024,Qtr 1,January,{d},${d}\n" for d in (15, 16, 17)),
        DAYS,
        {"Sales": [15, 16, 17]},
    ),
    "a ledger": (
        "Period;Amount\n011.2023;1.234,50-\n012.2023;2.000,00\n001.2024;3.000,00\n",
        MONTHS,
        {"Amount": [-1234.5, 2000, 3000]},
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_a_file_is_read_with_no_options(name):
    content, expected_times, expected = FILES[name]
    upload = read(content)
    assert (times(upload), values(upload)) == (expected_times, expected)
