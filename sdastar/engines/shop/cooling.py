"""How a run of annealing changes as it cools: its temperature, its draws and its smoothing."""

import math
import statistics
from typing import NamedTuple

import numpy as np

from sdastar.engines.shop.model import Model
from sdastar.engines.shop.parameters import ShopParameters


class Scale(NamedTuple):
    """A typical run with its setup, and a typical penalty at that much too late."""

    run: float
    penalty: float

    @classmethod
    def of(cls, model: Model) -> "Scale":
        instance = model.instance
        nodes = model.shop.nodes[: model.size]
        counted = np.repeat(model.counted, nodes["end_mode"] - nodes["first_mode"])
        modes = model.shop.modes[: len(counted)][counted]
        run = float((modes["mean"] + modes["setup_mean"]).mean(dtype=float)) or 1.0
        curves = [order.penalty for order in instance.orders if order.penalty.most]
        costs = [c.at(c.deadline + run) or c.amounts[0] for c in curves]
        costs = costs or [cost for cost in modes["setup_cost"].tolist() if cost]
        costs = costs or [run * sum(instance.time_prices) or 1.0]
        return cls(run, statistics.median(costs))


class Run(NamedTuple):
    """Each pair is a value at the run's beginning and at its end."""

    work: float
    heat: float
    temperature: tuple[float, float]
    blocks: tuple[float, float]
    smoothing: tuple[float, float]

    @classmethod
    def of(
        cls,
        parameters: ShopParameters,
        model: Model,
        work: float,
        heat: float,
        penalty: float,
        cost: float,
    ) -> "Run":
        """It is `heat` times as hot as usual for this `penalty`. `cost` is the least so far."""
        first, last = (heat * penalty * share for share in parameters.heat)
        if model.blocks > 1:
            last = min(last, max(parameters.finest * cost, 1e-3 * last))
        elif heat > 1:
            last = first * parameters.constant_cooling
        # A short run cannot afford many draws, and a small shop can afford more.
        ample = (work / (parameters.usual_work * model.count**2)) ** 0.5
        few, many = (min(max(ample * blocks, 1), model.blocks) for blocks in parameters.blocks)
        return cls(work, heat, (first, last), (few, many), parameters.smoothing)


def between(ends: tuple[float, float], share: float) -> float:
    """From the first to the second by equal ratios."""
    return ends[0] * math.pow(ends[1] / ends[0], share)
