"""The parameters of this engine. They change how fast it is, never what is true."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ExactParameters:
    """The search on one machine with normal or constant times."""

    cells_per_order: tuple[int, ...] = (16, 30, 70, 200, 600, 1_800)
    """The relaxation's grid in each round. Later rounds keep the last."""
    largest_network: float = 3e8
    """The most cells times arcs, which is what one pass over the network costs."""
    most_orders: int = 1_200
    """In a longer book only so many orders, the earliest due, get a network."""
    most_pairs: int = 400_000
    """Fewer do if they would have more pairs within a product, or more pairs of products."""
    long_book: int = 100
    """Beyond so many orders SDA* seldom ends. Its runs are short, and subsets are solved too."""
    most_searched: int = 260
    """Beyond so many orders there is no SDA*."""
    first_subset: int = 32
    """The subsets are so many of the orders due first, then twice as many, and so on."""
    subset_share: float = 0.2
    """The subsets' share of the time."""
    subset_aim: float = 0.005
    """The proof of a subset aims at this share of the book's gap."""
    first_review: float = 0.25
    """After this share of the time, and whenever that has doubled, a long book's gap is noted."""
    least_gain: float = 0.08
    """The work on its bound ends if the gap has shrunk by less than this share since."""
    first_search: float = 0.012
    """The work of the first round's run of SDA*."""
    search_growth: float = 5.0
    """Each round's run may take so many times the work of the one before."""
    needs_no_beam: int = 20
    """Up to so many orders the first round has no beam search."""
    most_lot_cells: int = 4_000
    """The finest grid of the lot-sizing bound."""
    most_lot_costs: int = 8_000_000
    """And the most cells times orders."""
