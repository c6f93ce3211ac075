"""The public files that the examples name. A page makes every other file itself."""

import shutil

import numpy as np

from tests.reference import DATA


def _table(columns):
    rows = zip(*columns.values(), strict=True)
    return "".join(",".join(map(str, row)) + "\n" for row in [columns, *rows])


def _taxi():
    t = np.arange(48 * 10)
    values = 15_000 + 8_000 * np.sin(2 * np.pi * t / 48) + np.random.default_rng(0).normal(0, 300, len(t))
    values[300] *= 3
    return _table({"timestamp": np.datetime64("2014-07-01T00:00") + 30 * t, "value": values.round()})


def _bikes():
    rng = np.random.default_rng(0)
    t = np.arange(181)
    shares = {id: 0.5 + 0.3 * np.sin(2 * np.pi * (t / 24 + id / 5)) for id in range(2000, 2020)}
    noisy = {id: (share + rng.uniform(-0.1, 0.1, len(t))).round(3) for id, share in shares.items()}
    return _table({"time": np.datetime64("2014-08-31T11:00") + 60 * t} | noisy)


def _stations():
    lat, lon = np.random.default_rng(0).normal([[48.86], [2.35]], 0.02, (2, 20)).round(4)
    return _table({"id": range(2000, 2020), "lat": lat, "lon": lon})


# Each one's folder in MORROW_TEST_DATA, and what stands in for it.
_PUBLIC = {
    "nyc_taxi.csv": ("nab", _taxi),
    "velib.csv": ("bikeshare", _bikes),
    "velib_stations.csv": ("bikeshare", _stations),
}


def provide(commands, folder):
    """Write the public files that the commands name. Return False if stand-ins take their place."""
    public = {name: DATA / source / name for name, (source, _) in _PUBLIC.items() if name in commands}
    real = all(path.exists() for path in public.values())
    for name, path in public.items():
        if real:
            shutil.copy(path, folder)
        else:
            (folder / name).write_text(_PUBLIC[name][1]())
    return real
