"""The parameters of this engine. They change how fast it is, never what is true."""

from dataclasses import dataclass


@dataclass(frozen=True)
class GeneralParameters:
    """The exact search for general distributions."""

    resolution: int = 48
    """The evaluator's resolution at which setups and runs are read."""
    cells_per_sd: float = 13.0
    """The first lattice has so many cells to the sd of the time at an early deadline."""
    fewest_points: int = 128
    most_first_points: int = 2048
    most_points: int = 140_000
    """The least and the most points of the first lattice, and the most of any."""
    refinement: float = 4.0
    """Each lattice is at most so many times as fine as the one before."""
    tail_loss: float = 0.004
    first_tails: tuple[float, float] = (1e-7, 3e-5)
    """The first lattice cuts off tails that hold this share of the cost, within these chances."""
    first_merging: float = 0.006
    """On the first lattice, survival functions that differ by this share are merged."""
    load_quantile: float = 1.5
    """The relaxation over load is tightest for deadlines so many sd after the mean end."""
    first_width: int = 1_000
    widening: int = 3
    """The labels in a layer of the first attempt at a proof, and the factor to the next."""
    beam_factor: int = 3
    """Before each attempt, a pass of width √(this × its width) looks for a better sequence."""
    ascents: tuple[int, ...] = (900, 2_000)
    """The rounds of work on the multipliers after the first failed attempts."""
    few_paths: int = 6
    most_paths: int = 5_000
    """The evaluator scores a few sequences at once, and up to the most after the last lattice."""
    most_orders: int = 200
    """Of a larger book, the relaxation takes so many of the orders that are due first."""
    smallest_subset: int = 8
    """The fewest orders in a set of those due first."""
    least_gain: float = 0.5
    """Such a set is bounded tightly if that may close this share of the distance."""
    next_gain: float = 0.25
    """A wider attempt keeps the diagrams that leave room to close this share of the distance."""
    trailing_share: float = 0.12
    """The search on the sets and that on the whole book share the work. Where one is clearly the
    more promising, the other gets only this share of its work."""
    early_share: float = 0.7
    """The sets are the more promising if one of them holds this share of the best plan's cost."""
    relaxation_strengths: tuple[float, float] = (0.58, 0.85)
    """If the relaxation over load reaches less than the first share of that cost, the sets are the
    more promising. If it reaches more than the second, the whole book is."""
    likely_proven: int = 28
    """Up to so many orders, a proof is likely."""
    guided_widths: tuple[int, int] = (8_000, 24_000)
    """The first width of the passes on the sets: in general, and where a proof is likely."""
    error_share: float = 0.025
    """The search aims at `options.gap` plus this share of the promised `cost_error`."""
    pruning_margin: float = 0.25
    """A label is pruned if its estimate is within this share of that aim of the best cost."""
    subset_tolerance: float = 0.5
    """The search on a set of orders aims at this share of it."""
    last_error_share: float = 0.8
    """Failing that aim, a distance within this share of the promised `cost_error` is accepted."""
    patience: float = 2.5
    last_moment: float = 0.7
    """It is accepted after `patience` times its work so far, or at this share of its time."""
