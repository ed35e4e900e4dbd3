"""An order, with its names turned into numbers."""

from typing import NamedTuple

from sdastar.core.penalties import PenaltyCurve
from sdastar.core.scrap import Scrap


class Order(NamedTuple):
    """Its times are clock times.

    With several machines, `from_stock` units of opening stock are already taken off `need`. With
    one, the sequence decides who gets the stock.
    """

    product: int
    need: float
    release: float
    penalty: PenaltyCurve
    scrap: Scrap | None
    from_stock: float
