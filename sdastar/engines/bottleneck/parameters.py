"""The parameters of this engine. They change how fast it is, never what is true."""

from dataclasses import dataclass


@dataclass(frozen=True)
class BottleneckParameters:
    """The bound for problems with routings, and the proof of small ones."""

    share: float = 0.1
    """The share of the limit for the bound. The local search needs the rest."""
    least_work: float = 0.05
    """But it gets this much, however short the limit is."""
    draws: tuple[int, int] = (512, 16_384)
    """The fewest and the most draws for heads and tails."""
    groups: int = 24
    """So many sets of machines, the busiest, are considered as a bottleneck."""
    bottlenecks: int = 4
    """So many of those are solved at most, each with orders of its own."""
    kept_orders: int = 100
    """The most orders on one bottleneck."""
    steps: int = 24
    """The times at which an order's penalty is sampled, as a function of its end there."""
    searching: float = 0.1
    """The share of a bottleneck's work in which the local search finds SDA* a plan to beat."""
    paying_gain: float = 0.5
    """A bottleneck pays if that plan's cost would close this share of the gap."""
    paying: float = 0.3
    """The share of the limit for SDA* on a bottleneck that pays."""
    drift_share: float = 0.4
    """The share of the limit for SDA* on a problem that is simulated only for its drift."""
    periods: int = 96
    """Hours are priced in so many equal periods, which at most as many deadlines divide further."""
    priced_orders: int = 1_000
    """The most orders that buy hours: those that are due first."""
    resources: int = 128
    """The most tools, crews and sets of machines whose hours have a price: the busiest."""
    price_draws: int = 16_384
    """The draws from which the quantiles of a buyer's run are taken."""
    price_rounds: int = 1_000
    """The most rounds in which the prices change."""
    log_plans: tuple[float, float] = (27.0, 45.0)
    """The logarithm of the most plans for which a proof is tried: with random times, and others."""
    proof_share: float = 0.5
    """The share of the limit for a proof that is not quick, or that leaves out crews and tools."""
    start_choices: int = 3_000
    """A proof is not tried if the orders' start quantities combine in more ways than this."""
    proof_draws: int = 8_192
    """The draws on which the proof branches, and in each further round."""
    rounds: int = 64
    """The most rounds of new draws for the nodes that those leave undecided."""
    tie: float = 0.25
    """A node is not branched to save less than so many standard errors of the best plan's cost."""
