"""The parameters of the local search. Those that kernels read are constants of their modules."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Annealing:
    """Each run of annealing draws its length and its heat from these ranges."""

    sweeps: tuple[float, float]
    """Its length, in tries of every order at every place."""
    heat: tuple[float, float]
    """Its first temperature, relative to that which the book's penalties suggest."""
    first_heat: float
    """The same for the runs that grow from the first plan."""
    cooling: float
    """Its last temperature, relative to its first."""
    finest: float
    """Its last temperature is at most this share of the mean cost of an order."""
    waste_price: float
    """At first, the time of one run that is lost to setups costs this share of a penalty."""
    setback: float
    """To leave a local optimum, the next run may start from a result worse by about this share."""


@dataclass(frozen=True)
class MoveWeights:
    """How often each move is drawn where it applies to all orders. Reordering has the weight 1."""

    reject: float = 0.07
    rescue: float = 0.4
    transfer: float = 1.2
    cross: float = 0.5
    cross_with_setups: float = 0.1
    move_product: float = 0.03
    move_tool: float = 0.3
    change_quantity: float = 0.4
    put_back: float = 0.3


@dataclass(frozen=True)
class LocalSearchParameters:
    weights: MoveWeights = MoveWeights()
    jumps: Annealing = Annealing((12, 90), (0.7, 3), 1, 0.04, 0.1, 0.15, 0.01)
    """Flat penalties give many deep local optima, which want long runs."""
    charges: Annealing = Annealing((5, 40), (0.5, 2.5), 0.5, 0.03, 0.1, 0.08, 0.01)
    """Where setups or time cost money too, their small amounts need shorter and colder runs."""
    growth: Annealing = Annealing((3, 12), (0.3, 3), 1, 0.003, 0.05, 0.3, 0.002)
    """Under growing penalties alone, plans differ finely. They want short runs that end cold."""
    changeovers: Annealing = Annealing((20, 100), (0.15, 0.8), 1, 0.1, 0.05, 1.5, 0.002)
    """With setups as well, a steady low heat is best."""
    waste: tuple[float, float] = (0.6, 3)
    """Each run draws its price of lost time from this range, relative to the usual one."""
    windows: tuple[float, float] = (18, 60)
    """The range of the number of orders in a window that is annealed alone, on one machine."""
    last_run: float = 0.75
    """The share of the time left for the last run of a large plan. Windows get the rest."""
    loosened: float = 0.4
    discount: tuple[float, float] = (0.02, 0.6)
    """From a previous plan, this share of the runs charges only such a share of the change cost."""
    evaluated_within: float = 0.03
    """Where costs are estimates, the evaluator scores a plan within this share of the best."""
    evaluation_share: float = 0.15
    """The most that those scores may add to the work."""


@dataclass(frozen=True)
class DescentParameters:
    """The iterated descents for certain times and weighted tardiness."""

    most_jobs: int = 1_000
    """The table of setups grows with the square of this."""
    most_shared_jobs: int = 500
    most_machines: int = 12
    """On more, a short search ends before its first descent does, and annealing does better."""
    most_cells: int = 500
    """On several machines, the longest run is at most so many times a divisor of all runs."""
    nearest: int = 24
    """A job is tried before so many of its quickest successors."""
    leeway: float = 1.5
    """A trade may add so many mean setup times."""
    heat: float = 0.04
    """A worse result is kept if a delay of about so many mean setup times would cost as much."""
    run_share: float = 0.01
    """Without setups, this share of the mean run stands in for them."""
    patience: float = 2
    """A descent ends after so many kicks for each job without a new best."""
    shaken: float = 0.5
    """Descents mostly make the same jobs late, so this share first runs with random rates."""
    population: int = 10
    lifetime: int = 50
    """So many lists are crossed, until so many results in a row were no new best."""
    alike: float = 0.15
    """Two lists are alike if no more than this share of their jobs have another successor."""
