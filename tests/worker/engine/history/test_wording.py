import pytest

from worker.engine.history.wording import quote_value


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [
        (1_957_311.0, 3, "1,960,000"),
        (-238_266.0, 6, "-238,266"),
        (0.25, 6, "0.25"),
        (0.0, 6, "0"),
        (3e40, 6, "3e+40"),
    ],
)
def test_values_are_quoted_as_a_spreadsheet_shows_them(value, digits, text):
    assert quote_value(value, digits) == text
