"""`discords`: profile each series' windows, and report those that lie furthest from a match."""

from typing import Any

import numpy as np

from app.admission.kinds.discords import scan_seconds, window_in
from app.calendar.panel import Series
from app.schemas.base import nullable
from app.schemas.discords import Discord, DiscordResult, DiscordSpec, SeriesDiscords
from worker.engine.mine.shapes.discords import neighbor_scan, profile_of, top_discords
from worker.engine.mine.shapes.windows import Windows, check_series, windows_of
from worker.jobs.shared.window_scans import LONG_SECONDS, Scans
from worker.runtime.job import Job

REHEARSALS: list[dict[str, Any]] = [{}, {"neighbor": 2}]


def run(job: Job[DiscordSpec]) -> DiscordResult:
    """Find the windows of each series that are least like any other.

    Stages: the long scans, then the report on each series, which runs a short scan itself.
    """
    spec = job.spec
    panel = job.panel
    window = window_in(spec, panel)

    def cut(series: Series) -> Windows:
        check_series(series.values, window, spec.points_needed(window))
        return windows_of([series.values], window, spec.normalize == "z")

    seconds = scan_seconds(spec, panel.lengths, window)
    long = {panel.ids[index]: index for index in np.flatnonzero(seconds > LONG_SECONDS).tolist()}
    scans = Scans.run_long(
        job,
        {id: seconds[index] for id, index in long.items()},
        lambda _: neighbor_scan(spec.neighbor),
        lambda id: cut(panel.series([long[id]])[0]),
    )

    def report(series: Series) -> SeriesDiscords:
        windows = cut(series)
        profile = profile_of(scans.values(series.id, windows))
        discords = [
            Discord(
                position=found.position,
                time=series.time(found.position),
                distance=found.distance,
                neighbor_position=found.neighbor,
            )
            for found in top_discords(windows, profile, spec.count, spec.neighbor)
        ]
        entry = SeriesDiscords(id=series.id, discords=discords)
        if spec.include_profile:
            entry.profile = nullable(profile * windows.unit)
            entry.times = series.times(range(len(profile)))
        return entry

    job.each_series(report)
    return DiscordResult(window=window)
