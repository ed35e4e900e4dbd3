"""How finely a book with normal times is stated."""

from dataclasses import dataclass


@dataclass(frozen=True)
class BookParameters:
    most_modes: int = 2_400
    """The start quantities that are told apart at first, over all orders with scrap."""
    modes_per_order: int = 120
    """And for any one order. Beyond that, a mode stands for a range of quantities."""
    parts_per_range: int = 6
    """A range that the best sequence uses is divided into so many."""
