"""`sdastar serve`, `sdastar worker` and `sdastar redis`."""

import os
from pathlib import Path
from typing import Annotated

from typer import Option


def serve(
    host: Annotated[str | None, Option(help="Where to listen.", show_default="127.0.0.1")] = None,
    port: Annotated[int | None, Option(help="0 takes a free one.", show_default="8000")] = None,
    data_dir: Annotated[
        Path | None,
        Option(help="Where the embedded Redis keeps jobs.", show_default="sdastar-data"),
    ] = None,
    workers: Annotated[int | None, Option(help="Jobs solved at once.", show_default="2")] = None,
    redis_url: Annotated[str | None, Option(help="Use this Redis, not an embedded one.")] = None,
) -> None:
    """Run the API, its workers and an embedded Redis.

    Each option is also a variable: SDASTAR_HOST, SDASTAR_DATA_DIR, and so on.
    """
    from sdastar.app import supervisor
    from sdastar.app.settings import Settings
    from sdastar.worker import logs

    _export(host=host, port=port, data_dir=data_dir, workers=workers, redis_url=redis_url)
    settings = Settings.load()
    logs.configure()
    supervisor.serve(settings)


def worker(
    redis_url: Annotated[
        str | None, Option(help="The server's Redis. Also SDASTAR_REDIS_URL.")
    ] = None,
) -> None:
    """Run one more worker, on any machine."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from sdastar.worker import logs, runner
    from sdastar.worker.settings import WorkerSettings

    _export(redis_url=redis_url)
    url = WorkerSettings.load().required_redis_url()
    logs.configure()
    runner.run(url)


def redis(
    host: Annotated[str, Option(help="Where to listen.")] = "127.0.0.1",
    port: Annotated[int, Option(min=1, max=65535, help="Its port.")] = 6379,
    data_dir: Annotated[
        Path | None,
        Option(help="Where it keeps jobs. Also SDASTAR_DATA_DIR.", show_default="sdastar-data"),
    ] = None,
) -> None:
    """Run the embedded Redis alone, on a port. It has no password, so keep that port private."""
    from sdastar.app import supervisor
    from sdastar.app.settings import Settings
    from sdastar.worker import logs

    _export(data_dir=data_dir)
    folder = Settings.load().data_dir
    logs.configure()
    supervisor.serve_redis(folder, host, port)


def _export(**flags: object) -> None:
    """A flag overrides its variable, for this process and its children alike."""
    for name, value in flags.items():
        if value is not None:
            os.environ[f"SDASTAR_{name.upper()}"] = str(value)
