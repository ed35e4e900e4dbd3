"""Copies of a problem's parts, for engines that search a simpler problem."""

from typing import Any, TypeVar

from sdastar.schema.base import Part

P = TypeVar("P", bound=Part)


def changed(part: P, **fields: Any) -> P:
    return part.model_copy(update=fields)
