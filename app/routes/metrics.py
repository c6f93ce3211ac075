"""Prometheus metrics. Requests are counted by each API process; the rest is read from Redis."""

from collections.abc import Iterator
from http import HTTPMethod
from itertools import accumulate

from prometheus_client import CollectorRegistry, Histogram, Metric, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector
from redis import RedisError

from app.store.health import JOB_SECONDS_BOUNDS, read_health
from app.store.store import store


class _StoreCollector(Collector):
    def collect(self) -> Iterator[Metric]:
        try:
            metrics = list(_store_metrics())
        except RedisError:
            metrics = []
        yield GaugeMetricFamily("morrow_store_up", "Whether Redis answers.", bool(metrics))
        yield from metrics


def _store_metrics() -> Iterator[Metric]:
    health = read_health(store().server)
    used, limit = store().server.memory()
    gauges = [
        ("store_bytes", "Memory that Redis uses.", used),
        ("store_limit_bytes", "Memory that Redis may use.", limit or 0),
        ("worker_processes", "Pool processes of the live workers.", store().work.slots()),
        ("unfinished_jobs", "Jobs that are queued or running.", health.unfinished_jobs),
        ("queue_age_seconds", "How long the oldest queued job has waited.", health.oldest_queued_seconds),
    ]
    yield from (GaugeMetricFamily(f"morrow_{name}", meaning, value) for name, meaning, value in gauges)
    yield CounterMetricFamily(
        "morrow_retries", "Parts of jobs that were taken back to run again.", health.retries
    )
    depth = GaugeMetricFamily("morrow_queue_messages", "Messages waiting for a worker.", labels=["lane"])
    for lane, count in health.messages.items():
        depth.add_metric([lane], count)
    times = HistogramMetricFamily(
        "morrow_job_seconds", "From a job's start to its end.", labels=["kind", "status"]
    )
    for labels, counts in health.ended.items():
        bounds = [*map(str, JOB_SECONDS_BOUNDS), "+Inf"]
        times.add_metric(labels, list(zip(bounds, accumulate(counts), strict=True)), health.seconds[labels])
    yield from (depth, times)


registry = CollectorRegistry(auto_describe=False)
registry.register(_StoreCollector())
ProcessCollector(registry=registry)
_requests = Histogram(
    "morrow_request_seconds",
    "Requests that this API process answered.",
    ["method", "route", "status"],
    buckets=[0.005, 0.025, 0.1, 0.5, 2.5, 10, 60],
    registry=registry,
)


def count_request(method: str, route: str, status: int, seconds: float) -> None:
    """Record how long a request took. `route` is its path's template, so that the labels stay few."""
    _requests.labels(method if method in HTTPMethod.__members__ else "other", route, status).observe(seconds)
