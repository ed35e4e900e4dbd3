"""Lower bounds and proofs for several machines, and for tiny books of any kind."""

from sdastar.engines.plant.enumeration import enumerate_plans
from sdastar.engines.plant.prover import build, prove
from sdastar.engines.plant.warm import warm_up

__all__ = ["build", "enumerate_plans", "prove", "warm_up"]
