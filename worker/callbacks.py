"""Callbacks: tell a caller of its job's end or its plant's news, signed as Standard Webhooks."""

import asyncio
import json
import logging
import ssl
from collections.abc import Callable, Collection, Mapping
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any, Literal, NamedTuple
from uuid import uuid4

import httpx
from pydantic import BaseModel, Field
from redis import Redis
from redis.client import Pipeline
from standardwebhooks import Webhook

from sdastar.worker import keys, lifecycle, statistics, store
from sdastar.worker.connection import atomically, errors_logged, now
from sdastar.worker.job import Record, Status

POLL_SECONDS = 0.25
MOST_TRIES = 36  # with the waits below, about a day

_LONGEST_WAIT_SECONDS = 3600
_LONGEST_RETRY_AFTER_SECONDS = 86_400
_TIMEOUT_SECONDS = 10
_MOST_AT_ONCE = 50

log = logging.getLogger(__name__)


class EndedJob(BaseModel):
    """The job that a callback is about."""

    id: str = Field(description="The job's id.")
    name: str | None = Field(description="The job's name.")
    metadata: dict[str, Any] | None = Field(description="The problem's `metadata`.")
    status: Status = Field(description="How it ended.")


class Callback(BaseModel):
    """What a `callback_url` is sent."""

    type: Literal["job.ended"] = Field(description="The kind of event.")
    timestamp: datetime = Field(description="When the job ended.")
    data: EndedJob = Field(description="The job. Get its result by its id.")


class Message(BaseModel):
    """A plant's callback, as Redis holds it until it is delivered."""

    format: int = 1
    url: str
    body: str
    plant: str
    tries: int = 0


class _Try(NamedTuple):
    line: str  # the sorted set in which it waits
    id: str
    url: str
    body: Callable[[], str]
    number: int
    context: Mapping[str, object]  # for the log


class _Failure(NamedTuple):
    reason: str  # never with the URL, which may hold a token
    retry_after: float = 0
    final: bool = False


def objection(url: str, hosts: Collection[str]) -> str | None:
    """Why no callback may go to `url`, if so. It is read by the client that would call it."""
    try:
        parsed = httpx.URL(url)
        host = parsed.host.lower()
    except (httpx.InvalidURL, ValueError):
        return "It is not a URL."
    if parsed.scheme not in ("http", "https") or not host or parsed.userinfo:
        return "It must be an http or https URL without a user name."
    host = f"[{host}]" if ":" in host else host
    port = parsed.port if parsed.port is not None else {"http": 80, "https": 443}[parsed.scheme]
    if not 0 < port < 65536:
        return "Its port must be from 1 to 65535."
    if host not in hosts and f"{host}:{port}" not in hosts:
        return "Its host is not among those that the service's SDASTAR_WEBHOOK_HOSTS allows."
    return None


class Sender:
    """Call `dispatch` every `POLL_SECONDS`. Any number of senders may share one Redis."""

    def __init__(self, redis: Redis, secret: str, hosts: Collection[str]) -> None:
        self._redis = redis
        self._signer = Webhook(secret)
        self._hosts = hosts
        self._under_way: set[asyncio.Task[None]] = set()
        self._client = httpx.AsyncClient(
            follow_redirects=False,
            trust_env=False,  # no proxy: a callback goes to the listed host and nowhere else
            verify=ssl.create_default_context(),  # the system's store knows a plant's own CA
            timeout=None,
        )

    async def dispatch(self) -> None:
        """Begin to deliver what is due, without waiting for the receivers."""
        room = _MOST_AT_ONCE - len(self._under_way)
        for due in await asyncio.to_thread(self._take_due, room):
            delivery = asyncio.create_task(self._deliver(due))
            self._under_way.add(delivery)
            delivery.add_done_callback(self._under_way.discard)

    def _take_due(self, most: int) -> list[_Try]:
        moment = now(self._redis)
        taken: list[_Try] = []
        for line, take in ((keys.CALLBACKS, self._take_job), (keys.MESSAGES, self._take_message)):
            for due in self._redis.zrangebyscore(line, 0, moment, 0, most - len(taken)):
                if found := take(keys.text(due), moment):
                    taken.append(found)
        return taken

    def _take_job(self, job_id: str, moment: float) -> _Try | None:
        def take(pipe: Pipeline, record: Record) -> _Try | None:
            if not _claim(pipe, keys.CALLBACKS, job_id, moment):
                return None
            record.callback_tries += 1
            record.save(pipe)
            return _Try(
                keys.CALLBACKS,
                job_id,
                record.callback_url or "",
                lambda: _ended(record, store.field(self._redis, job_id, "metadata")),
                record.callback_tries,
                {"job_id": job_id, "request_id": record.request_id},
            )

        return lifecycle.change(self._redis, job_id, take)

    def _take_message(self, message_id: str, moment: float) -> _Try | None:
        key = keys.message(message_id)

        def take(pipe: Pipeline) -> _Try | None:
            stored = pipe.get(key)
            if not stored or not _claim(pipe, keys.MESSAGES, message_id, moment):
                return None
            message = Message.model_validate_json(stored)
            message.tries += 1
            pipe.set(key, message.model_dump_json())
            context = {"plant": message.plant}
            return _Try(
                keys.MESSAGES, message_id, message.url, lambda: message.body, message.tries, context
            )

        return atomically(self._redis, [key], take)

    async def _deliver(self, due: _Try) -> None:
        with errors_logged():  # the callback is then due again
            body = await asyncio.to_thread(due.body)
            refused = objection(due.url, self._hosts)
            failure = _Failure(refused) if refused else await self._post(due, body)
            if failure:
                details = {"reason": failure.reason, "tries": due.number}
                log.warning("Callback failed", extra={**due.context, **details})
            else:
                log.info("Callback delivered", extra=due.context)
            await asyncio.to_thread(self._settle, due, failure)

    async def _post(self, due: _Try, body: str) -> _Failure | None:
        message_id, sent = f"msg_{due.id}", datetime.now(UTC)
        headers = {
            "content-type": "application/json",
            "webhook-id": message_id,
            "webhook-timestamp": str(int(sent.timestamp())),
            "webhook-signature": self._signer.sign(message_id, sent, body),
        }
        try:
            async with (
                asyncio.timeout(_TIMEOUT_SECONDS),
                self._client.stream("POST", due.url, content=body, headers=headers) as reply,
            ):
                if reply.is_success:
                    return None
                wait = retry_after(reply.headers.get("retry-after", ""), sent)
                return _Failure(f"HTTP {reply.status_code}", wait, reply.status_code == 410)
        except (httpx.HTTPError, httpx.InvalidURL, OSError) as error:
            return _Failure(type(error).__name__)

    def _settle(self, due: _Try, failure: _Failure | None) -> None:
        with self._redis.pipeline() as pipe:
            if not failure or failure.final or due.number >= MOST_TRIES:
                pipe.zrem(due.line, due.id)
                if due.line == keys.MESSAGES:
                    pipe.delete(keys.message(due.id))
                statistics.count(pipe, "callback:abandoned" if failure else "callback:delivered")
            else:
                backoff = min(2 ** (due.number - 1), _LONGEST_WAIT_SECONDS)
                retry_at = now(self._redis) + max(backoff, failure.retry_after)
                pipe.zadd(due.line, {due.id: retry_at}, xx=True)
                statistics.count(pipe, "callback:retried")
            pipe.execute()


def _claim(pipe: Pipeline, line: str, name: str, moment: float) -> bool:
    """Begin the transaction of a try, if one is due."""
    due = pipe.zscore(line, name)
    if due is None or due > moment:
        return False
    pipe.multi()
    # Due again once this try must be over, in case this process dies during it.
    pipe.zadd(line, {name: moment + _TIMEOUT_SECONDS + 2})
    return True


def enqueue(pipe: Pipeline, message: Message, moment: float) -> None:
    """As part of the transaction that stores what the message tells of."""
    message_id = uuid4().hex
    pipe.set(keys.message(message_id), message.model_dump_json())
    pipe.zadd(keys.MESSAGES, {message_id: moment})


def _ended(record: Record, metadata: bytes | None) -> str:
    job = EndedJob(
        id=record.id,
        name=record.name,
        metadata=json.loads(metadata or "null"),
        status=record.status,
    )
    ended_at = datetime.fromtimestamp(record.finished_at or 0, UTC)
    return Callback(type="job.ended", timestamp=ended_at, data=job).model_dump_json()


def retry_after(header: str, sent: datetime) -> float:
    """The seconds that a `Retry-After` asks for, as a number or a date. 0 if it is neither."""
    try:
        if header.isdecimal():
            seconds = float(header)
        else:
            moment = parsedate_to_datetime(header)
            seconds = (moment.replace(tzinfo=moment.tzinfo or UTC) - sent).total_seconds()
    except (ValueError, OverflowError):
        return 0
    return min(max(seconds, 0), _LONGEST_RETRY_AFTER_SECONDS)
