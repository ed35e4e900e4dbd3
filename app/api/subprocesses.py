"""Heavy calls run in a process each, under a limit on processor time and memory.

So no input can stall the API or exhaust its memory, whatever the code that reads it does.
"""

import asyncio
import logging
import signal
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import ParamSpec, TypeVar, cast

from sdastar import Fault, InvalidInput
from sdastar.app.api.call_limits import run_limited
from sdastar.app.api.errors import Refusal
from sdastar.app.api.fork_server import ChildDied, ForkServer
from sdastar.app.settings import Settings

P = ParamSpec("P")
T = TypeVar("T")

_AT_ONCE = 2
# A call that gets less than this share of a core is given up, but not before the least time.
_LEAST_SHARE = 0.2
_LEAST_SECONDS = 5

log = logging.getLogger(__name__)


class CallQueue:
    """Calls in order of arrival, of which a few run at once. Cancelling one ends its process."""

    def __init__(self, settings: Settings, fork_server: ForkServer) -> None:
        self.last_interrupted = False
        self._fork_server = fork_server
        self._seconds = settings.max_call_seconds
        self._memory = int(settings.max_call_memory)
        self._turns = asyncio.Semaphore(_AT_ONCE)
        self._threads = ThreadPoolExecutor(_AT_ONCE)

    async def run(self, function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        try:
            await asyncio.wait_for(self._turns.acquire(), self._seconds)
        except TimeoutError:
            raise _busy("Other calls take all the time.") from None
        call = partial(run_limited, partial(function, *args, **kwargs), self._seconds, self._memory)
        try:
            async with asyncio.timeout(max(self._seconds / _LEAST_SHARE, _LEAST_SECONDS)):
                failure, value = await self._fork_server.call(call, self._threads)
            self.last_interrupted = False
        except TimeoutError:
            failure = _busy("The computer is too busy to finish this call.")
        except (ChildDied, OSError) as error:
            failure = self._cause_of(error)
        finally:
            self._turns.release()
        if isinstance(failure, MemoryError):
            failure = _too_much(f"{self._memory / 2**20:,.0f} MiB of memory")
        if failure:
            raise failure
        return cast(T, value)

    def _cause_of(self, error: ChildDied | OSError) -> Exception:
        exit_code = error.exit_code if isinstance(error, ChildDied) else None
        if exit_code == -signal.SIGPROF:
            return _too_much(f"{self._seconds:g} seconds of work")
        if exit_code == -signal.SIGABRT:  # how native code meets a refused allocation
            return MemoryError()
        log.error("The process for a call died or did not start", extra={"reason": str(error)})
        self.last_interrupted = True
        return Refusal(503, "interrupted", "The call was interrupted. Try again.")


def _busy(reason: str) -> Refusal:
    return Refusal(429, "busy", f"{reason} Try again shortly.")


def _too_much(limit: str) -> InvalidInput:
    detail = f"This needs more than the limit for one call, which is {limit}."
    return InvalidInput([Fault(code="too_much_work", pointer="#", detail=detail)])
