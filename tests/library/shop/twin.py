"""The meaning of a plan in a shop, one draw at a time. It shares no code with the simulator.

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
    """When all these machines and crews are open."""

    def __init__(self, data, *owners):
        each = [simulation.Minutes(data, own, _SPAN).open for own in owners if own.get("calendar")]
        self.spans = [(0, math.inf)]
        if each:
            minutes = functools.reduce(np.intersect1d, each)
            breaks = np.flatnonzero(np.diff(minutes) > 1)
            begins, ends = minutes[[0, *breaks + 1]].tolist(), (minutes[breaks] + 1).tolist()
            self.spans = list(zip(begins, [*ends, math.inf], strict=True))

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
    """The plan has a list for each moving tool that is used."""
    return _Twin(data, plan, count, seed).outcome()


def home(data, tool):
    """The machine that has the tool at time 0, if any."""
    mounted = (each["id"] for each in data["machines"] if _initial(data, each)[2] == tool["id"])
    return tool.get("machine") or next(mounted, None)


def _initial(data, machine):
    """The kind, family and tool of what it is set up for."""
    product = next((p for p in data["products"] if p["id"] == machine.get("initial_product")), None)
    if not product:
        return None, None, None
    own = [o.get("operations") for o in data["orders"] if o["product"] == product["id"]]
    routings = [] if "run_time" in product else [product["operations"], *own]
    for step in (step for routing in routings for step in routing or ()):
        names = [it["id"] if isinstance(it, dict) else it for it in step.get("machines", ())]
        if machine["id"] in names:
            family = step.get("family") or product.get("family")
            return (product["id"], step["id"]), family, step.get("tool")
    return (product["id"], None), product.get("family"), product.get("tool")


class _Twin:
    """Draws all times, and works out what holds in every draw: units, setups and moves."""

    def __init__(self, data, plan, count, seed):
        self.data, self.plan, self.count = data, plan, count
        self.rng = np.random.default_rng(seed)
        self.products, self.orders, self.machines, self.tools, self.crews = (
            {each["id"]: each for each in data.get(key, ())}
            for key in ("products", "orders", "machines", "tools", "crews")
        )
        self.hours = {
            (name, work): Hours(data, machine, self.crews.get(machine.get(f"{work}_crew"), {}))
            for name, machine in self.machines.items()
            for work in ("own", "setup", "run")
        }
        self.paces = {name: pace(self.rng, each, count) for name, each in self.machines.items()}
        self.needs, self.certain, self.short = self._needs(), 0.0, {}
        self.steps, self.lasts, self.busy, self.released = {}, {}, {}, {}
        for order in self.orders.values():
            self._add(order)
        for machine in self.machines.values():
            self._list(machine)
        for tool in self.tools.values():
            self._hand_on(tool)
        for machine in self.machines.values():
            self._set_up(machine)

    def _draw(self, given):
        return draw(self.rng, given, self.count)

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

    def _total(self, order):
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
        name, product = order["id"], self.products[order["product"]]
        scrap = product.get("yield", {})
        good = share(self.rng, scrap, self.count) if scrap.get("found") == "while_running" else 1
        self.released[name] = order.get("release", 0) + self._draw(order.get("release_delay", 0))
        routing = order.get("operations") or product.get("operations") or []
        luck = [self.rng.permutation(self.count) for _ in routing or [product]]
        sizes = self.plan.get("lots", {}).get(name) or [self._total(order)]
        self.lasts[name], done = [], order.get("completed", 0)
        for lot, size in enumerate(sizes):
            label, earlier = f"{name}#{lot + 1}" if len(sizes) > 1 else name, None
            progress = {} if lot else order.get("progress", {})
            for place, terms in enumerate(routing or [product]):
                passed = max([done, *(progress.get(each["id"], 0) for each in routing[place:])])
                if (units := size - (passed - done)) <= 0:
                    continue
                own = f"{label}/{terms['id']}" if routing else label
                self.steps[own] = step = {
                    "order": order,
                    "terms": terms,
                    "units": units,
                    "good": good,
                    "luck": luck[place],
                    "earlier": earlier,
                    "kind": (product["id"], terms["id"] if routing else None),
                    "family": terms.get("family") or product.get("family"),
                    "delay": self._draw(terms.get("delay", 0)),
                }
                if terms.get("outside"):
                    step["run"] = self._run(step, {})
                earlier = own
            self.lasts[name] += [earlier] * bool(earlier)

    def _run(self, step, machine):
        terms = {"run_time": 0} | step["terms"]
        time = units_time(self.rng, terms, step["units"], self.count)
        if terms.get("variation") == "per_order":
            time = np.sort(time)[step["luck"]]
        time = time / step["good"] + self._draw(terms.get("fixed_time", 0))
        time = time * self.paces.get(machine.get("id"), 1)
        return time + (
            repairs(self.rng, machine["breakdowns"], time) if "breakdowns" in machine else 0
        )

    def _on(self, machine):
        names = self.plan["sequences"][machine["id"]]
        return [(name, self.steps[name]) for name in names if name in self.steps]

    def _list(self, machine):
        """Draws the runs of its list. An order that takes a batch's surplus may have none."""
        before, surplus = None, {}
        self.busy[machine["id"]] = self._draw(machine.get("busy_for", 0))
        for name, step in self._on(machine):
            product, order = self.products[step["kind"][0]], step["order"]["id"]
            step |= {"machine": machine["id"], "before": before}
            before = name
            if name == order and order not in self.short:
                batch = product.get("batch_size") or 1
                need = self.needs[order] - surplus.get(product["id"], 0)
                step["units"] = max(math.ceil(need / batch), 0) * batch
                surplus[product["id"]] = step["units"] - need
                if not step["units"]:
                    continue
            for entry in step["terms"]["machines"]:
                if isinstance(entry, dict) and entry["id"] == machine["id"]:
                    step["terms"] = step["terms"] | entry
            step["run"] = self._run(step, machine)

    def _hand_on(self, tool):
        place, user = home(self.data, tool), None
        for name in self.plan.get("tools", {}).get(tool["id"], ()):
            if "run" in (step := self.steps.get(name, {})):
                step["tool_from"] = user
                if place not in (None, step["machine"]):
                    step["move"] = self._draw(tool.get("move_time", 0))
                place, user = step["machine"], name

    def _set_up(self, machine):
        kind, family, tool = _initial(self.data, machine)
        for _, step in self._on(machine):
            if "run" not in step:
                continue
            terms = step["terms"]
            # No changeover leads from an operation to itself, even if its tool is another.
            if "move" in step and (tool == terms["tool"] or kind == step["kind"]):
                kind = None
            if kind != step["kind"]:
                old = kind and {"id": kind[0], "family": family}
                new = terms | {"id": step["kind"][0], "family": step["family"]}
                time, cost = simulation.setup(self.data, machine, old, new)
                self.certain += cost
                if time != 0:
                    step["setup"] = self._draw(time) * self.paces[machine["id"]]
            kind, family, tool = step["kind"], step["family"], terms.get("tool")

    def outcome(self):
        plays = [_Play(self, n) for n in range(self.count)]
        completions = {name: np.array([p.complete(name) for p in plays]) for name in self.orders}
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
        starts = {name: np.array([play.starts[name] for play in plays]) for name in self.steps}
        ends = {name: np.array([play.ends[name] for play in plays]) for name in self.steps}
        return Outcome(cost, completions, late, starts, ends)


class _Play:
    """One draw. All is done that needs no crew, and then the first to ask for one is served.

    A time that is not known yet is a missing key.
    """

    def __init__(self, twin, n):
        self.twin, self.n, self.steps = twin, n, twin.steps
        self.set_up, self.starts, self.ends = {}, {}, {}
        self.members = {name: [0.0] * crew.get("count", 1) for name, crew in twin.crews.items()}
        self.asking, waiting = {}, list(self.steps)
        while waiting:
            known = len(self.set_up) + len(self.ends)
            waiting = [name for name in waiting if not self._advance(name)]
            if waiting and len(self.set_up) + len(self.ends) == known:
                self._serve(min(self.asking, key=self.asking.get))

    def complete(self, order):
        return max((self._delivered(name) for name in self.twin.lasts[order]), default=0.0)

    def _delivered(self, name):
        return self.ends[name] + self.steps[name]["delay"][self.n]

    def _advance(self, name):
        """Takes it as far as it gets without a crew. Has it ended?"""
        step = self.steps[name]
        try:
            while name not in self.ends and name not in self.asking:
                if "machine" not in step:
                    self.starts[name] = self._parts(step)[0]
                    self.ends[name] = self.starts[name] + step["run"][self.n]
                elif "run" not in step:
                    self.starts[name] = self.ends[name] = self._free(step)
                elif name in self.set_up:
                    self._ask(name, "run", max(self.set_up[name], self._parts(step)[0]))
                elif "setup" in step:
                    self._ask(name, "setup", self._equipped(step))
                else:
                    self.set_up[name] = self._equipped(step)
        except KeyError:
            return False
        return name in self.ends

    def _free(self, step):
        if step["before"]:
            return self.ends[step["before"]]
        hours = self.twin.hours[step["machine"], "own"]
        return hours.after(0, self.twin.busy[step["machine"]][self.n])

    def _equipped(self, step):
        """When its machine is free and its tool is there."""
        left = self.ends[step["tool_from"]] if step.get("tool_from") else 0.0
        return max(self._free(step), left + (step["move"][self.n] if "move" in step else 0))

    def _parts(self, step):
        """When it may begin, when the last parts come, and the share of its run that is theirs."""
        if not (name := step["earlier"]):
            components = (self.complete(each) for each in step["order"].get("after", ()))
            return max([self.twin.released[step["order"]["id"]][self.n], *components]), 0.0, 0.0
        earlier, all_there = self.steps[name], self._delivered(name)
        lot = earlier["terms"].get("transfer_quantity")
        if not (lot and "machine" in step and "machine" in earlier):
            return all_there, 0.0, 0.0
        made = min(1, max(0, lot - (step["units"] - earlier["units"])) / earlier["units"])
        hours = self.twin.hours[earlier["machine"], "run"]
        sent = hours.after(self.starts[name], made * earlier["run"][self.n])
        return sent + earlier["delay"][self.n], all_there, min(1, lot / step["units"])

    def _ask(self, name, work, now):
        machine = self.steps[name]["machine"]
        now = self.twin.hours[machine, "own"].opening(now)
        if crew := self.twin.machines[machine].get(f"{work}_crew"):
            self.asking[name] = round(now, 7), list(self.twin.machines).index(machine), work, crew
        else:
            self._work(name, work, now)

    def _serve(self, name):
        now, _, work, crew = self.asking.pop(name)
        members = self.members[crew]
        members.sort()
        members[0] = self._work(name, work, max(now, members[0]))

    def _work(self, name, work, now):
        step = self.steps[name]
        hours, time = self.twin.hours[step["machine"], work], step[work][self.n]
        if work == "setup":
            self.set_up[name] = hours.after(now, time)
            return self.set_up[name]
        _, all_there, last = self._parts(step)
        self.starts[name] = start = hours.opening(now)
        self.ends[name] = max(hours.after(start, time), hours.after(all_there, last * time))
        return self.ends[name]
