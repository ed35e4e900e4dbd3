"""Lower bounds for problems with routings, and proofs of small ones."""

from sdastar.engines.bottleneck.prover import build, warm_up

__all__ = ["build", "warm_up"]
