"""The tuning of the enumeration. It changes how fast it is, never what is true."""

from dataclasses import dataclass


@dataclass(frozen=True)
class EnumerationParameters:
    most_orders: int = 16
    most_prefixes: int = 2_000
    """A book is tiny with no more free orders, nor beginnings of sequences on all machines."""
    refinements: int = 4
    """In each round, so many of the cheapest sequences of each chosen set are refined."""
    rounds_per_plan: int = 50
    """The chosen plan is scored after every so many rounds."""
