"""Puts the API together and runs it."""

import asyncio
import socket
from functools import cache, partial

import uvicorn
from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from sdastar import __version__
from sdastar.app.api import connections, errors, evaluations, health, jobs, page, schema, tables
from sdastar.app.api.fork_server import ForkServer
from sdastar.app.api.middleware import RequestMiddleware
from sdastar.app.api.plants import floor, plans, sources
from sdastar.app.api.service import Service
from sdastar.app.settings import Settings

_DESCRIPTION = """
Plans a factory's orders on its machines for the least expected late penalty, when run and setup
times are uncertain. To try it, post the example of `POST /v1/jobs` with `wait` set to 10.

Errors are RFC 9457 problem details. Expect new fields, codes and enum values in answers.
"""
_CONNECTIONS = 1_000  # besides those of waiting calls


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
    for routes in (jobs, evaluations, tables, sources, plans, floor, health):
        app.include_router(routes.router)
    app.include_router(jobs.plans_router)
    page.install(app)
    errors.install(app)
    app.add_middleware(RequestMiddleware, settings=service.settings)
    generate = app.openapi
    app.openapi = cache(lambda: schema.complete(generate()))  # type: ignore[method-assign]
    return app


class _Server(uvicorn.Server):
    """Uvicorn's, on connections that we accept ourselves."""

    def __init__(self, service: Service, listener: socket.socket) -> None:
        config = uvicorn.Config(
            create_app(service),
            ws="none",
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_graceful_shutdown=5,
        )
        super().__init__(config)
        self._service = service
        self._listener = listener

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets=[])
        settings, state = self._service.settings, self.server_state
        protocol = partial(
            connections.Connection,
            settings.max_stall_seconds,
            config=self.config,
            server_state=state,
            app_state=self.lifespan.state,
        )
        acceptor = connections.Acceptor(_CONNECTIONS + settings.max_waiting, state.connections)
        self._accepting = asyncio.create_task(acceptor.run(self._listener, protocol))
        self._accepting.add_done_callback(lambda _: setattr(self, "should_exit", True))

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._accepting.cancel()
        self._service.waiting.close()  # a waiting caller must still learn its job's id
        await super().shutdown(sockets)


def run(listener: int, fork_server: ForkServer) -> None:
    """Answer on the socket that `sdastar serve` has opened."""
    connections.allow_many()
    _Server(Service(Settings.load(), fork_server), socket.socket(fileno=listener)).run()
