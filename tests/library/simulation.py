"""The meaning of a sequence, by drawing times. It shares no code with the evaluator."""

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


def run_time(rng, product, units, count):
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


def repairs(rng, breakdowns, running):
    counts = rng.poisson(running / breakdowns["mean_time_between"])
    times = draw(rng, breakdowns["repair_time"], counts.sum())
    return np.bincount(np.repeat(np.arange(len(running)), counts), times, len(running))


def setup(data, old, new):
    own = (old["id"], old.get("family")) if old else (None, None)
    other = new["id"], new.get("family")
    pairs = [(a, b) for a in own for b in other]
    pairs += [("*", b) for b in other] + [(a, "*") for a in own] + [("*", "*")]
    rules = {(rule["from"], rule["to"]): rule for rule in data.get("changeovers", [])}
    rule = next((rules[pair] for pair in pairs if pair in rules), {})
    cost = rule.get("cost")
    return rule.get("time", new.get("setup_time", 0)), new.get(
        "setup_cost", 0
    ) if cost is None else cost


class Minutes:
    """The calendar as a list of the minutes that are open."""

    def __init__(self, data, span):
        calendar = data.get("machines", [{}])[0].get("calendar")
        self.open = None
        if calendar:
            zone = ZoneInfo(data["timezone"])
            start = datetime.fromisoformat(data["start"]).replace(tzinfo=zone).astimezone(UTC)
            local = [(start + timedelta(minutes=m)).astimezone(zone) for m in range(span)]
            self.open = np.array(
                [m for m, at in enumerate(local) if self._is_open(calendar, m, at)]
            )

    @staticmethod
    def _is_open(calendar, minute, at):
        if any(closed["from"] <= minute < closed["to"] for closed in calendar.get("closed", [])):
            return False
        now, today, yesterday = f"{at:%H:%M}", DAYS[at.weekday()], DAYS[at.weekday() - 1]
        return any(
            (today in s["days"] and s["from"] <= now < s["to"])
            if s["from"] < s["to"]
            else (today in s["days"] and now >= s["from"])
            or (yesterday in s["days"] and now < s["to"])
            for s in calendar["shifts"]
        )

    def working(self, clock):
        return clock if self.open is None else float(np.searchsorted(self.open, clock))

    def clock(self, working):
        if self.open is None:
            return working
        minute = np.ceil(working - 1e-9).astype(int) - 1
        return np.where(minute < 0, 0, self.open[np.maximum(minute, 0)] + working - minute)


def penalty(data, order, lateness):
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


def simulate(data, sequence, count, seed=0, span=6_000):
    """Per draw: each order's completion by id, and the cost. Moments must be whole minutes."""
    rng, minutes = np.random.default_rng(seed), Minutes(data, span)
    machine = data.get("machines", [{}])[0]
    products = {product["id"]: product for product in data["products"]}
    orders = {order["id"]: order for order in data["orders"]}
    opening = {name: product.get("stock", 0) for name, product in products.items()}
    surplus = dict.fromkeys(products, 0)
    set_up = products.get(machine.get("initial_product"))
    time, cost, completions = draw(rng, machine.get("busy_for", 0), count), np.zeros(count), {}
    for order in (orders[name] for name in sequence):
        name = order["product"]
        product, need = products[name], max(order["quantity"] - order.get("completed", 0), 0)
        at_once = need <= opening[name]
        for store in (opening, surplus):
            used = min(need, store[name])
            store[name], need = store[name] - used, need - used
        if need:
            batch = product.get("batch_size")
            made = math.ceil(need / batch) * batch if batch else need
            surplus[name] += made - need
            if set_up is not product:
                given, price = setup(data, set_up, product)
                time, cost, set_up = time + draw(rng, given, count), cost + price, product
            running = run_time(rng, product, made, count)
            if machine.get("breakdowns"):
                running = running + repairs(rng, machine["breakdowns"], running)
            time = np.maximum(time, minutes.working(order.get("release") or 0)) + running
        completions[order["id"]] = np.zeros(count) if at_once else minutes.clock(time)
        cost = cost + penalty(data, order, completions[order["id"]] - order["deadline"])
    return completions, cost
