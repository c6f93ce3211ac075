"""A job run in this process, to see what the meters cannot: its time in kernels, and its own memory."""

import cProfile
import gc
import pstats
import tracemalloc

from numba.core.dispatcher import Dispatcher

from app.ingest.inline import panel_from_series
from app.schemas.kinds import KINDS
from worker.runtime.rehearsal import rehearse


def local_job(kind, **spec):
    """Return a function that runs this job on inline series, whole, and stores nothing."""
    checked = KINDS[kind].spec.model_validate(spec)
    panel = panel_from_series(checked.series, checked.frequency)[0]
    return lambda: rehearse(kind, checked, panel)


def kernel_seconds(work):
    """Measure the time that `work()` spends inside kernels, once they are loaded."""
    work()
    profile = cProfile.Profile()
    profile.runcall(work)
    codes = [each.py_func.__code__ for each in gc.get_objects() if issubclass(type(each), Dispatcher)]
    kernels = {(code.co_filename, code.co_name) for code in codes}
    times = pstats.Stats(profile).stats
    seconds = sum(own for (file, _, name), (_, _, own, _, _) in times.items() if (file, name) in kernels)
    assert seconds, "The profiler saw no kernel"
    return seconds


def peak_bytes(work):
    """Measure the most memory that `work()` holds at once."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
