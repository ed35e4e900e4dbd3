"""What the peers need of a problem with normal times and flat penalties."""

from typing import NamedTuple

import numpy as np

from sdastar import Problem
from sdastar.arrays import Floats, Ints
from sdastar.floor.instance import Instance


class Flat(NamedTuple):
    """Per order. `runs` and `setups` are rows of mean and variance."""

    products: Ints
    runs: Floats
    setups: Floats
    deadlines: Floats
    penalties: Floats
    initial: int


def flat(problem: Problem) -> Flat:
    instance = Instance(problem)
    tasks = instance.tasks
    assert not problem.changeovers and not any(task.penalty.rate for task in tasks)
    return Flat(
        np.array([task.product for task in tasks]),
        np.array([instance.run(task.product, task.need).moments for task in tasks]),
        np.array([instance.setups.laws[task.product].moments for task in tasks]),
        np.array([task.penalty.deadline for task in tasks]),
        np.array([task.penalty.most for task in tasks]),
        instance.initial,
    )


def greedy(shop: Flat) -> tuple[list[int], list[int]]:
    """By deadline: the orders that are on time on means, if the others are left out; the others."""
    kept, others, end, set_up = [], [], 0.0, shop.initial
    for order in np.lexsort((shop.products, shop.deadlines)).tolist():
        length = shop.runs[order, 0] + shop.setups[order, 0] * (shop.products[order] != set_up)
        if end + length <= shop.deadlines[order]:
            end, set_up = end + length, shop.products[order]
            kept.append(order)
        else:
            others.append(order)
    return kept, others
