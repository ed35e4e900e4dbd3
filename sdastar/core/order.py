"""An order, with its names turned into numbers."""

from typing import NamedTuple

from sdastar.core.penalties import PenaltyCurve
from sdastar.core.scrap import Scrap
from sdastar.distributions.base import Distribution


class Order(NamedTuple):
    """Its times are clock times.

    With several machines or any routing, `from_stock` units of opening stock are already taken off
    `need`. Otherwise the sequence decides who gets the stock. `components` are the orders that it
    waits for.

    """

    product: int
    need: float
    release: float
    penalty: PenaltyCurve
    scrap: Scrap | None
    from_stock: float
    operations: range
    components: tuple[int, ...]
    release_delay: Distribution
