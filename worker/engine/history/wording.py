"""How warnings quote the values of a series."""

# Beyond these sizes a number in full would be a row of zeros, so it keeps its exponent.
_SMALLEST_IN_FULL = 1e-4
_LARGEST_IN_FULL = 1e15


def quote_value(value: float, digits: int = 6) -> str:
    """Write a value to this many significant digits as a spreadsheet would, such as `1,960,000`."""
    rounded = f"{value:.{digits}g}"
    if not _SMALLEST_IN_FULL <= abs(value) < _LARGEST_IN_FULL:
        return rounded
    return f"{float(rounded):,}".removesuffix(".0")
