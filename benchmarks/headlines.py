"""The main results, which open the benchmarks' index and stand in the README.

Every figure is read from the section that measured it, so the two tables cannot fall behind the sections.
"""

import os
import re
from pathlib import Path

from benchmarks.pages import INDEX, find_section

NOT_MEASURED = "(not measured)"
_HEADLINES = re.compile(r"(?s)(?<=<!-- headlines -->\n).*?(?=<!-- /headlines -->)")


class Section:
    """One benchmark's section, as a source of figures. A figure that it lacks reads as `NOT_MEASURED`."""

    def __init__(self, root, title):
        self.page, self.text = find_section(root, title)
        self.anchor = re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-")

    def cell(self, column, *row_start, table=0):
        """Return a cell of the first row that starts with these cells. Tables are counted from 0."""
        lines = re.findall(r"(?m)(?:^\|.*\n)+", self.text)[table].splitlines()
        header, _, *rows = ([cell.strip(" *") for cell in line.split("|")[1:-1]] for line in lines)
        for row in rows:
            if column in header and tuple(row[: len(row_start)]) == row_start:
                return row[header.index(column)]
        return NOT_MEASURED

    def words(self, pattern):
        """Return the first group of a regular expression in the section's prose."""
        found = re.search(pattern, " ".join(self.text.split()))
        return found[1] if found else NOT_MEASURED


def _density_speed(section):
    timed = section.words(r"timed on ([\d,]+) series")
    return (
        f"Grouping {section.cell('Series')} series takes {section.cell('Seconds')} s. That is "
        f"{section.cell('Times the baseline')} times less CPU than the same densities by statsmodels and "
        f"SciPy, whose time is extrapolated from {timed} series"
    )


def _prediction(section):
    def lead_over(method):
        return section.cell("Density's lead", "Growth", method).partition(",")[0]

    score = section.cell("Adjusted Rand index", "Growth", "Density")
    return (
        f"On real panels, the groups match those of later growth with an adjusted Rand index of {score}, "
        f"where chance is 0 and a perfect match is 1. Their lead is {lead_over('Last value')} over groups by "
        f"last value, {lead_over('Last growth')} over past growth, and {lead_over('DTW, relative')} over DTW"
    )


def _business_accuracy(section):
    def loss(model, table=0):
        return section.cell(model, "Geometric mean", table=table)

    return (
        f"Where seasonal naive has a quantile loss of 1, `auto` has {loss('`auto`')}, `ensemble` "
        f"{loss('`ensemble`')} and Chronos-2 {loss('Chronos-2')}. With Chronos-2 in it, `ensemble` has "
        f"{loss('With `pretrained`')}. On the panels with covariates, such as promotions, `ensemble` has "
        f"{loss('`ensemble`', 1)} and Chronos-2 {loss('Chronos-2', 1)}"
    )


def _business_cost(section):
    ours, theirs = (
        section.cell("CPU a series (ms)", model, table=2) for model in ("`ensemble`", "Chronos-2")
    )
    return f"On Walmart's weekly sales, `ensemble` takes {ours} ms of CPU a series, and Chronos-2 {theirs} ms"


def _m3_accuracy(section):
    def by_frequency(column):
        return ", ".join(section.cell(column, name, "`auto`") for name in ("yearly", "quarterly", "monthly"))

    return (
        f"On yearly, quarterly and monthly series, `auto` has a MASE of {by_frequency('MASE')}. Its 95% "
        f"intervals hold {by_frequency('95% holds')} percent of the outcomes"
    )


def _arima(section):
    ours, theirs = (section.cell(column, "monthly") for column in ("MASE", "R's"))
    return (
        f"It takes {section.cell('Ratio', 'all', table=1)} times less CPU than statsforecast, which is "
        f"timed on a sample of M3. On the monthly series its MASE is {ours}, and R's is {theirs}"
    )


def _dtw(section):
    def ratio(radius, precision):
        return section.cell("Times the faster peer", radius, precision)

    return (
        f"All pairs take {ratio('None', 'double')} times less CPU than the faster of aeon and "
        f"dtaidistance, and {ratio('16', 'double')} times less with a band. In single precision the ratios "
        f"are {ratio('None', 'single')} and {ratio('16', 'single')}"
    )


# Each row's label, the title of its section, and what words the result.
_ROWS = [
    ("The main job: speed", "Clustering by forecast density: speed", _density_speed),
    ("Do its groups come true?", "Do the groups predict?", _prediction),
    ("Forecasts of business panels", "Business panels", _business_accuracy),
    ("Their cost", "Business panels", _business_cost),
    ("The M3 competition", "Forecast accuracy", _m3_accuracy),
    ("Automatic ARIMA", "Automatic ARIMA", _arima),
    ("Dynamic time warping", "Dynamic time warping", _dtw),
]


def write_headlines(root):
    """Write the table of main results anew, between its marks in the README and in the index."""
    for page in (root / "README.md", root / INDEX):
        lines = ["| Benchmark | Result |", "| --- | --- |"]
        for label, title, result in _ROWS:
            section = Section(root, title)
            link = Path(os.path.relpath(section.page, page.parent)).as_posix()
            lines.append(f"| [{label}]({link}#{section.anchor}) | {result(section)} |")
        before, after = _HEADLINES.split(page.read_text())
        page.write_text(before + "\n" + "\n".join(lines) + "\n\n" + after)
