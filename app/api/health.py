"""Health checks and Prometheus metrics."""

import asyncio
from collections.abc import Iterator
from typing import Literal

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4
from prometheus_client.utils import floatToGoString
from pydantic import BaseModel, Field
from redis import Redis

from sdastar import __version__
from sdastar.app.api.errors import Refusal, documented
from sdastar.app.api.service import TheService
from sdastar.worker import keys, presence, server_checks, statistics

router = APIRouter(tags=["Operation"])


class Health(BaseModel):
    """The API process answers."""

    status: Literal["ok"] = Field(description="Always `ok`.")


class Readiness(Health):
    """Jobs can be accepted and solved."""

    workers: int = Field(description="Workers that are alive, with their kernels compiled.")


class ServiceStatus(BaseModel):
    """Whether a job would be solved now."""

    version: str = Field(description="The version of sdastar.")
    solver: Literal["ready", "preparing", "absent"] = Field(
        description="`preparing`: workers are starting or compiling. `absent`: there is no "
        "worker. Either way, jobs are accepted and wait in the queue."
    )
    workers: int = Field(description="Workers that are ready.")


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz")
async def alive() -> Health:
    """Whether the API process is alive."""
    return Health(status="ok")


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz", responses=documented(503))
async def ready(service: TheService) -> Readiness:
    """Whether Redis takes our commands and at least one worker is ready. Otherwise 503."""
    await asyncio.to_thread(server_checks.check, service.redis)
    if service.submissions.last_interrupted:
        await service.check_calls()
    workers = await asyncio.to_thread(presence.count, service.redis)
    if not workers:
        detail = "No worker is ready. On a first start they compile; jobs wait in the queue."
        raise Refusal(503, "no_worker", detail)
    return Readiness(status="ok", workers=workers)


@router.get("/v1/status", responses=documented(503))
async def get_status(service: TheService) -> ServiceStatus:
    """The version, and whether the solver is ready or still being prepared."""
    if workers := await asyncio.to_thread(presence.count, service.redis):
        return ServiceStatus(version=__version__, solver="ready", workers=workers)
    preparing = await asyncio.to_thread(presence.count, service.redis, keys.PREPARING)
    solver: Literal["preparing", "absent"] = "preparing" if preparing else "absent"
    return ServiceStatus(version=__version__, solver=solver, workers=0)


@router.get("/metrics", response_class=PlainTextResponse, responses=documented(503))
async def metrics(service: TheService) -> Response:
    """Metrics of the whole deployment, for Prometheus."""
    text = await asyncio.to_thread(generate_latest, _Collector(service.redis))
    return Response(text, media_type=CONTENT_TYPE_PLAIN_0_0_4)


class _Collector:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis

    def collect(self) -> Iterator[Metric]:
        redis = self._redis
        for name, meaning, key in (
            ("queue_depth", "Jobs that wait for a worker.", keys.jobs_with("queued")),
            ("jobs_running", "Jobs that are being solved.", keys.jobs_with("running")),
            ("jobs_stored", "Jobs of any status.", keys.ALL_JOBS),
        ):
            yield GaugeMetricFamily(f"sdastar_{name}", meaning, redis.zcard(key))
        pending = redis.zcard(keys.CALLBACKS) + redis.zcard(keys.MESSAGES)
        meaning = "Callbacks that are not yet delivered."
        yield GaugeMetricFamily("sdastar_callbacks_pending", meaning, pending)
        yield GaugeMetricFamily("sdastar_workers", "Workers that are ready.", presence.count(redis))

        counters = statistics.read(redis)
        for name, meaning in (("accepted", "Jobs accepted."), ("requeued", "Attempts cut short.")):
            yield CounterMetricFamily(f"sdastar_jobs_{name}", meaning, counters[name])
        meaning = "Searches in which a plan refuted a lower bound, which is a fault in sdastar."
        yield CounterMetricFamily("sdastar_refuted_bounds", meaning, counters["refuted_bounds"])
        for name, meaning, prefix, outcomes in (
            ("jobs_ended", "Jobs ended.", "", ("succeeded", "failed", "cancelled")),
            (
                "callbacks",
                "Tries of callbacks.",
                "callback:",
                ("delivered", "retried", "abandoned"),
            ),
        ):
            family = CounterMetricFamily(f"sdastar_{name}", meaning, labels=["outcome"])
            for outcome in outcomes:
                family.add_metric([outcome], counters[prefix + outcome])
            yield family
        for name, meaning in (
            ("wait", "Time from acceptance to the start of an attempt."),
            ("solve", "Time from the start of the last attempt to the job's end."),
        ):
            buckets = statistics.buckets(counters, name)
            yield HistogramMetricFamily(
                f"sdastar_job_{name}_seconds",
                meaning,
                buckets=[(floatToGoString(bound), total) for bound, total in buckets],
                sum_value=counters[f"{name}:sum"],
            )
