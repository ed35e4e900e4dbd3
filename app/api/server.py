"""Puts the API together and runs it."""

import contextlib
import resource
import socket
from functools import cache

import uvicorn
from fastapi import FastAPI
from fastapi_offline import FastAPIOffline
from starlette.formparsers import MultiPartParser

from sdastar import __version__
from sdastar.app.api import errors, evaluations, health, jobs, page, schema, tables
from sdastar.app.api.fork_server import ForkServer
from sdastar.app.api.middleware import RequestMiddleware
from sdastar.app.api.service import Service
from sdastar.app.settings import Settings

_DESCRIPTION = """
Plans a factory's orders on its machines for the least expected late penalty, when run and setup
times are uncertain. To try it, post the example of `POST /v1/jobs` with `wait` set to 10.

Errors are RFC 9457 problem details. Expect new fields, codes and enum values in answers.
"""
_OPEN_FILES = 10_240


def create_app(service: Service) -> FastAPI:
    app = FastAPIOffline(
        title="sdastar",
        version=__version__,
        description=_DESCRIPTION,
        lifespan=lambda _: service.running(),
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},  # or the page calls out to the internet
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
        redirect_slashes=False,
    )
    app.state.service = service
    for routes in (jobs, evaluations, tables, health):
        app.include_router(routes.router)
    app.include_router(jobs.plans_router)
    page.install(app)
    errors.install(app)
    app.add_middleware(RequestMiddleware, settings=service.settings)
    generate = app.openapi
    app.openapi = cache(lambda: schema.complete(generate()))  # type: ignore[method-assign]
    return app


def run(listener: int, fork_server: ForkServer) -> None:
    """Answer on the socket that `sdastar serve` has opened."""
    _allow_many_connections()
    service = Service(Settings.load(), fork_server)
    # Uploads stay in memory, where their size is limited, so that no call needs a temp folder.
    MultiPartParser.spool_max_size = service.settings.max_body_size

    class Server(uvicorn.Server):
        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            service.waiting.close()  # a waiting caller must still learn its job's id
            await super().shutdown(sockets)

    config = uvicorn.Config(
        create_app(service),
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=5,
    )
    Server(config).run([socket.socket(fileno=listener)])


def _allow_many_connections() -> None:
    """Some systems start a process with room for 256 files: fewer than calls may wait."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < _OPEN_FILES:
        with contextlib.suppress(ValueError, OSError):
            most = _OPEN_FILES if hard == resource.RLIM_INFINITY else min(_OPEN_FILES, hard)
            resource.setrlimit(resource.RLIMIT_NOFILE, (most, hard))
