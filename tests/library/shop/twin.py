"""The meaning of a plan with routings, one draw at a time. It shares no code with the simulator.

All times are clock times, and work advances by walking through the open hours.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from tests.library import simulation
from tests.library.simulation import draw, pace, penalty, repairs, share, units_time

_SPAN = 40_000


class Outcome(NamedTuple):
    """Per draw. `starts` and `ends` are by operation, and the others by order."""

    cost: np.ndarray
    completions: dict
    late: dict
    starts: dict
    ends: dict


class Hours:
    def __init__(self, data, machine):
        minutes = simulation.Minutes(data, machine, _SPAN).open
        self.spans = [(0, math.inf)]
        if minutes is not None:
            breaks = np.flatnonzero(np.diff(minutes) > 1)
            begins, ends = [minutes[0], *minutes[breaks + 1]], [*(minutes[breaks] + 1), math.inf]
            self.spans = list(zip(begins, ends, strict=True))

    def opening(self, now):
        return next(max(now, begin) for begin, end in self.spans if now < end - 1e-9)

    def after(self, now, work):
        if not work:
            return now
        for begin, end in self.spans:
            if end > now:
                now = max(now, begin)
                if work <= end - now + 1e-9:
                    return now + work
                work -= end - now


def simulate(data, plan, count, seed=0):
    return _Twin(data, plan, count, seed).outcome()


class _Twin:
    def __init__(self, data, plan, count, seed):
        self.data, self.plan, self.count = data, plan, count
        self.rng = np.random.default_rng(seed)
        self.products = {product["id"]: product for product in data["products"]}
        self.orders = {order["id"]: order for order in data["orders"]}
        self.machines = {machine["id"]: machine for machine in data["machines"]}
        self.hours = {name: Hours(data, machine) for name, machine in self.machines.items()}
        self.paces = {name: pace(self.rng, each, count) for name, each in self.machines.items()}
        self.needs, self.certain, self.short = self._needs(), 0.0, {}
        self.lots = {name: self._lot(order) for name, order in self.orders.items()}
        self.steps, self.routings, self.busy = {}, {}, {}
        for order in self.orders.values():
            self._add(order)
        for machine in self.machines.values():
            self._walk(machine)

    def _needs(self):
        stock = {name: product.get("stock", 0) for name, product in self.products.items()}
        needs = {}
        for order in sorted(
            self.orders.values(), key=lambda o: (o.get("deadline", math.inf), o["id"])
        ):
            need = max(order["quantity"] - order.get("completed", 0), 0)
            used = min(need, stock[order["product"]])
            stock[order["product"]] -= used
            needs[order["id"]] = need - used
        return needs

    def _lot(self, order):
        need, product = self.needs[order["id"]], self.products[order["product"]]
        batch, scrap = product.get("batch_size") or 1, product.get("yield")
        if not (need and scrap and scrap.get("found", "after_run") == "after_run"):
            return math.ceil(need / batch) * batch
        usual = math.ceil(math.ceil(math.ceil(need / scrap["mean"] - 1e-9) / batch) * batch)
        started = self.plan.get("start_quantities", {}).get(order["id"], usual)
        self.short[order["id"]] = (
            self.rng.binomial(started, share(self.rng, scrap, self.count)) < need
        )
        self.certain += scrap.get("extra_unit_cost", 0) * (started - need)
        return started

    def _add(self, order):
        product, done = self.products[order["product"]], order.get("completed", 0)
        routing = order.get("operations") or product.get("operations")
        scrap = product.get("yield", {})
        good = share(self.rng, scrap, self.count) if scrap.get("found") == "while_running" else 1
        self.routings[order["id"]] = own = []
        for place, terms in enumerate(routing or [product]):
            progress = order.get("progress", {})
            passed = max([done, *(progress.get(each["id"], 0) for each in (routing or [])[place:])])
            units = self.lots[order["id"]] - (passed - done)
            if units > 0:
                own.append(f"{order['id']}/{terms['id']}" if routing else order["id"])
                self.steps[own[-1]] = step = {
                    "order": order,
                    "terms": terms,
                    "units": units,
                    "good": good,
                    "kind": (product["id"], terms["id"] if routing else None),
                    "family": terms.get("family") or product.get("family"),
                    "delay": draw(self.rng, terms.get("delay", 0), self.count),
                }
                if terms.get("outside"):
                    step["run"] = self._run(step, terms, {})

    def _run(self, step, terms, machine):
        time = (
            units_time(self.rng, {"run_time": 0} | terms, step["units"], self.count) / step["good"]
        )
        time = time + draw(self.rng, terms.get("fixed_time", 0), self.count)
        time = time * self.paces.get(machine.get("id"), 1)
        return time + (
            repairs(self.rng, machine["breakdowns"], time) if "breakdowns" in machine else 0
        )

    def _initial(self, machine):
        """The kind and family of what it is set up for."""
        if not (product := self.products.get(machine.get("initial_product"))):
            return None, None
        own = [o.get("operations") for o in self.orders.values() if o["product"] == product["id"]]
        for step in (
            []
            if "run_time" in product
            else [s for r in [product["operations"], *own] for s in r or ()]
        ):
            names = [
                each["id"] if isinstance(each, dict) else each for each in step.get("machines", ())
            ]
            if machine["id"] in names:
                return (product["id"], step["id"]), step.get("family") or product.get("family")
        return (product["id"], None), product.get("family")

    def _walk(self, machine):
        """Draws the setups and runs of its list."""
        (kind, family), before, surplus = self._initial(machine), None, {}
        self.busy[machine["id"]] = draw(self.rng, machine.get("busy_for", 0), self.count)
        for name in (name for name in self.plan["sequences"][machine["id"]] if name in self.steps):
            step = self.steps[name]
            product, order = self.products[step["kind"][0]], step["order"]["id"]
            step |= {"machine": machine["id"], "before": before, "setup": np.zeros(self.count)}
            before = name
            if step["kind"][1] is None and order not in self.short:
                batch, need = (
                    product.get("batch_size") or 1,
                    self.needs[order] - surplus.get(product["id"], 0),
                )
                step["units"] = max(math.ceil(need / batch), 0) * batch
                surplus[product["id"]] = step["units"] - need
                if not step["units"]:
                    continue
            entries = [
                e
                for e in step["terms"]["machines"]
                if isinstance(e, dict) and e["id"] == machine["id"]
            ]
            terms = step["terms"] | (entries[0] if entries else {})
            step["run"] = self._run(step, terms, machine)
            if kind != step["kind"]:
                old = kind and {"id": kind[0], "family": family}
                new = terms | {"id": product["id"], "family": step["family"]}
                time, cost = simulation.setup(self.data, machine, old, new)
                step["setup"] = draw(self.rng, time, self.count) * self.paces[machine["id"]]
                self.certain += cost
            kind, family = step["kind"], step["family"]

    def outcome(self):
        self.released = {
            name: order.get("release", 0)
            + draw(self.rng, order.get("release_delay", 0), self.count)
            for name, order in self.orders.items()
        }
        draws = range(self.count)
        times = {name: np.array([self._times(name, n) for n in draws]) for name in self.steps}
        completions = {
            name: np.array([self._complete(name, n) for n in draws]) for name in self.orders
        }
        cost, late = np.full(self.count, self.certain), {}
        prices = {"setup": 0, "flow": 0} | self.data.get("time_cost", {})
        cost += prices["setup"] * sum(step.get("setup", 0) for step in self.steps.values())
        cost += prices["flow"] * sum(completions.values())
        for name, order in self.orders.items():
            short = self.short.get(name, np.zeros(self.count, bool))
            lateness = completions[name] - order.get("deadline", math.inf)
            late[name] = short | (lateness > 1e-9)
            if "deadline" in order:
                paid, if_short = (penalty(self.data, order, t) for t in (lateness, 7 * 1440))
                cost += np.where(short, np.maximum(paid, if_short), paid)
        starts, ends = ({name: own[:, n] for name, own in times.items()} for n in range(2))
        return Outcome(cost, completions, late, starts, ends)

    def _complete(self, order, n):
        own = self.routings[order]
        return self._times(own[-1], n)[1] + self.steps[own[-1]]["delay"][n] if own else 0.0

    @functools.cache  # noqa: B019
    def _times(self, name, n):
        """When its run first advances, and when it ends."""
        step = self.steps[name]
        order, own = step["order"], self.routings[step["order"]["id"]]
        earlier = self.steps[own[own.index(name) - 1]] if own.index(name) else None
        if earlier:
            began, ended = self._times(own[own.index(name) - 1], n)
            ready = all_there = ended + earlier["delay"][n]
        else:
            components = (self._complete(each, n) for each in order.get("after", ()))
            ready = max([self.released[order["id"]][n], *components])
        if "machine" not in step:
            return ready, ready + step["run"][n]
        hours = self.hours[step["machine"]]
        busy = hours.after(0, self.busy[step["machine"]][n])
        free = self._times(step["before"], n)[1] if step["before"] else busy
        if "run" not in step:
            return free, free
        run, held = step["run"][n], 0
        if earlier and "machine" in earlier and (lot := earlier["terms"].get("transfer_quantity")):
            made = min(1, max(0, lot - (step["units"] - earlier["units"])) / earlier["units"])
            ready = self.hours[earlier["machine"]].after(began, made * earlier["run"][n])
            ready += earlier["delay"][n]
            held = hours.after(all_there, min(1, lot / step["units"]) * run)
        start = hours.opening(max(hours.after(free, step["setup"][n]), ready))
        return start, max(hours.after(start, run), held)
