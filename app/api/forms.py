"""Multipart forms."""

import contextlib
from collections.abc import AsyncIterator

from fastapi import Request
from starlette.datastructures import FormData
from starlette.formparsers import MultiPartException, MultiPartParser

from sdastar.app.api.errors import Refusal


class _Parser(MultiPartParser):
    """Starlette's takes a body that was cut short, and drops its last part without a word."""

    spool_max_size = 0  # uploads stay in memory, where their size is limited: no temp folder
    is_whole = False

    def on_end(self) -> None:
        self.is_whole = True


@contextlib.asynccontextmanager
async def parsed(request: Request, *, max_part_size: int) -> AsyncIterator[FormData]:
    """`max_part_size` limits each field that is not a file."""
    parser = _Parser(
        request.headers,
        request.stream(),
        max_files=100,
        max_fields=500,
        max_part_size=max_part_size,
    )
    try:
        form = await parser.parse()
    except MultiPartException as error:
        raise Refusal(400, "bad_request", error.message) from None
    try:
        if not parser.is_whole:
            detail = "The multipart body lacks its closing boundary, so it may be cut short."
            raise Refusal(400, "bad_request", detail)
        yield form
    finally:
        await form.close()
