from datetime import date

from app.calendar.public_holidays import holidays_between, known_years


def test_years_beyond_the_tables_of_a_lunar_calendar_are_not_known():
    assert (2000 in known_years("IN"), 2001 in known_years("IN"), 2099 in known_years("IN")) == (
        False,
        True,
        False,
    )
    assert holidays_between("IN", 2000, 2001)["Republic Day"] == [date(2001, 1, 26)]
    assert 2099 in known_years("DE")
