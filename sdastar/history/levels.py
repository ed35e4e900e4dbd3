"""How fast each product runs on each machine, with strength shared between them.

The log of a time per unit is a product's effect, plus a machine's, plus one of the pair. A
product's effect is drawn toward its stated time, its family or the plant.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sdastar.history.forms import Floats
from sdastar.history.pooling import Belief, Peers, combined
from sdastar.history.records import Assignment, grouped

# How far apart levels are taken to be (an sd of logs) until the log shows otherwise.
_APART_FROM_STANDARD, _APART_IN_FAMILY, _APART_IN_PLANT = 0.25, 0.35, 0.7
_APART_BY_MACHINE, _APART_BY_PAIR = 0.2, 0.1
_ROUNDS = 40


class Hint(NamedTuple):
    """What is known of a product apart from the log."""

    family: str | None = None
    standard: float | None = None  # its stated mean time


class Levels:
    def __init__(self, own: dict[Assignment, Belief], hints: Mapping[str, Hint]) -> None:
        self._machines, self._unseen, self._pair_variance = _machine_effects(
            _without_standards(own, hints)
        )
        # What each machine's records say of the product on an average machine.
        self._evidence: dict[str, dict[str, Belief]] = defaultdict(dict)
        for (product, machine), level in own.items():
            self._evidence[product][machine] = Belief(
                level.mean - self._machines[machine].mean, level.variance + self._pair_variance
            )
        pooled = {name: _pooled([*seen.values()]) for name, seen in self._evidence.items()}
        self._products = _ProductPriors(pooled, hints)

    def prior(self, product: str, machine: str) -> tuple[Belief | None, str | None]:
        """The level before the product's records on this machine, and where it comes from."""
        prior, source = self._products.of(product)
        seen = self._evidence.get(product, {})
        if elsewhere := [level for name, level in seen.items() if name != machine]:
            prior, source = _pooled(elsewhere + ([prior] if prior else [])), "its other machines"
        if prior is None:
            return None, None
        effect = self._machines.get(machine, self._unseen)
        variance = prior.variance + effect.variance + self._pair_variance
        return Belief(prior.mean + effect.mean, variance), source


def _pooled(beliefs: list[Belief]) -> Belief:
    pooled = beliefs[0]
    for belief in beliefs[1:]:
        pooled = combined(pooled, belief)
    return pooled


def _without_standards(
    own: dict[Assignment, Belief], hints: Mapping[str, Hint]
) -> dict[Assignment, Belief]:
    """A machine that makes the products with long stated times is not therefore slow."""
    stated = {key: math.log(time) for key in own if (time := hints.get(key[0], Hint()).standard)}
    mean = sum(stated.values()) / max(len(stated), 1)
    return {
        key: it._replace(mean=it.mean - stated.get(key, mean) + mean) for key, it in own.items()
    }


def _machine_effects(own: dict[Assignment, Belief]) -> tuple[dict[str, Belief], Belief, float]:
    """Each machine's effect, that of a machine with no records, and the variance of a pair's.

    Expectation-maximisation for the two-way random-effects model, with product effects
    integrated out.
    """
    names = list(dict.fromkeys(machine for _, machine in own))
    if len(names) == 1:
        return {names[0]: Belief(0, 0)}, Belief(0, 0), 0.0
    product = np.unique([key[0] for key in own], return_inverse=True)[1]
    machine = np.array([names.index(key[1]) for key in own])
    levels, noise = np.array(list(own.values())).T
    levels -= levels.mean()
    by_product, by_machine, by_pair = _APART_IN_PLANT**2, _APART_BY_MACHINE**2, _APART_BY_PAIR**2
    shares = np.zeros((product.max() + 1, len(names)))
    for _ in range(_ROUNDS):
        weights = 1 / (noise + by_pair)
        precision = np.bincount(product, weights) + 1 / by_product
        shares[product, machine] = weights / precision[product]
        coupling = shares.T @ (shares * precision[:, None])
        cov = np.linalg.inv(np.diag(np.bincount(machine, weights) + 1 / by_machine) - coupling)
        means = np.bincount(product, weights * levels) / precision
        effects = cov @ np.bincount(machine, weights * (levels - means[product]))
        products = means - shares @ effects
        cross = shares @ cov
        product_errors = 1 / precision + (shares * cross).sum(axis=1)
        errors = product_errors[product] + np.diag(cov)[machine] - 2 * cross[product, machine]
        pull = by_pair * weights
        residuals = levels - products[product] - effects[machine]
        by_pair = _mean(pull**2 * (residuals**2 + errors) + pull * noise, _APART_BY_PAIR)
        by_machine = _mean(effects**2 + np.diag(cov), _APART_BY_MACHINE)
        by_product = _mean(products**2 + product_errors, _APART_IN_PLANT)
    # Only differences between machines matter, so the error that all share is left out.
    errors = np.diag(cov) - 2 * cov.mean(axis=0) + cov.mean()
    found = {name: Belief(effects[at], errors[at]) for at, name in enumerate(names)}
    return found, Belief(0, by_machine), by_pair


def _mean(squares: Floats, assumed_sd: float) -> float:
    """A variance, to which the assumption counts as one observation."""
    return float((squares.sum() + assumed_sd**2) / (len(squares) + 1))


class _ProductPriors:
    """A product's level before its own records: from its stated time, family or the plant."""

    def __init__(self, levels: dict[str, Belief], hints: Mapping[str, Hint]) -> None:
        self.hints = hints
        overruns = {  # how far the log is from the stated times
            name: Belief(level.mean - math.log(standard), level.variance)
            for name, level in levels.items()
            if (standard := hints.get(name, Hint()).standard)
        }
        self.overruns = Peers(overruns, _APART_FROM_STANDARD)
        self.families = {
            family: Peers({name: levels[name] for name in names}, _APART_IN_FAMILY)
            for family, names in grouped(levels, lambda n: hints.get(n, Hint()).family).items()
            if family
        }
        self.plant = Peers(levels, _APART_IN_PLANT)

    def of(self, name: str) -> tuple[Belief | None, str | None]:
        family, standard = self.hints.get(name, Hint())
        if standard:
            overrun = self.overruns.prior(name) or Belief(0, 2 * _APART_FROM_STANDARD**2)
            return Belief(math.log(standard) + overrun.mean, overrun.variance), "its stated time"
        if family in self.families and (prior := self.families[family].prior(name)):
            return prior, "its family"
        prior = self.plant.prior(name)
        return prior, prior and "the other products"
