"""The meaning of a plan, by drawing times. It shares no code with the evaluator."""

import functools
import json
import math
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


def draw(rng, given, count):
    if not isinstance(given, dict):
        return np.full(count, float(given))
    mean, sd = given.get("mean"), given.get("sd")
    match given["type"]:
        case "normal":
            return np.maximum(rng.normal(mean, sd, count), 0)
        case "truncated_normal":
            times = rng.normal(mean, sd, 2 * count + 100)
            return times[(abs(times - mean) <= given.get("cut", 4) * sd) & (times >= 0)][:count]
        case "lognormal":
            square = math.log(1 + (sd / mean) ** 2)
            return rng.lognormal(math.log(mean) - square / 2, math.sqrt(square), count)
        case "gamma":
            return rng.gamma((mean / sd) ** 2, sd**2 / mean, count)
        case "exponential":
            return rng.exponential(mean, count)
        case "uniform":
            return rng.uniform(given["min"], given["max"], count)
        case "triangular":
            return rng.triangular(given["min"], given["mode"], given["max"], count)
    weights = np.array(given.get("weights") or [1] * len(given["values"]))
    return rng.choice(np.array(given["values"], float), count, p=weights / weights.sum())


def units_time(rng, product, units, count):
    given = product["run_time"]
    form = given["type"] if isinstance(given, dict) else "constant"
    if product.get("variation") == "per_order" or form == "constant":
        return units * draw(rng, given, count)
    if form in ("normal", "gamma", "exponential"):
        mean, sd = given["mean"], given.get("sd", given["mean"])
        whole = {"type": "normal" if form == "normal" else "gamma", "mean": units * mean}
        return draw(rng, whole | {"sd": sd * math.sqrt(units)}, count)
    return sum(draw(rng, given, count) for _ in range(int(units))) + units % 1 * draw(
        rng, given, count
    )


def share(rng, given, count):
    mean, sd = given["mean"], given.get("sd", 0)
    if not sd:
        return np.full(count, mean)
    weight = mean * (1 - mean) / sd**2 - 1
    return rng.beta(mean * weight, (1 - mean) * weight, count)


def pace(rng, machine, count):
    drift = machine.get("drift")
    return draw(rng, {"type": "lognormal", "mean": 1, "sd": drift} if drift else 1, count)


def run_time(rng, machine, product, units, count, factor=1):
    running = units_time(rng, product, units, count)
    if product.get("yield", {}).get("found") == "while_running":
        running = running / share(rng, product["yield"], count)
    running = factor * (running + draw(rng, product.get("fixed_time", 0), count))
    breakdowns = machine.get("breakdowns")
    return running + repairs(rng, breakdowns, running) if breakdowns else running


def repairs(rng, breakdowns, running):
    counts = rng.poisson(running / breakdowns["mean_time_between"])
    times = draw(rng, breakdowns["repair_time"], counts.sum())
    return np.bincount(np.repeat(np.arange(len(running)), counts), times, len(running))


def setup(data, machine, old, new):
    own = (old["id"], old.get("family")) if old else (None, None)
    other = new["id"], new.get("family")
    pairs = [(a, b) for a in own for b in other]
    pairs += [("*", b) for b in other] + [(a, "*") for a in own] + [("*", "*")]
    rules = {
        (rule["from"], rule["to"]): rule
        for on in (None, machine.get("id", "machine"))
        for rule in data.get("changeovers", [])
        if rule.get("machine") == on
    }
    rule = next((rules[pair] for pair in pairs if pair in rules), {})
    cost = rule.get("cost")
    return rule.get("time", new.get("setup_time", 0)), new.get(
        "setup_cost", 0
    ) if cost is None else cost


class Minutes:
    """The calendar as a list of the minutes that are open. After `span` minutes, all are."""

    def __init__(self, data, machine, span):
        calendar = machine.get("calendar")
        self.open = None
        if calendar:
            self.open = self._open(json.dumps(calendar), data["start"], data["timezone"], span)

    @staticmethod
    @functools.lru_cache(maxsize=8)
    def _open(text, start, timezone, span):
        calendar, zone = json.loads(text), ZoneInfo(timezone)
        start = datetime.fromisoformat(start).replace(tzinfo=zone).astimezone(UTC)
        local = [(start + timedelta(minutes=m)).astimezone(zone) for m in range(span)]
        return np.array([m for m, at in enumerate(local) if Minutes._is_open(calendar, m, at)])

    @staticmethod
    def _is_open(calendar, minute, at):
        for key in ("extra", "closed"):
            if any(span["from"] <= minute < span["to"] for span in calendar.get(key, [])):
                return key == "extra"
        now, today, yesterday = f"{at:%H:%M}", DAYS[at.weekday()], DAYS[at.weekday() - 1]
        return any(
            (today in s["days"] and s["from"] <= now < s["to"])
            if s["from"] < s["to"]
            else (today in s["days"] and now >= s["from"])
            or (yesterday in s["days"] and now < s["to"])
            for s in calendar.get("shifts", [])
        ) or not calendar.get("shifts")

    def working(self, clock):
        return clock if self.open is None else float(np.searchsorted(self.open, clock))

    def clock(self, working):
        if self.open is None:
            return working
        minute = np.minimum(np.ceil(working - 1e-9), len(self.open)).astype(int) - 1
        return np.where(minute < 0, 0, self.open[np.maximum(minute, 0)] + working - minute)


def deadline(order):
    return 1e18 if order["deadline"] is None else order["deadline"]


def penalty(data, order, lateness):
    if order["deadline"] is None:
        return 0 * lateness
    given = next(
        p
        for p in (order.get("penalty"), data.get("default_penalty"), order["quantity"])
        if p is not None
    )
    terms = given if isinstance(given, dict) else {"flat": given}
    paid = terms.get("flat", 0) + terms.get("per_time", 0) * lateness
    paid = paid + sum(
        s["amount"] * (lateness > s["late_by"] + 1e-9) for s in terms.get("steps", [])
    )
    return np.minimum(paid, terms.get("cap", math.inf)) * (lateness > 1e-9)


def simulate(data, plan, count, seed=0, span=6_000):
    """Per draw: each order's completion by id, and the cost. Moments must be whole minutes.

    `plan` is a dict as in a result, or for one machine a list. The time unit is minutes.
    """
    rng, machines = np.random.default_rng(seed), data.get("machines", [{}])
    if isinstance(plan, list):
        plan = {"sequences": {machines[0].get("id", "machine"): plan}}
    orders = {order["id"]: order for order in data["orders"]}
    opening = {product["id"]: product.get("stock", 0) for product in data["products"]}
    needs = {name: max(o["quantity"] - o.get("completed", 0), 0) for name, o in orders.items()}
    if len(machines) > 1:
        for order in sorted(orders.values(), key=lambda order: (deadline(order), order["id"])):
            used = min(needs[order["id"]], opening[order["product"]])
            needs[order["id"]] -= used
            opening[order["product"]] -= used
    completions, cost = {}, np.zeros(count)
    for machine in machines:
        run = _Run(rng, data, machine, count, span, opening)
        for name in plan["sequences"].get(machine.get("id", "machine"), []):
            started = plan.get("start_quantities", {}).get(name)
            completions[name], paid = run.ship(orders[name], needs[name], started)
            cost += paid
    return completions, cost


class _Run:
    """One machine going through its sequence."""

    def __init__(self, rng, data, machine, count, span, opening):
        self.rng, self.data, self.machine, self.count = rng, data, machine, count
        self.minutes, self.opening = Minutes(data, machine, span), opening
        self.products = {product["id"]: self._here(product) for product in data["products"]}
        self.surplus = dict.fromkeys(self.products, 0)
        self.set_up = self.products.get(machine.get("initial_product"))
        self.time = draw(rng, machine.get("busy_for", 0), count)
        self.pace = pace(rng, machine, count)
        self.prices = {"setup": 0, "flow": 0} | (data.get("time_cost") or {})

    def _here(self, product):
        for entry in product.get("machines") or []:
            if isinstance(entry, dict) and entry["id"] == self.machine["id"]:
                return product | entry | {"id": product["id"]}
        return product

    def ship(self, order, need, started):
        name, cost, short = order["product"], 0, False
        product, at_once = self.products[name], need <= self.opening[name]
        for store in (self.opening, self.surplus):
            used = min(need, store[name])
            store[name], need = store[name] - used, need - used
        if need:
            batch, scrap = product.get("batch_size"), product.get("yield")
            if scrap and scrap.get("found", "after_run") == "after_run":
                default = math.ceil(math.ceil(need / scrap["mean"] - 1e-9) / (batch or 1))
                made = started or order.get("start_quantity") or default * (batch or 1)
                short = self.rng.binomial(made, share(self.rng, scrap, self.count)) < need
                cost = scrap.get("extra_unit_cost", 0) * (made - need)
            else:
                made = math.ceil(need / batch) * batch if batch else need
                self.surplus[name] += made - need
            cost = cost + self._make(order, product, made)
        end = np.zeros(self.count) if at_once else self.minutes.clock(self.time)
        paid, least = penalty(self.data, order, end - deadline(order)), order.get("short_penalty")
        least = penalty(self.data, order, 7 * 1440) if least is None else least
        cost = cost + self.prices["flow"] * end
        return end, cost + np.where(short, np.maximum(paid, least), paid)

    def _make(self, order, product, units):
        cost = 0
        if self.set_up is not product:
            given, cost = setup(self.data, self.machine, self.set_up, product)
            time = self.pace * draw(self.rng, given, self.count)
            self.time, self.set_up = self.time + time, product
            cost = cost + self.prices["setup"] * time
        self.time = np.maximum(self.time, self.minutes.working(order.get("release") or 0))
        run = run_time(self.rng, self.machine, product, units, self.count, self.pace)
        self.time = self.time + run
        return cost
