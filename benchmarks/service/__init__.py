"""Benchmarks of the service, on real processes on loopback."""

import contextlib
import signal
import tempfile
from pathlib import Path

from tests.service.processes import Service


@contextlib.contextmanager
def serving(workers, *flags, **settings):
    """A warm `sdastar serve` with one-thread workers, on a folder that is removed afterwards."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the service is stopped too
    env = {f"SDASTAR_{name.upper()}": value for name, value in {"threads": 1, **settings}.items()}
    with tempfile.TemporaryDirectory() as folder:
        service = Service(Path(folder), "--workers", workers, *flags, env=env)
        try:
            service.wait_until_ready(workers)
            yield service
        finally:
            service.stop()
