"""The tuning of the bounds. It changes how tight and how fast they are, never what is true."""

from dataclasses import dataclass


@dataclass(frozen=True)
class BoundParameters:
    variance_blocks: int = 160
    variance_items: int = 160_000
    """Under a cutoff, the variance is bounded on so many blocks, and blocks × orders at most."""
    hub_spacing: int = 6
    """In a long group, every so many orders begin a choice hub, of them and all due later."""
    opening_steps: int = 8
    """The steps of the bisection for a network's first multipliers."""
    first_pieces: float = 50
    piece_growth: float = 2.5
    most_pieces: int = 800
    """The pieces of the lot-sizing bound's λ: at first, the factor to the next, and at most."""
    lot_steps: int = 45
    """The steps of ascent with each number of pieces."""
    lot_step_sizes: tuple[float, float] = (0.5, 0.2)
    """The logarithm of the first step's factor: with the first pieces, and with later ones."""
