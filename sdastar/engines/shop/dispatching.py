"""A first plan by the rule of apparent tardiness cost with setups, on mean times.

Whenever a machine comes free, it takes the node whose order has the highest priority:

    log(penalty ÷ work left) − slack ÷ look-ahead − time lost ÷ patience.

Time is lost to the setup, to waiting for the parts, and to being slower than another machine. This
keeps machines busy and setups few, which the search is slow to achieve in a large shop. The rule
knows no tools, crews, lots or fixed operations, and gives all machines the commonest calendar.
"""

from collections import Counter

import numpy as np

from sdastar.arrays import Floats, Ints
from sdastar.core.plan import Plan
from sdastar.engines.shared.loading import deadlines
from sdastar.engines.shop.cooling import Scale
from sdastar.engines.shop.model import Model
from sdastar.engines.shop.parameters import Rule
from sdastar.engines.tasks import Working

_WORK_PER_STEP, _WORK_PER_ORDER, _STEPS_A_SLICE = 4e-5, 4e-8, 64


class Dispatcher:
    def __init__(self, model: Model) -> None:
        self._model, instance, shop = model, model.instance, model.shop
        nodes, modes, self._scale = shop.nodes[: model.size], shop.modes, Scale.of(model)
        usual = Counter(machine.calendars for machine in instance.machines).most_common(1)[0][0]
        self._pace = [
            usual.open_share / machine.calendars.open_share for machine in instance.machines
        ]
        self._mode_on = np.full((len(instance.machines) + 1, model.size + 1), -1, np.int32)
        for (node, machine), mode in model.mode_of.items():
            self._mode_on[machine, node] = mode
        self._outside = self._mode_on[-1] >= 0
        self._quickest = np.minimum.reduceat(
            modes["mean"][: len(model.mode_of)], nodes["first_mode"].astype(int)
        )
        self._quickest[self._outside[:-1]] *= usual.open_share
        ahead = np.append(
            np.cumsum((self._quickest + nodes["mean_delay"])[::-1], dtype=float)[::-1], 0.0
        )
        self._left = ahead[:-1] - ahead[shop.orders["end_node"][nodes["order"]]] + 1e-9
        due = np.array(deadlines(instance))[[work.order for work in model.work]]
        calendar = usual.covering(float(self._left.sum()), float(shop.orders["release"].max()))
        self._due, self._releases = (
            calendar.working(due),
            calendar.working(shop.orders["release"].astype(float)),
        )
        curves = [instance.orders[work.order].penalty for work in model.work]
        self._growing = (
            np.array([curve.rate for curve in curves]) * self._scale.run / usual.open_share
        )
        self._flat = np.array([sum(curve.amounts) for curve in curves])
        # A component may have no penalty of its own.
        self._growing[(due < [curve.deadline for curve in curves])] += self._scale.penalty

    def plan(self, rule: Rule) -> Working[Plan]:
        model, shop = self._model, self._model.shop
        machines = model.instance.machines
        free, last = (
            [machine.busy.mean for machine in machines],
            list(range(len(model.mode_of), len(shop.modes))),
        )
        # Each order's next node and when its parts come; `model.size` while it has none to offer.
        self._next, self._arrival = np.full(len(model.work), model.size), self._releases.copy()
        # Later lots never begin, and nothing waits for them.
        used = model.counted | shop.nodes["joins_lots"][: model.size]
        self._waiting = [
            int(used[sources].sum()) if is_used else -1
            for is_used, sources in zip(used, model.sources, strict=True)
        ]
        for node in [node for node, count in enumerate(self._waiting) if not count]:
            self._begin(node)
        sequences, idle, steps = [list[int]() for _ in machines], set[int](), 0
        while len(idle) < len(machines):
            machine = min(set(range(len(machines))) - idle, key=free.__getitem__)
            orders = np.flatnonzero(self._mode_on[machine, self._next] >= 0)
            if not len(orders):
                idle.add(machine)
            elif (soonest := self._arrival[orders].min()) > free[machine] + self._scale.run / 2:
                # Another machine may send it something sooner.
                others = (t for m, t in enumerate(free) if t > free[machine] and m not in idle)
                free[machine] = min([*others, soonest])
            else:
                node, free[machine] = self._take(
                    rule, machine, orders, free[machine], last[machine]
                )
                sequences[machine].append(model.operations[node])
                last[machine] = model.mode_of[node, machine]
                idle.clear()
            if not (steps := steps + 1) % _STEPS_A_SLICE:
                yield _STEPS_A_SLICE * (_WORK_PER_STEP + _WORK_PER_ORDER * len(model.work))
        return Plan.of(sequences)

    def _take(
        self, rule: Rule, machine: int, orders: Ints, now: float, last: int
    ) -> tuple[int, float]:
        """The node of the highest priority, and when it ends."""
        nodes, typical = self._next[orders], self._scale.run
        modes = self._model.shop.modes[self._mode_on[machine, nodes]]
        pace, left = self._pace[machine], self._left[nodes]
        start = np.maximum(now + pace * self._setups(last, modes), self._arrival[orders])
        end, time_left = start + pace * modes["mean"], self._due[orders] - now
        at_stake = self._growing[orders] + self._flat[orders] * (time_left >= rule.hopeless * left)
        slack = np.maximum(time_left - rule.lead * left, 0.0)
        lost = end - now - self._quickest[nodes]
        priority = (
            np.log(at_stake / left + 1e-30)
            - (slack / rule.look_ahead + lost / rule.patience) / typical
        )
        best = int(priority.argmax())
        self._finish(int(nodes[best]), float(start[best]), float(end[best]))
        return int(nodes[best]), float(end[best])

    def _setups(self, last: int, modes: np.ndarray) -> Floats:
        shop, old = self._model.shop, self._model.shop.modes[last]
        rules = shop.rule_table[old["row"] + modes["column"]]
        times = np.where(rules, shop.rules["mean"][rules], modes["setup_mean"])
        return np.asarray(times * (modes["state"] != old["state"]))

    def _finish(self, node: int, start: float, end: float) -> None:
        shop, done = self._model.shop, [(node, start, end)]
        for node, start, end in done:
            record = shop.nodes[node]
            self._next[record["order"]] = self._model.size
            leaves = end if record["head"] < 0 else start + record["head"] * (end - start)
            for follower in shop.neighbours[record["end_source"] : record["end_follower"]].tolist():
                order = shop.nodes["order"][follower]
                self._arrival[order] = max(self._arrival[order], leaves + record["mean_delay"])
                self._waiting[follower] -= 1
                if self._waiting[follower]:
                    continue
                self._next[order] = follower
                if self._outside[follower]:
                    done.append(
                        (
                            follower,
                            self._arrival[order],
                            self._arrival[order] + self._quickest[follower],
                        )
                    )

    def _begin(self, node: int) -> None:
        order = self._model.shop.nodes["order"][node]
        self._next[order] = node
        if self._outside[node]:
            self._finish(node, self._arrival[order], self._arrival[order] + self._quickest[node])
