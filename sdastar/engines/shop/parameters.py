"""The parameters of the search for shops."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Rule:
    """A setting of the dispatching rule. The first two are in typical runs."""

    look_ahead: float
    """Slack of this much divides an order's priority by e."""
    patience: float
    """So does losing this much of the machine's time."""
    lead: float
    """An order is expected to take so many times the work that it has left."""
    hopeless: float
    """With less time left than so many times that work, its flat penalty is written off."""


@dataclass(frozen=True)
class ShopParameters:
    rules: tuple[Rule, ...] = (Rule(6, 0.3, 2, 1), Rule(15, 0.25, 2, 1.1), Rule(2, 0.5, 2, 1))
    """The first plan is the best that these give. Only the first is tried before the search."""
    most_blocks: int = 64
    """Each time has a pool of at most so many blocks of draws."""
    most_draws: int = 2**23
    """The pools are smaller if all runs together would have more draws than this."""
    most_modes: int = 60_000
    """With more pairs of an operation and a machine, each operation keeps a share of its own."""
    lot_nodes: int = 240
    """An order may have 1 + so many ÷ the nodes of all that may be split as lots, at least 2."""
    most_lots: int = 12
    """And no more than this."""
    lot_cost: float = 0.02
    """A further lot must save this share of a typical penalty at one run late."""
    contention: float = 0.01
    """Crews are played in turn, not by their mean waits, if those take this share of the work."""
    queue_work: float = 1e-5
    """And if a run has at least this much work, ÷ the square of the number of nodes."""
    short_delay: float = 0.05
    """A delay of at most this share of a working day is taken to pass in working time."""
    judged_nodes: int = 2**16
    """A plan is judged on so many blocks of draws times its nodes, within limits."""

    heat: tuple[float, float] = (0.06, 0.005)
    """A run's first and last temperature, as shares of a typical penalty at one run late."""
    finest: float = 0.003
    """With uncertain times, the last temperature is at most this share of the best cost."""
    variety: tuple[float, float] = (0.5, 3.0)
    """Once runs are long enough, each is hotter by a factor that is drawn from this range."""
    constant_variety: tuple[float, float] = (3.0, 30.0)
    """The same with constant times, where costs are more rugged."""
    flow: tuple[float, float] = (0.3, 0.05)
    """Ending an order one run sooner gains this share of the temperature, at first and last."""
    blocks: tuple[float, float] = (2, 16)
    """The blocks of draws at a run's beginning and end, for a run of `usual_moves`."""
    smoothing: tuple[float, float] = (3.0, 1.0)
    """The width of the ramp that stands for a jump, in sd of the order's end, likewise."""
    renewal: float = 0.003
    """The work after which the draws are renewed, unless that would take too much of it."""
    caution: float = 0.5
    """A move is given up once it is too dear by so many standard errors."""
    hope: float = 2.0
    """It is also given up if later orders would have to save so many times the temperature."""
    on_path: float = 0.8
    """The share of the moves that take their node from a longest path."""
    loose_on_path: float = 0.35
    """The same without routings, where room on other machines counts for more."""
    odds: tuple[float, ...] = (25, 8, 8, 15, 10, 6, 5, 6, 20, 6, 3, 12, 5, 3, 8, 4, 10, 8)
    """How often each kind of move is tried, in the order in which `moves` lists the kinds."""
    usual_work: float = 6e-5
    """The work of a run that is long enough, ÷ the square of the number of nodes."""
    constant_work: float = 0.4
    """With constant times, runs are shorter by this factor, and so more."""
    constant_cooling: float = 0.2
    """And their last temperature is this share of their first."""
    shortest_work: float = 1.5e-4
    """The work of the first run, ÷ the number of nodes."""
