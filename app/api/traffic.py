"""Bodies and answers on their way: the memory that they may take, and how slow a body may be."""

import asyncio
import time
from contextvars import ContextVar
from dataclasses import dataclass

from starlette.types import Message, Receive, Send

from sdastar.app.api.errors import NoRoom, Refusal
from sdastar.app.settings import Settings

# All bodies in memory together may be this many times the largest one.
BODIES_AT_ONCE = 16
ANSWER_BYTES = 128 * 1024**2

# A body or an answer up to this size is not counted, so large ones never hold up a usual call.
_SMALL_BYTES = 256 * 1024
_SLOWEST_BYTES_A_SECOND = 5_000
_ROOM_SECONDS = 10
_PIECE_BYTES = 64 * 1024


@dataclass
class Budget:
    """The bytes that all calls together may hold."""

    most: int
    held: int = 0


class Share:
    """What one call holds of a budget."""

    def __init__(self, budget: Budget) -> None:
        self.size = 0
        self._budget = budget

    def fits(self, more: int) -> bool:
        others = self._budget.held - _counted(self.size)
        wanted = _counted(self.size + more)
        return not wanted or not others or others + wanted <= self._budget.most

    def add(self, more: int) -> None:
        self._budget.held += _counted(self.size + more) - _counted(self.size)
        self.size += more

    def release(self) -> None:
        self.add(-self.size)
        self._budget = Budget(self._budget.most)  # a task that outlives its call takes no room


def _counted(size: int) -> int:
    return size if size > _SMALL_BYTES else 0


answer_share: ContextVar[Share | None] = ContextVar("answer_share", default=None)


async def make_room(size: int) -> None:
    """Wait until the present call may read `size` more bytes for its answer, or refuse it."""
    if not (share := answer_share.get()):
        return
    deadline = time.monotonic() + _ROOM_SECONDS
    while not share.fits(size):
        if time.monotonic() > deadline:
            raise NoRoom
        await asyncio.sleep(0.05)
    share.add(size)


class Body:
    """A request's body as it arrives, under the limits on its size and its pace."""

    def __init__(self, receive: Receive, share: Share, settings: Settings) -> None:
        self.complete = asyncio.Event()
        self.share = share
        self._receive = receive
        self._most = settings.max_body_size
        self._stall_seconds = self._patience = settings.max_stall_seconds

    def check(self, more: int) -> None:
        if self.share.size + more > self._most:
            detail = f"The body is past the limit of {self._most:,} bytes."
            raise Refusal(413, "body_too_large", detail)
        if not self.share.fits(more):
            raise NoRoom

    async def receive(self) -> Message:
        if self.complete.is_set():
            return await self._receive()
        began = time.monotonic()
        try:
            async with asyncio.timeout(self._patience):
                message = await self._receive()
        except TimeoutError:
            raise self._too_slow() from None
        more = len(message.get("body", b""))
        self.check(more)
        self.share.add(more)
        # Waiting uses patience up and each byte earns some back, so a trickle runs out of it too.
        earned = more / _SLOWEST_BYTES_A_SECOND - (time.monotonic() - began)
        self._patience = min(self._patience + earned, self._stall_seconds)
        if not message.get("more_body"):
            self.complete.set()
        return message

    def _too_slow(self) -> Refusal:
        detail = (
            f"The body stopped for {self._stall_seconds:g} s, or came at under "
            f"{_SLOWEST_BYTES_A_SECOND:,} bytes a second. Send it again."
        )
        return Refusal(408, "body_too_slow", detail)


async def send_in_pieces(send: Send, message: Message) -> None:
    """Each piece waits until the caller has read the last, so the call lasts until all is sent."""
    body = message.get("body", b"")
    last = max(len(body) - _PIECE_BYTES, 0)
    for start in range(0, last, _PIECE_BYTES):
        piece = body[start : min(start + _PIECE_BYTES, last)]
        await send({**message, "body": piece, "more_body": True})
    await send({**message, "body": body[last:]})
