"""Signs that a problem is not the plant that its tables were meant to describe."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Any, NamedTuple

from sdastar.schema.base import quoted
from sdastar.schema.moments import Clock
from sdastar.tables.cells.dates import time_of_day
from sdastar.tables.cells.weekdays import DAYS
from sdastar.tables.columns.table import listed
from sdastar.tables.job import Job
from sdastar.tables.sheets.times import mean_of

_USUAL_LOADS = (0.05, 2)
_CRUSHING_LOAD = 5  # of one machine, up to a deadline
_LEAST_HORIZON = 7 * 24  # hours; a book is often some days behind
_EXAMPLES = 6
_DAY = timedelta(days=1)


class Run(NamedTuple):
    """What one order, or one operation of it, takes on average."""

    order: dict[str, Any]
    operation: str
    units: float
    hours: float  # without its setup
    setup_hours: float
    machines: list[str]  # empty if it is done outside

    def __str__(self) -> str:
        where = " or ".join(self.machines[:3]) + " and others" * (len(self.machines) > 3)
        where = f" on {where}" if where else "" if self.machines else " outside"
        step = f", {self.operation}," if self.operation else ""
        return (
            f"{self.units:,.10g} of {self.order['product']}{step} take {_length(self.hours)}{where}"
        )


def examples(problem: dict[str, Any], job: Job) -> list[str]:
    """What follows for the first order of the first few products, and for the longest run."""
    runs = list(_runs(problem, job))
    firsts = {run.order["product"]: run.order for run in reversed(runs)}
    shown = [run for run in runs if run.order is firsts[run.order["product"]]][:_EXAMPLES]
    longest = sorted(runs, key=lambda run: run.hours)[-1:]
    return list(dict.fromkeys(map(str, shown + longest)))


def check_sense(problem: dict[str, Any], job: Job) -> None:
    """`problem` is valid."""
    machines = problem.get("machines", [{}])
    shares = [_open_share(machine) for machine in machines]
    always = [
        machine.get("id", "") for machine, share in zip(machines, shares, strict=True) if share >= 1
    ]
    if always and problem["orders"]:
        who = "The machine" if len(machines) == 1 else "Each machine"
        who = who if len(always) == len(machines) else listed(always)
        message = f"{who} works round the clock, all week. If not, give a table of shifts."
        job.warn("never_closes", message)
    if len(machines) > 1:
        names = listed((machine["id"] for machine in machines), 30)
        job.warn("machines", f"The plant has {len(machines)} machines: {names}.")
    if problem["orders"]:
        _check_load(
            problem,
            {m.get("id", ""): share for m, share in zip(machines, shares, strict=True)},
            job,
        )


def _check_load(problem: dict[str, Any], open_shares: dict[str, float], job: Job) -> None:
    clock = Clock.of(problem["time_unit"], problem["start"], problem["timezone"])
    due = {
        own: clock.number(own, day_end=True) * job.unit / 3600
        for own in {o["deadline"] for o in problem["orders"] if "deadline" in o}
    }
    runs = [run for run in _runs(problem, job) if run.machines and "deadline" in run.order]
    if due and max(due.values()) <= 0:
        job.warn(
            "check_load", "Every deadline lies before the start. Check the start and the dates."
        )
    if not runs:
        return
    last, longest = max(due.values()), max(runs, key=lambda run: run.hours)
    setups = {(run.order["product"], run.operation): run.setup_hours for run in runs}
    work, room = (
        sum(run.hours for run in runs) + sum(setups.values()),
        last * sum(open_shares.values()),
    )
    advice = (
        "If that is not so, check the units of times and quantities, the dates, and the number "
        "of machines."
    )
    if room > 0 and not _USUAL_LOADS[0] <= work / room <= _USUAL_LOADS[1]:
        shown = (
            f"The orders take about {work:,.1f} hours of the {room:,.0f} that are open until the "
            "last deadline"
        )
        job.warn(
            "check_load",
            f"{shown}: a load of {100 * work / room:,.0f} %. The longest run: {longest}. {advice}",
        )
        return
    # A far deadline, or idle machines, may hide a load that no machine could bear.
    hours, peak = dict.fromkeys(open_shares, 0.0), (0.0, "")
    for run in sorted(runs, key=lambda run: due[run.order["deadline"]]):
        horizon = max(due[run.order["deadline"]], _LEAST_HORIZON)
        machine = min(run.machines, key=hours.__getitem__)
        hours[machine] += run.hours
        peak = max(peak, (hours[machine] / horizon / open_shares[machine], machine))
    if peak[0] > _CRUSHING_LOAD:
        who = quoted(peak[1]) if len(open_shares) > 1 else "The machine"
        job.warn(
            "check_load",
            f"{who} has a load of {100 * peak[0]:,.0f} % up to one deadline. The longest run: "
            f"{longest}. {advice}",
        )


def _runs(problem: dict[str, Any], job: Job) -> Iterator[Run]:
    products = {product["id"]: product for product in problem["products"]}
    stock = {name: product.get("stock", 0) for name, product in products.items()}
    every, hours = (
        [machine.get("id", "") for machine in problem.get("machines", [{}])],
        job.unit / 3600,
    )
    for order in problem["orders"]:
        product, owed = products[order["product"]], order["quantity"] - order.get("completed", 0)
        taken = min(stock[product["id"]], max(owed, 0))
        stock[product["id"]] -= taken
        routing, passed, runs = order.get("operations") or product.get("operations"), 0.0, []
        for step in reversed(routing or [product]):
            passed = max(
                passed, order.get("progress", {}).get(step["id"], 0) - order.get("completed", 0)
            )
            listed_machines = [
                {"id": own} if isinstance(own, str) else own
                for own in step.get("machines") or every
            ]
            allowed = [
                own for own in listed_machines if own["id"] in order.get("machines", every)
            ] or listed_machines
            run, fixed, setup = (
                mean_of((step | allowed[0]).get(f"{k}_time", 0)) * hours
                for k in ("run", "fixed", "setup")
            )
            if (units := owed - taken - passed) > 0:
                time = units * run / product.get("yield", {"mean": 1})["mean"] + fixed
                machines = [] if step.get("outside") else [own["id"] for own in allowed]
                runs.append(Run(order, step["id"] if routing else "", units, time, setup, machines))
        yield from reversed(runs)


def _length(hours: float) -> str:
    count, unit = (
        (hours, "h")
        if hours >= 1
        else (60 * hours, "min")
        if hours >= 1 / 60
        else (3600 * hours, "s")
    )
    return f"{round(count, 1 if count < 100 else 0):,.10g} {unit}"


def _open_share(machine: dict[str, Any]) -> float:
    """Of a week, counted by the quarter of an hour."""
    shifts = machine.get("calendar", {}).get("shifts")
    if not shifts:
        return 1
    quarters = set()
    for shift in shifts:
        begin, end = (
            round((time_of_day(shift[key]) or 0 * _DAY) / _DAY * 96) for key in ("from", "to")
        )
        for day in map(DAYS.index, shift["days"]):
            quarters |= {(day * 96 + q) % 672 for q in range(begin, end + 96 * (end <= begin))}
    return max(len(quarters), 1) / 672
