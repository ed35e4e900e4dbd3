"""The limits that the process for one call puts on itself."""

import contextlib
import math
import os
import resource
import signal
import traceback
from collections.abc import Callable
from pathlib import Path

from sdastar import InvalidInput

_NICENESS = 5


def run_limited(
    call: Callable[[], object], seconds: float, memory: int
) -> tuple[Exception | None, object]:
    """The call's error or its value. `seconds` is processor time, not time on the clock."""
    # The signal's default action ends even native code.
    signal.setitimer(signal.ITIMER_PROF, seconds)
    os.nice(_NICENESS)
    _cap_memory(memory)
    try:
        return None, call()
    except InvalidInput as error:
        return error, None
    except MemoryError:
        return MemoryError(), None
    except Exception:
        return RuntimeError(traceback.format_exc()), None


def _cap_memory(more: int) -> None:
    """On Linux. Other systems have no such limit that works."""
    with contextlib.suppress(OSError, ValueError):
        used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        soft, hard = resource.getrlimit(resource.RLIMIT_AS)
        most = min(used + more, math.inf if soft == resource.RLIM_INFINITY else soft)
        resource.setrlimit(resource.RLIMIT_AS, (int(most), hard))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
