"""The parameters of this engine. They change how fast it is, never what is true."""

from dataclasses import dataclass


@dataclass(frozen=True)
class GeneralParameters:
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
    start_ranges: int = 6
    """Each pass divides a range of start quantities into so many."""
    drift_pieces: tuple[int, int] = (40, 8)
    """The pieces of a penalty to an sd of drift: in a book that can be searched, and a larger."""

    deadline_cells: int = 512
    """The most cells in an order's table for the deadline heuristic."""
    first_width: int = 1_000
    widening: int = 3
    """The labels in a layer of the first attempt at a proof, and the factor to the next."""
    beam_factor: int = 3
    """Before each attempt, a pass of width √(this × its width) looks for a better sequence."""
    few_paths: int = 6
    most_paths: int = 5_000
    """The evaluator scores a few sequences at once, and up to the most after the last lattice."""

    most_orders: int = 200
    """Of a larger book, the relaxation takes so many of the orders that are due first."""
    axis_quantile: float = 1.5
    """The relaxation is tightest for deadlines so many sd after the mean end."""
    release_margin: float = 0.4
    """A release lifts the position to so many sd before it. Any closer loses the tails after it."""
    buckets: tuple[int, int] = (4, 400)
    """The envelope's buckets of positions: for each order, and at most."""
    envelope_sds: tuple[float, float] = (4.5, 5.0)
    envelope_size: tuple[int, int] = (400, 6_000)
    """Its reach below and above a position, in sd of all the work; its most points and cells."""
    cells_per_order: tuple[int, int] = (5, 20)
    cells_per_block: int = 2
    few_orders: int = 32
    """The coarse axis's usual and most cells, and those that share a price. Few get twice."""
    finer_axis: int = 96
    """The axis of the bound itself has so many cells to a coarse one."""
    late_share: float = 0.6
    intervals: tuple[int, ...] = (3, 5, 8, 12, 17, 24, 34, 48, 68, 10**6)
    """An order's intervals end where it pays this share of its first rise, after so many blocks."""
    ascents: tuple[int, ...] = (900, 2_000)
    step_sizes: tuple[tuple[float, float], ...] = ((0.2, 0.003), (0.03, 0.001))
    cut_share: float = 0.15
    """Each ascent's rounds; its first and last step as shares of a likely u; a π's share of it."""

    smallest_subset: int = 8
    subset_growth: float = 1.2
    most_tied: int = 8
    """The orders in the first subset, the factor to the next, and how many more a tie may add."""
    guide_delays: tuple[float, ...] = (0.2, 0.4, 0.6, 0.85, 1.2, 1.7, 2.4, 3.5)
    """The delays for which a guide has costs, as multiples of a mean run."""
    likely_proven: int = 28
    guided_widths: tuple[int, int] = (8_000, 24_000)
    """The first width of the subsets' passes, and that for a book of at most so many orders."""
    least_gain: float = 0.5
    """A subset is bounded tightly if that may close this share of the distance."""
    next_gain: float = 0.25
    """A wider round keeps the diagrams that leave room to close this share of the distance."""
    trailing_share: float = 0.12
    """The less promising of the two searches gets only this share of the other's work."""
    early_share: float = 0.7
    """The subsets are the more promising if one holds this share of the best plan's cost."""
    relaxation_strengths: tuple[float, float] = (0.58, 0.85)
    """Or if the relaxation reaches under the first share of it. Above the second, they trail."""

    error_share: float = 0.025
    """The search aims at `options.gap` plus this share of the promised `cost_error`."""
    pruning_margin: float = 0.25
    """A label is pruned if its estimate is within this share of that aim of the best cost."""
    subset_aim: float = 0.5
    """The search on a subset aims at this share of it."""
    last_error_share: float = 0.8
    """Failing that aim, a distance within this share of the promised `cost_error` is accepted."""
    patience: float = 2.5
    last_moment: float = 0.7
    """It is accepted after `patience` times its work so far, or at this share of its time."""
