"""The real panels on which forecast densities are judged: every public file that holds several series."""

from dataclasses import dataclass

import numpy as np

from app.calendar.frequency import Frequency
from app.ingest.sample import sample_panel
from app.ingest.upload import read_upload
from app.schemas.reading import UploadOptions
from benchmarks.sizes import sized

LONGEST_HISTORY = 1000
SHORTEST_HISTORY = 6

_GEM = "wild/worldbank_gem_industrial_production.xlsx"
# Source, horizon, file and sheet. A horizon is five years, or one cycle, and at most a quarter of the length.
_FILES = {
    "Fertility (the sample)": ("World Bank", 5, None, None),
    "Population": ("World Bank", 5, "wild/worldbank_population.csv", None),
    "Population, Europe": ("Eurostat", 3, "wild/eurostat_tps00001.tsv", None),
    "Production, yearly": ("World Bank", 5, _GEM, "annual"),
    "Production, monthly": ("World Bank", 12, _GEM, "monthly"),
    "Production, 18 members": ("World Bank", 12, "industrial_production.csv", None),
    "Production, Europe": ("Eurostat", 12, "industrial_production_eu.csv", None),
    "Manufacturing": ("OECD", 12, "industrial_production_oecd_mfg.csv", None),
    "Bond yields": ("R's TSclust", 12, "tsclust/interest_rates.csv", None),
    "Electricity, Spain": ("R's TSclust", 5, "tsclust/electricity.csv", None),
    "Electricity, Europe": ("Bundesnetzagentur, SMARD.de", 7, "wild/smard_grosshandelspreise.csv", None),
    "Bikes, Paris": ("JCDecaux, in R's funFEM", 24, "bikeshare/velib.csv", None),
    "Bikes, Lyon": ("JCDecaux, in R's funFEM", 24, "bikeshare/velov.csv", None),
    "Trips, Bay Area": ("Bay Area Bike Share", 24, "bikeshare/bayarea.csv", None),
    "M4 hourly, first 53": ("M4 competition", 24, "wild/m4_hourly_train.csv", None),
    "M1 yearly": ("Monash archive", 5, "wild/monash_m1_yearly.tsf", None),
    "Hand movements": ("UCR archive, GunPoint", 15, "wild/ucr_GunPoint_TRAIN.tsv", None),
}


@dataclass(frozen=True)
class RealPanel:
    """`values` is series by times. Series of unequal length end together."""

    name: str
    source: str
    horizon: int
    values: np.ndarray
    frequency: Frequency | None

    @property
    def origins(self):
        """Each time in the second half of a typical series from which a whole horizon can be checked."""
        times = np.flatnonzero(~np.isnan(self.values).all(axis=0))
        length = int(np.median(np.count_nonzero(~np.isnan(self.values), axis=1)))
        return np.arange(times[-1] + 1 - length // 2, times[-1] + 2 - self.horizon)

    def usable(self, origin):
        """List the rows whose history varies, and that have their last value and all their future."""
        past = self.values[:, :origin][:, -LONGEST_HISTORY:]
        return np.flatnonzero(
            ~np.isnan(self.values[:, origin - 1 : origin + self.horizon]).any(axis=1)
            & (np.count_nonzero(~np.isnan(past), axis=1) >= SHORTEST_HISTORY)
            & (np.fmin.reduce(past, axis=1) < np.fmax.reduce(past, axis=1))
        )

    def history(self, row, origin):
        """Return a row's values before an origin, from its first."""
        past = self.values[row, :origin][-LONGEST_HISTORY:]
        return past[np.argmax(~np.isnan(past)) :]


def real_panels(folder):
    """Read each of the panels from the folder of public data."""
    for name, (source, horizon, file, sheet) in list(_FILES.items())[: sized(None, 3)]:
        options = UploadOptions(sheet=sheet)
        panel = read_upload((folder / file).read_bytes(), options).panel if file else sample_panel()
        values = np.full((len(panel), panel.lengths.max()), np.nan)
        for row, series in zip(values, panel, strict=True):
            row[len(row) - len(series.values) :] = series.values
        yield RealPanel(name, source, horizon, values, panel.calendar and panel.calendar.frequency)
