"""A worker: Celery's main process with its pool, the keeper, the webhook senders and the compiler."""

import gc
import os
import socket
import subprocess
import sys
import tempfile
import warnings
from typing import Any

from celery import Task, signals
from celery.exceptions import CPendingDeprecationWarning, SecurityWarning
from celery.worker.consumer import Consumer
from celery.worker.state import maybe_shutdown

from app.logs import set_up_logs
from app.schemas.kinds import KINDS
from app.settings import settings
from app.store.queue import LANES, TASK, lane_of, queue_name
from app.store.store import store
from worker.runtime.keeper import Keeper
from worker.runtime.leases import FOLDER_VARIABLE
from worker.runtime.parts import job_module, work_in
from worker.runtime.rehearsal import compiled_mark
from worker.runtime.streams import advance
from worker.runtime.webhooks import start_senders

app = store().celery
app.conf.update(
    # A process takes a message only when it is free, so that none waits behind a long chunk.
    task_acks_late=True,
    worker_prefetch_multiplier=1,
    worker_enable_prefetch_count_reduction=False,
    broker_connection_retry_on_startup=True,
    worker_consumer=f"{__name__}:_PatientConsumer",
    broker_channel_error_retry=True,
    worker_cancel_long_running_tasks_on_connection_loss=False,
    worker_enable_remote_control=False,
    worker_proc_alive_timeout=60,
    worker_lost_wait=1,
    # macOS spawns in any case, and Celery prepares a spawned process only if it is told.
    worker_pool_start_method="spawn" if sys.platform == "darwin" else "fork",
    include=[__name__],
)


@app.task(name=TASK, bind=True)  # type: ignore[untyped-decorator]
def _work(task: Task, id: str) -> None:
    """Answer one message: apply a batch if it names a stream, and then run its lane's next part."""
    if id.startswith("stream_"):
        advance(id)
    # A stream's message counts too, since the store judges by a queue's length whether it needs more.
    work_in(lane_of(task.request.delivery_info["routing_key"]))


class _PatientConsumer(Consumer):  # type: ignore[misc]
    """Tries to reconnect every second, for ever. Celery's own wait grows to 30 s, and cannot be set."""

    def ensure_connected(self, conn: Any) -> Any:
        conn = conn.ensure_connection(
            interval_start=1, interval_step=0, interval_max=1, callback=maybe_shutdown
        )
        self.first_connection_attempt = False
        return conn


@signals.setup_logging.connect  # type: ignore[untyped-decorator]
def _use_our_logs(**_: Any) -> None:
    set_up_logs()


def run_worker(processes: int) -> int:
    """Work until SIGTERM or SIGINT, then finish the chunks in hand. Returns the exit status."""
    # Celery's warning against running as root is about pickled messages, which are not accepted here.
    warnings.simplefilter("ignore", SecurityWarning)
    for kind in KINDS:
        job_module(kind)
    # What is loaded now is shared with the pool, as long as no collection writes to its pages.
    gc.freeze()
    gc.enable()
    keeper = Keeper(processes)

    def on_ready(**_: Any) -> None:
        # Celery has just turned this on, and at each lost connection would advise cancelling the tasks.
        warnings.simplefilter("ignore", CPendingDeprecationWarning)
        keeper.start()
        start_senders()

    signals.worker_ready.connect(on_ready)
    compiler = None
    if settings().precompile and not compiled_mark().exists():
        compiler = subprocess.Popen([sys.executable, "-P", "-m", "worker.runtime.rehearsal"])
    with tempfile.TemporaryDirectory(prefix="morrow-leases-") as folder:
        os.environ[FOLDER_VARIABLE] = folder
        worker = app.Worker(
            hostname=f"morrow-{os.getpid()}@{socket.gethostname()}",
            concurrency=processes,
            queues=[queue_name(lane) for lane in LANES],
            without_mingle=True,
            without_gossip=True,
            without_heartbeat=True,
            quiet=True,
            redirect_stdouts=False,
        )
        try:
            worker.start()
        finally:
            if compiler is not None:
                compiler.kill()
            if keeper.is_alive():
                keeper.stop()
    return int(worker.exitcode or 0)
