"""The parameters of this engine. They change how fast it is, never what is true."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PlantParameters:
    enumerated_orders: int = 12
    """Up to so many free orders, enumeration takes over where the relaxation leaves a gap."""
    large_share: float = 0.6
    """The share of the limit after which a book too large for a proof begins no further bound."""
    resolution: int = 48
    """The evaluator's resolution at which lower normals are fitted."""
    start_ranges: int = 4
    """The relaxation divides an order's start quantities into at most so many ranges."""
    drift_pieces: tuple[int, int] = (12, 3)
    """The pieces of a penalty to an sd of drift: where a proof is tried, and in a larger book."""
    most_modes: int = 6_000
    """The relaxation of a large book has no more pairs of an order and a machine than this."""
    most_groups: int = 400
    """Nor has it more products on one machine."""
    most_checked_groups: int = 80
    """With more groups on a machine, its setups are taken to have shortcuts."""
    most_paired_groups: int = 32
    most_paired_modes: int = 128
    """Beyond these, a value function joins its groups, or a group's modes, through one hub."""
    least_promise: float = 0.05
    """A large book's relaxation is solved only if it could close this share of the gap."""
    ascent_cells: tuple[float, ...] = (40, 160)
    """The cells to a typical run, for each grid on which the multipliers ascend in turn."""
    first_grid: tuple[float, int] = (24, 24)
    """The same for SDA*'s heuristic, with its levels of variance."""
    last_grid: tuple[float, int] = (48, 64)
    """And once the first width has proven too narrow."""
    step_sizes: tuple[float, float] = (0.1, 0.03)
    """The first step of an ascent: from a guess, and from the multipliers of a coarser grid."""
    ascent_steps: int = 30
    """The multipliers' ascent is judged after every so many steps."""
    least_ascent: float = 0.02
    """It ends once those have closed less than this share of the gap."""
    most_states: int = 12_000_000
    """The most states in the value functions of all machines together."""
    column_rounds: int = 60
    """The most rounds of column generation at one width."""
    columns_per_search: int = 60
    columns_per_order: int = 12
    most_columns: int = 100_000
    """The sequences that each search adds, that the master problem gets, and the partition."""
    least_gain: float = 0.003
    """Column generation ends when it promises less than this share of the gap."""
    own_steps: int = 6
    tune_every: int = 5
    """Steps of ascent on a machine's own multipliers, after every so many rounds."""
    first_width: int = 600
    widening: int = 6
    most_width: int = 256_000
    """The labels that a layer of SDA* keeps: at first, the factor to the next try, and at most."""

    smallest_subset: int = 4
    """The orders in the first subset of those that are due first."""
    subset_promise: float = 0.1
    """A subset is bounded only if that could close this share of the gap."""
    subset_slack: float = 0.15
    """Its bound is close enough within this share of the gap that its least cost would leave."""
    cells_per_sd: float = 9.0
    """As for one machine, on a subset's first lattices."""
    subset_widths: tuple[int, int] = (100, 4)
    """The labels that a layer keeps in a subset's first passes, and the factor to wider ones."""
    settled_gain: float = 0.02
    """They have settled once a step promises less than this share of the subset's cost."""
    trailing_share: float = 0.15
    """Of the two bounds for skewed times, the lower gets only this share of the other's work."""
