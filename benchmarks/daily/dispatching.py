"""The peer without a plan: whenever a machine comes free, it takes the most urgent waiting order.

The rule is apparent tardiness cost with setups. An operation's priority is
weight ÷ work × exp(−slack ÷ (look_ahead × mean run)) × exp(−setup_weight × setup ÷ mean setup).
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

from benchmarks.daily.floor import Floor, Machine, Task


class Rule(NamedTuple):
    look_ahead: float = 3
    setup_weight: float = 1
    allowance: float = 1.5
    """An order is expected to take so many times the work that it has left."""
    when_late: float = 0.5
    """The share of its flat penalty that still counts once it cannot be on time."""
    whole_order: bool = True
    """Whether its weight is spread over all that work, or over this operation's alone."""

    def plan(self, floor: Floor) -> None:
        """It looks at the floor only when a machine asks."""

    def next_task(self, floor: Floor, machine: Machine) -> Task | None:
        def log_priority(task: Task) -> float:
            order, step = task
            left = sum(map(order.mean, range(step, len(order.product.steps))))
            time = order.deadline - floor.now
            weight = order.flat * (1 if time > left else self.when_late)
            weight += order.per_minute * plant.day
            slack = max(time - self.allowance * left, 0)
            return (
                math.log(weight / (left if self.whole_order else order.mean(step)))
                - slack / (self.look_ahead * plant.run)
                - self.setup_weight * machine.setup_for(task) / plant.setup
            )

        plant = floor.plant
        return max(floor.waiting[machine.group].values(), key=log_priority, default=None)


_SETTINGS: dict[str, tuple[float, ...]] = {
    "look_ahead": (0.5, 1, 2, 3, 5, 10),
    "setup_weight": (0.25, 0.5, 1, 2, 4, 8),
    "allowance": (1, 1.5, 2.2, 3),
    "when_late": (0.1, 0.5, 1),
    "whole_order": (True, False),
}


def tuned(penalty: Callable[[Rule], float]) -> Rule:
    """Changes one setting at a time, for as long as that lowers the penalty."""
    penalty = functools.cache(penalty)
    best, before = Rule(), None
    while best != before:
        before = best
        for name, values in _SETTINGS.items():
            best = min([best, *(best._replace(**{name: v}) for v in values)], key=penalty)  # type: ignore[arg-type]
    return best
