"""`morrow sample`: the made-up store sales as a file, with no service."""

import sys
from pathlib import Path

import typer

from app.ingest.store_sales import store_sales_csv


def write_sample(output: Path | None) -> None:
    """Write the sample to `output`, or else to stdout.

    A file that holds anything else is refused, since the user may have a real `sales.csv`.
    """
    content = store_sales_csv()
    if output is None:
        sys.stdout.buffer.write(content)
        return
    if output.suffix.lower() != ".csv":
        raise _bad_output("The sample is a CSV file. Give a name that ends in .csv.")
    try:
        if output.is_file() and output.read_bytes() != content:
            raise _bad_output(f"{output} holds other data. Choose another name, or remove it.")
        output.write_bytes(content)
    except OSError as error:
        raise _bad_output(f"Cannot write {output}: {error.strerror}.") from None
    print(f"morrow: Wrote made-up store sales to {output}.", file=sys.stderr)


def _bad_output(message: str) -> typer.BadParameter:
    return typer.BadParameter(message, param_hint="--output")
