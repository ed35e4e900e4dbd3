"""What every call passes through: its id, access, limits on its traffic, a line in the log."""

import asyncio
import logging
import re
import time
from collections.abc import Awaitable, Coroutine
from uuid import uuid4

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from sdastar.app.api import access, errors, traffic
from sdastar.app.settings import Settings
from sdastar.worker import logs

_REQUEST_ID = re.compile(r"[\w.:-]{1,100}", re.ASCII)
# Besides every GET. These calls may be ended halfway, or refused once their answer is made.
_STORE_NOTHING = ("/v1/evaluations", "/v1/placements", "/v1/imports", "/v1/backtests")
_HUNG_UP = 499  # for the log, as nginx has it

log = logging.getLogger(__name__)


class RequestMiddleware:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._settings = settings
        self._bodies = traffic.Budget(traffic.BODIES_AT_ONCE * settings.max_body_size)
        self._answers = traffic.Budget(traffic.ANSWER_BYTES)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        headers = Headers(scope=scope)
        given_id = headers.get("x-request-id", "")
        request_id = given_id if _REQUEST_ID.fullmatch(given_id) else uuid4().hex
        logs.request_id.set(request_id)
        guarded = access.is_guarded(scope["path"])
        is_get = scope["method"] in ("GET", "HEAD")
        stores_nothing = guarded and (is_get or scope["path"].startswith(_STORE_NOTHING))
        body = traffic.Body(receive, traffic.Share(self._bodies), self._settings)
        traffic.answer_share.set(answer := traffic.Share(self._answers))
        began, status = time.monotonic(), 0

        async def marking_send(message: Message) -> None:
            nonlocal status
            if message["type"] != "http.response.start":
                await traffic.send_in_pieces(send, message)
                return
            outgoing = MutableHeaders(scope=message)
            more = max(int(outgoing.get("content-length", 0)) - answer.size, 0)
            if stores_nothing and not answer.size and not answer.fits(more):
                raise errors.NoRoom
            answer.add(more)
            status = message["status"]
            outgoing["X-Request-ID"] = request_id
            outgoing["X-Content-Type-Options"] = "nosniff"
            if guarded:
                outgoing["Cache-Control"] = "no-store"
            await send(message)

        async def hang_up() -> None:
            if not is_get:
                await body.complete.wait()
            while (await receive())["type"] != "http.disconnect":
                pass
            if status:  # the end of an answer is told in the same way
                await asyncio.Future()

        try:
            if guarded:
                access.check(scope["method"], scope["path"], headers, self._settings)
            body.check(int(headers.get("content-length", 0)))
            call = self._app(scope, body.receive, marking_send)
            if not stores_nothing:
                await call
            elif not await _ends_before(call, hang_up()):
                status = _HUNG_UP
        except Exception as error:
            if status:
                raise
            await errors.response_to(error)(scope, receive, marking_send)
        finally:
            body.share.release()
            answer.release()
            _log_call(scope, status, time.monotonic() - began)


async def _ends_before(call: Awaitable[None], event: Coroutine[None, None, None]) -> bool:
    """Run `call`, but cancel it if `event` comes first."""
    watch = asyncio.create_task(event)
    running = asyncio.ensure_future(call)
    try:
        await asyncio.wait([running, watch], return_when=asyncio.FIRST_COMPLETED)
        if ended := running.done():
            running.result()
        return ended
    finally:
        watch.cancel()
        running.cancel()


def _log_call(scope: Scope, status: int, seconds: float) -> None:
    """Changes and refusals. Never the query or the headers, which may hold secrets."""
    if scope["method"] in ("GET", "HEAD") and (
        status < 400 or status == _HUNG_UP or scope["path"] == "/readyz"
    ):
        return
    call = {
        "method": scope["method"],
        "path": scope["path"][:200],
        "status": status,
        "ms": round(seconds * 1000),
    }
    log.info("Call", extra=call)
