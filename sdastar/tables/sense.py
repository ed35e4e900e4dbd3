"""Signs that a problem is not the plant that its tables were meant to describe."""

from collections.abc import Iterator
from typing import NamedTuple

from sdastar.schema import hours
from sdastar.schema.assignment import Assignment
from sdastar.schema.base import quoted
from sdastar.schema.machine import Calendar
from sdastar.schema.orders import Order
from sdastar.schema.problem import Problem
from sdastar.schema.products import ProductOnMachine, Terms
from sdastar.tables.columns.table import listed
from sdastar.tables.job import Job
from sdastar.tables.sheets.times import mean_of

_USUAL_LOADS = (0.05, 2)
_CRUSHING_LOAD = 5  # of one machine, up to a deadline
_LEAST_HORIZON = 7 * 24  # hours; a book is often some days behind
_EXAMPLES = 6
_ADVICE = (
    "If that is not so, check the units of times and quantities, the dates, and the number of "
    "machines."
)


class Run(NamedTuple):
    """What one order, or one operation of it, takes on average."""

    order: Order
    operation: str
    units: float
    hours: float  # without its setup
    setup_hours: float
    delay_hours: float
    machines: list[str]  # empty if it is done outside; an unnamed machine is ""

    def __str__(self) -> str:
        where = " or ".join(self.machines[:3]) + " and others" * (len(self.machines) > 3)
        where = f" on {where}" if where else "" if self.machines else " outside"
        what = self.order.product + (f", {self.operation}," if self.operation else "")
        return f"{self.units:,.10g} of {what} take {_length(self.hours)}{where}"


def examples(problem: Problem) -> list[str]:
    """What follows for the first order of the first few products, and for the longest run."""
    runs = list(mean_runs(problem))
    firsts = {run.order.product: run.order for run in reversed(runs)}
    shown = [run for run in runs if run.order is firsts[run.order.product]][:_EXAMPLES]
    longest = sorted(runs, key=lambda run: run.hours)[-1:]
    return list(dict.fromkeys(map(str, shown + longest)))


def check_sense(problem: Problem, job: Job) -> None:
    calendars = (machine.calendar or Calendar() for machine in problem.machines)
    shares = dict(zip(machine_names(problem), map(hours.open_share, calendars), strict=True))
    always = [name for name, share in shares.items() if share >= 1]
    if always and problem.orders:
        everyone = "The machine" if len(shares) == 1 else "Each machine"
        who = everyone if len(always) == len(shares) else listed(always)
        message = f"{who} works round the clock, all week. If not, give a table of shifts."
        job.warn("never_closes", message)
    if len(shares) > 1:
        job.warn("machines", f"The plant has {len(shares)} machines: {listed(shares, 30)}.")
    deadlines = {order.deadline for order in problem.orders if order.deadline is not None}
    clock = job.clock
    due = {own: clock.number(own, day_end=True) * job.unit / 3600 for own in deadlines}
    if due and max(due.values()) <= 0:
        message = "Every deadline lies before the start. Check the start and the dates."
        job.warn("check_load", message)
    runs = [run for run in mean_runs(problem) if run.machines and run.order.deadline is not None]
    if runs and (load := _odd_load([(due[r.order.deadline or 0], r) for r in runs], shares)):
        longest = max(runs, key=lambda run: run.hours)
        job.warn("check_load", f"{load}. The longest run: {longest}. {_ADVICE}")


def _odd_load(runs: list[tuple[float, Run]], open_shares: dict[str, float]) -> str | None:
    """Each run comes with the hours up to its deadline."""
    setups = {(run.order.product, run.operation): run.setup_hours for _, run in runs}
    work = sum(run.hours for _, run in runs) + sum(setups.values())
    room = max(due for due, _ in runs) * sum(open_shares.values())
    if room > 0 and not _USUAL_LOADS[0] <= work / room <= _USUAL_LOADS[1]:
        return (
            f"The orders take about {work:,.1f} hours of the {room:,.0f} that are open until the "
            f"last deadline: a load of {100 * work / room:,.0f} %"
        )
    # A far deadline, or idle machines, may hide a load that no machine could bear.
    taken, peak = dict.fromkeys(open_shares, 0.0), (0.0, "")
    for due, run in sorted(runs, key=lambda pair: pair[0]):
        name = min(run.machines, key=taken.__getitem__)
        taken[name] += run.hours
        peak = max(peak, (taken[name] / max(due, _LEAST_HORIZON) / open_shares[name], name))
    if peak[0] <= _CRUSHING_LOAD:
        return None
    who = quoted(peak[1]) if len(open_shares) > 1 else "The machine"
    return f"{who} has a load of {100 * peak[0]:,.0f} % up to one deadline"


def mean_runs(problem: Problem) -> Iterator[Run]:
    """Each operation that has something left to make, on the first machine that can do it."""
    assigned, names = Assignment(problem), machine_names(problem)
    assigned.stock_is_given_out = True  # on one machine the plan decides that, and there is none
    known: dict[tuple[int, frozenset[int]], tuple[list[str], list[float]]] = {}
    for number, (entry, able) in enumerate(zip(assigned.entries, assigned.capable, strict=True)):
        if (key := (id(entry.terms), able)) not in known:  # many orders share a product's terms
            own = [names[at] for at in sorted(able)]
            known[key] = own, [t * assigned.clock.unit / 3600 for t in _times(entry.terms, own)]
        order, (machines, (run, fixed, setup, delay)) = problem.orders[entry.order], known[key]
        product, step = assigned.products[order.product], entry.step.id if entry.step else ""
        good = product.yield_.mean if product.yield_ and not product.may_end_short else 1
        if units := assigned.units(number):
            yield Run(order, step, units, units * run / good + fixed, setup, delay, machines)


def machine_names(problem: Problem) -> list[str]:
    return [own.id if "id" in own.model_fields_set else "" for own in problem.machines]


def _times(terms: Terms, machines: list[str]) -> Iterator[float]:
    own = (each for each in terms.machines or () if isinstance(each, ProductOnMachine))
    first = next((each for each in own if each.id in machines[:1]), terms)
    for name in ("run_time", "fixed_time", "setup_time", "delay"):
        yield mean_of(getattr(first, name, None) or getattr(terms, name, None) or 0)


def _length(hours: float) -> str:
    counts = ((hours, "h"), (60 * hours, "min"), (3600 * hours, "s"))
    count, unit = next((own for own in counts if own[0] >= 1), counts[-1])
    return f"{round(count, 1 if count < 100 else 0):,.10g} {unit}"
