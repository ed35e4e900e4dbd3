"""The paper's notation (4.1), its states (4.2), and the cost of a path (4.4)."""

from typing import NamedTuple

import numpy as np

from sdastar.distributions.arithmetic import Time
from sdastar.distributions.mixture import Mixture
from sdastar.distributions.normal import Normal
from sdastar.engines.paper.parameters import RESOLUTION
from sdastar.evaluation.analytic.machine import MachineEvaluator


class Order(NamedTuple):
    number: int
    product: int
    quantity: int
    deadline: float
    penalty: float

    def expected_penalty(self, time: Time) -> float:
        """The paper's equation 4: the penalty times the chance of shipping late."""
        # Atoms that were too many to keep are read in the order's favour, so that bounds hold.
        doubt = time.grain / 2 if isinstance(time, Mixture) else 0.0
        return self.penalty * float(time.tails(np.array([self.deadline + doubt]))[0][0])


class State(NamedTuple):
    """Time is no part of it. `shipped` has a bit for each order.

    `just_set_up` is what the rule against two setups in a row has to remember.
    """

    inventory: tuple[int, ...]
    setup: int
    shipped: int = 0
    just_set_up: bool = False

    def plus(self, product: int, units: int) -> tuple[int, ...]:
        stock = self.inventory
        return (*stock[:product], stock[product] + units, *stock[product + 1 :])


class Path(NamedTuple):
    """A way to a state. Its cost is the pair of `penalty`, an expectation, and `time`."""

    state: State
    penalty: float
    time: Time
    sequence: tuple[int, ...] = ()
    setups: tuple[int, ...] = ()


class Factory:
    """Products and orders are numbered as in the instance."""

    def __init__(self, evaluator: MachineEvaluator) -> None:
        self.evaluator = evaluator
        machine = evaluator.machine
        arithmetic = evaluator.arithmetic(RESOLUTION)
        self.after, self.general = arithmetic.after, arithmetic.general
        self.run = machine.run
        self.setup_times = machine.setups.times
        self.batches = [int(product.batch_size or 1) for product in machine.products]
        self.orders = [
            Order(
                number, order.product, int(order.need), order.penalty.deadline, order.penalty.most
            )
            for number, order in enumerate(machine.orders)
        ]
        self.by_deadline = [o.number for o in sorted(self.orders, key=lambda o: o.deadline)]
        self.start = Path(State((0,) * len(machine.products), machine.initial), 0.0, Normal(0.0))
        # Whether every time is normal or constant, and so in closed form.
        self.normal = all(
            isinstance(time, Normal)
            for order in self.orders
            for time in (self.run(order.product, 1), self.setup_times[order.product])
        )

    def unshipped(self, state: State) -> list[Order]:
        return [order for order in self.orders if not state.shipped >> order.number & 1]
