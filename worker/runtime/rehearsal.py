"""Compiling the kernels ahead of time, by running each kind's `REHEARSALS` on a small made-up panel.

Run as a module: by a worker, in the background, when it starts, and when the image is built.
"""

import hashlib
import os
import sys
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import binding as llvm

from app.admission.rules import rules_for
from app.calendar.frequency import Frequency
from app.calendar.panel import Panel
from app.calendar.timeline import Calendar
from app.schemas.jobs import JobSpec
from app.schemas.kinds import KINDS
from app.store.work import JobInput
from worker.engine.kernel_cache import cache_root
from worker.engine.notes import collect_notes
from worker.engine.prepare.gaps import count_present
from worker.runtime.job import Job
from worker.runtime.parts import job_module


def rehearsal_panel() -> Panel:
    """Make twelve positive monthly series of six years, with places and labels. The last has a gap."""
    rng = np.random.default_rng(0)
    t = np.arange(72)
    values = np.array(
        [
            50 + 0.2 * (i % 3) * t + 6 * (i % 2) * np.sin(np.pi * t / 6) + rng.normal(size=len(t))
            for i in range(12)
        ]
    )
    values[-1, 30] = np.nan
    return Panel.packed(
        [f"s{i}" for i in range(12)],
        [len(t)] * 12,
        values.ravel(),
        calendar=Calendar(Frequency("month"), precision="D"),
        attributes=[
            {"x": i % 4, "y": i // 4} | ({"label": "ab"[i % 2]} if i < 10 else {}) for i in range(12)
        ],
    )


def rehearse(kind: str, spec: JobSpec, panel: Panel) -> tuple[Any, Job[Any]]:
    """Run a job whole in this process, storing nothing. Returns its result, and the job with its lists."""
    with collect_notes() as notes:
        companions = panel.select([panel.ids.index(id) for id in rules_for(spec).companions(spec, {})])
        job: Job[Any] = Job(JobInput(spec, panel, companions, 0, []), KINDS[kind].entry, notes)
        return job_module(kind).run(job), job


def compiled_mark() -> Path:
    """Name the file that says that this source has been compiled with this numba, Python and processor."""
    worker = Path(__file__).parents[1]
    processor = f"{llvm.get_host_cpu_name()} {llvm.get_host_cpu_features().flatten()}"
    digest = hashlib.sha256(f"{worker} {numba.__version__} {sys.version} {processor}".encode())
    for path in sorted(worker.rglob("*.py")):
        digest.update(path.read_bytes())
    return cache_root() / f"compiled-{digest.hexdigest()[:16]}"


def load_numba() -> None:
    """Run one small kernel. numba sets itself up then, which a pool that is forked later need not repeat."""
    count_present(np.zeros(1))


def main() -> None:
    """Run every rehearsal at a low priority, and then leave the mark that says so."""
    os.nice(10)
    panel = rehearsal_panel()
    # These take longest, and a first job reaches them last. So it compiles the others meanwhile.
    for model in ("arima", "ets"):
        slow = KINDS["forecasts"].spec.model_validate({"model": {"name": model}, "periods": []})
        rehearse("forecasts", slow, panel)
    # Every kind's first rehearsal is its default spec, and those are the likeliest to be wanted soon.
    for which in (slice(1), slice(1, None)):
        for kind in KINDS.values():
            for spec in job_module(kind.name).REHEARSALS[which]:
                rehearse(kind.name, kind.spec.model_validate(spec), panel)
    compiled_mark().touch()


if __name__ == "__main__":
    main()
