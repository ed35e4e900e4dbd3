"""The parameters of a whole solve. They change how fast it is, never what is true."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SolverParameters:
    """How a solve shares out its time and memory."""

    opening: float = 0.15
    """Seconds on one thread at first, so that an easy problem always gets the same answer."""
    likely_proven: int = 60
    """Up to so many orders a proof is likely, and the prover has its thread to itself."""
    likely_bounded: int = 250
    """The same on one machine with general times, where the bound gains most from more time."""
    scores_to_spare: int = 50
    """But with time for fewer scores of a plan than this, a good plan comes before any bound."""
    grace: float = 0.25
    """Once the gap is small enough, the search goes on for this share of its time so far."""
    confirmation_share: float = 0.12
    """The share of one thread in which the evaluator confirms candidates and reports progress."""
    report_every: float = 0.3
    """The least seconds between two reports of progress."""
    margins: tuple[float, float, float, float] = (0.015, 0.05, 0.12, 0.25)
    """The comparison `padded_times` is the best plan for times that are longer by these shares."""
    spare_margins: tuple[float, ...] = (0.0, 0.02, 0.05, 0.1, 0.2)
    """It also starts more units than need ÷ mean yield, by the best of these shares."""
    comparison_share: float = 0.06
    """The share of the limit for each search of a comparison, on one thread."""
    comparison_per_triple: float = 5e-6
    """After an early proof, such a search takes at most these seconds × the orders cubed."""
    comparisons_begin: float = 0.3
    """The share of the limit after which the comparisons are planned."""
    engine_memory: float = 0.7
    """The share of the memory limit for the prover. The rest is for the problem and the result."""
