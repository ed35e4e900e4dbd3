"""What the peers need of a problem with normal times and flat penalties."""

from typing import NamedTuple

import numpy as np

from sdastar import Problem
from sdastar.arrays import Flags, Floats, Ints
from sdastar.core.instance import Instance

# For each machine, the numbers of its orders from first to last.
Sequences = list[list[int]]


class Flat(NamedTuple):
    """`runs` and `setups` go by machine and order, and hold a mean and a variance.

    `allowed` goes by machine and order too, `initial` by machine, and the others by order.
    """

    products: Ints
    runs: Floats
    setups: Floats
    allowed: Flags
    deadlines: Floats
    penalties: Floats
    initial: Ints

    def length(self, machine: int, set_up: int, order: int) -> float:
        """The mean time of an order on a machine that is set up for a product."""
        setup = self.setups[machine, order, 0] if self.products[order] != set_up else 0.0
        return float(setup + self.runs[machine, order, 0])


def flat(problem: Problem, padding: float = 0.0) -> Flat:
    """Every mean is lengthened by the share `padding`."""
    instance = Instance(problem)
    machines, orders = instance.machines, instance.orders
    beyond = [order.penalty.rate or order.release for order in orders]
    beyond += [operation.tool is not None for operation in instance.operations]
    if problem.changeovers or any(beyond):
        raise SystemExit("The peers know no changeovers, growing penalties, releases or tools.")
    runs = [[m.run(order.product, order.need).moments for order in orders] for m in machines]
    setups = [[m.setups.times[order.product].moments for order in orders] for m in machines]
    return Flat(
        np.array([order.product for order in orders]),
        np.array(runs) * (1 + padding, 1),
        np.array(setups) * (1 + padding, 1),
        np.array([[m.number in each.machines for each in instance.operations] for m in machines]),
        np.array([order.penalty.deadline for order in orders]),
        np.array([order.penalty.most for order in orders]),
        np.array([machine.initial for machine in machines]),
    )


def by_deadline(arrays: Flat, *, give_up: bool = True) -> tuple[Sequences, Sequences]:
    """Each order in turn goes to the machine that ends it first, on means.

    With `give_up`, an order that would be late there goes into the second lists instead.
    """
    kept: Sequences = [[] for _ in arrays.initial]
    others: Sequences = [[] for _ in arrays.initial]
    ends, set_ups = [0.0 for _ in arrays.initial], arrays.initial.tolist()
    for order in np.lexsort((arrays.products, arrays.deadlines)).tolist():
        machines = np.flatnonzero(arrays.allowed[:, order]).tolist()
        end, machine = min((ends[m] + arrays.length(m, set_ups[m], order), m) for m in machines)
        if give_up and end > arrays.deadlines[order]:
            others[machine].append(order)
        else:
            ends[machine], set_ups[machine] = end, arrays.products[order]
            kept[machine].append(order)
    return kept, others


def first_plan(arrays: Flat) -> Sequences:
    """Where every peer starts: by deadline, with the orders that would be late put last."""
    return [kept + others for kept, others in zip(*by_deadline(arrays), strict=True)]
