"""A result as a planner reads it on a terminal."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import date, datetime

from sdastar import Problem, Result
from sdastar.app.cli.terminal import print_table, say
from sdastar.schema.result import Changes, Comparison, Completion, MachineResult
from sdastar.tables.export.changeovers import Changeover, changeovers
from sdastar.tables.export.lines import (
    COMPARISONS,
    PRICE_OF_TIME,
    TODAY_ONLY,
    Line,
    bottleneck,
    is_routed,
    lines_by_machine,
    lines_by_order,
    percent,
)
from sdastar.tables.export.times import Times

LEVELS = (0.5, 0.9)

_EXPLAINED = 10
_NAMED = 20
_WAITS = {"tool": "a tool", "setter": "a setter", "operator": "an operator"}
_STOPS = {
    "time_limit": "at the time limit",
    "work_limit": "at the work limit",
    "memory_limit": "at the memory limit",
    "request": "when you stopped it",
}

_Column = tuple[str, str, Callable[[Line], str | None]]
"""A heading, `<` or `>` for the side that it keeps to, and its cell."""


def print_plan(problem: Problem, result: Result) -> None:
    """The result must have the quantiles at `LEVELS`."""
    lines, times = lines_by_order(problem, result), Times(problem, to_the_minute=True)
    if problem.name:
        say(problem.name)
    if lines:
        _print_tables(result, lines, times)
        if problem.tools or problem.crews:
            _print_changeovers(changeovers(problem, result, lines), times)
            _print_waits(result, problem.time_unit)
        _print_causes([line for line in lines if line.is_last])
        median, high = (_quantile(times, result.makespan, level) for level in LEVELS)
        clock = f"{problem.timezone} time" if problem.start else f"{problem.time_unit} from now"
        say(f"All done by {median} (median) or {high} (90%), in {clock}.")
    else:
        say("There are no orders.")
    if is_routed(lines) and (machine := bottleneck(result)):
        share = f"{percent(machine.critical, 0)} of the expected penalty"
        say(f"The bottleneck is {machine.id}: {share} runs through it.")
    _print_costs(result)
    if result.changes:
        _print_changes(result.changes)
    for warning in result.warnings:
        say(f"Warning: {warning.message}")


def figure(number: float) -> str:
    if 0 < abs(number) < 0.1:
        return f"{number:.2g}"
    return f"{number:,.2f}".rstrip("0").rstrip(".")


def _print_tables(result: Result, lines: list[Line], times: Times) -> None:
    """One for each machine. With routings those list operations, and another lists the orders."""
    routed, by_machine = is_routed(lines), lines_by_machine(result, lines)
    place: _Column = ("#", ">", lambda line: str(line.position or ""))
    columns = _used([place, *(_operation_columns if routed else _order_columns)(times)], lines)
    for machine in result.machines:
        if routed or len(result.machines) > 1:
            say(_heading(machine, by_machine[machine.id], times, routed))
        _print_lines(columns, by_machine[machine.id])
    if not routed:
        return
    if outside := [line for line in by_machine[None] if line.operation]:
        say("Outside:")
        _print_lines(columns[1:], outside)
    say("Orders, soonest done first:")
    last = sorted((e for e in lines if e.is_last), key=lambda line: line.planned.completion.mean)
    own: dict[str, _Column] = {"Quantity": ("Quantity", ">", _owed)}
    of_orders = [
        own.get(it[0], it) for it in _order_columns(times) if it[0] not in ("Change", "Lot")
    ]
    _print_lines(_used(of_orders, last), last)


def _used(columns: Sequence[_Column], lines: Sequence[Line]) -> list[_Column]:
    return [column for column in columns if any(map(column[2], lines))]


def _order_columns(times: Times) -> list[_Column]:
    timed = "<" if times.dated else ">"
    return [
        ("Order", "<", lambda line: line.given.id),
        ("Lot", ">", _lot),
        ("Customer", "<", lambda line: line.customer),
        ("Product", "<", lambda line: line.given.product),
        ("Quantity", ">", lambda line: _units(line) if line.lot else _owed(line)),
        ("Deadline", timed, lambda line: _when(times.deadline(line))),
        ("Late", ">", _late),
        ("Median", timed, lambda line: _quantile(times, line.planned.completion, LEVELS[0])),
        ("90% by", timed, lambda line: _quantile(times, line.planned.completion, LEVELS[1])),
        ("Change", "<", lambda line: line.change),
        ("Scrap allowance", "<", lambda line: line.allowance),
    ]


def _operation_columns(times: Times) -> list[_Column]:
    timed = "<" if times.dated else ">"
    return [
        ("Order", "<", lambda line: line.given.id),
        ("Lot", ">", _lot),
        ("Operation", "<", lambda line: line.operation_name),
        ("Product", "<", lambda line: line.given.product),
        ("Quantity", ">", _units),
        ("Starts", timed, lambda line: line.run and _when(times.cell(line.run.start))),
        ("Ends", timed, lambda line: line.run and _when(times.cell(line.run.end))),
        ("Goes to", "<", lambda line: line.place(1)),
        ("Change", "<", lambda line: line.change),
    ]


def _heading(machine: MachineResult, lines: Sequence[Line], times: Times, routed: bool) -> str:
    if not lines:
        return f"{machine.id}: no orders."
    # With routings a machine's penalty is only that of the orders that happen to end on it.
    penalty = sum(line.planned.expected_penalty for line in lines if line.is_last)
    cost = "" if routed else f"expected penalty {figure(penalty)}, "
    return f"{machine.id}: {cost}done by {_quantile(times, machine.finish, LEVELS[1])} (90%)."


def _print_lines(columns: Sequence[_Column], lines: Sequence[Line]) -> None:
    if lines:
        rows = [[cell(line) or "" for _, _, cell in columns] for line in lines]
        sides = "".join(side for _, side, _ in columns)
        print_table([[heading for heading, _, _ in columns], *rows], sides)
    say("")


def _print_changeovers(changes: Sequence[Changeover], times: Times) -> None:
    columns: dict[str, Callable[[Changeover], str | None]] = {
        "Starts": lambda it: _when(times.cell(it.setup.start)),
        "Machine": lambda it: it.line.machine,
        "From": lambda it: it.before,
        "To": lambda it: it.after,
        "For": lambda it: it.line.name,
        "Tool": lambda it: it.tool,
        "Comes from": lambda it: it.origin,
        "Crew": lambda it: it.setup.crew,
    }
    if used := {name: cell for name, cell in columns.items() if any(map(cell, changes))}:
        say("Changes for the setters:")
        rows = [[cell(change) or "" for cell in used.values()] for change in changes]
        print_table([list(used), *rows], "<" * len(used))
        say("")


def _print_waits(result: Result, unit: str) -> None:
    waits = defaultdict[str, float](float)
    for step in result.steps:
        if step.waits_for in _WAITS:
            waits[_WAITS[step.waits_for]] += step.end.time - step.start.time
    if waits:
        parts = ", ".join(f"{figure(time)} for {what}" for what, time in waits.items())
        say(f"Machines stand waiting, in {unit} on the clock: {parts}.")
        say("")


def _print_causes(lines: Sequence[Line]) -> None:
    orders = sorted((line.planned for line in lines), key=lambda order: -order.expected_penalty)
    causes = [f"{order.id}: {order.cause.message}" for order in orders if order.cause]
    if not causes:
        return
    say("Why orders may be late, dearest first:")
    for cause in causes[:_EXPLAINED]:
        say(f"  {cause}")
    if len(causes) > _EXPLAINED:
        say(f"  And {len(causes) - _EXPLAINED:,} more, which --output writes to a file.")
    say("")


def _print_costs(result: Result) -> None:
    cost = f"Expected penalty {figure(result.expected_penalty)}"
    time = result.time_cost.expected_cost if result.time_cost else 0.0
    others = {"setups": result.setup_cost, "extra units": result.extra_units_cost, "time": time}
    if parts := [f"{figure(amount)} {name}" for name, amount in others.items() if amount]:
        cost += f" + {' + '.join(parts)} = cost {figure(result.expected_cost)}"
    if result.status == "optimal":
        say(f"{cost}: proven the least.")
    else:
        stop = _STOPS.get(str(result.search and result.search.stopped_by), "")
        least = result.lower_bound
        bound = f"No plan costs less than {figure(least)}." if least else "A better one may exist."
        say(f"{cost}: the best found{' ' * bool(stop)}{stop}. {bound}")
    if result.method == "simulation" and result.cost_error:
        say(f"The figures are simulated. The cost is good to ±{figure(result.cost_error)}.")
    if time:
        say(PRICE_OF_TIME)
    for other in result.comparisons:
        say(_compared(other, result))
    if result.comparisons:
        say(TODAY_ONLY)


def _compared(other: Comparison, result: Result) -> str:
    parts = [f"cost {figure(other.expected_cost)}"]
    if other.expected_penalty is not None:
        parts = [f"penalty {figure(other.expected_penalty)}", *parts]
    text = f"{COMPARISONS.get(other.name, other.name).capitalize()}: {', '.join(parts)}."
    if result.changes and result.expected_cost - other.expected_cost > max(result.cost_error, 1e-9):
        text += f" It moves more, and each move must save {figure(result.changes.change_cost)}."
    return text


def _print_changes(changes: Changes) -> None:
    counts = f"{len(changes.moved):,} moved, {len(changes.added):,} new"
    gone = ", ".join(changes.dropped[:_NAMED]) + ", ..." * (len(changes.dropped) > _NAMED)
    say(f"Since the previous plan: {counts}, {len(changes.dropped):,} gone{gone and f' ({gone})'}.")


def _lot(line: Line) -> str:
    return str(line.lot or "")


def _units(line: Line) -> str | None:
    return figure(line.operation.quantity) if line.operation else None


def _owed(line: Line) -> str:
    return figure(max(line.given.quantity - line.given.completed, 0))


def _late(line: Line) -> str | None:
    chance = line.planned.late_probability
    return percent(chance, 1) if chance or line.planned.deadline else None


def _quantile(times: Times, completion: Completion, level: float) -> str:
    moment = times.cell(next(each for each in completion.quantiles if each.level == level))
    if isinstance(moment, float) and moment > 0:
        # Rounded up at the last digit that is shown, as it is a promise.
        scale = 10.0 ** (1 if moment >= 10 else 2 - math.floor(math.log10(max(moment, 1e-9))))
        moment = math.ceil(moment * scale - 1e-6) / scale
    return _when(moment) or "far ahead"


def _when(moment: date | float | None) -> str | None:
    if isinstance(moment, date):
        return (
            f"{moment:%a %Y-%m-%d %H:%M}"
            if isinstance(moment, datetime)
            else f"{moment:%a %Y-%m-%d}"
        )
    if moment is None:
        return None
    return f"{moment:,.1f}" if abs(moment) >= 10 else f"{moment:.3g}"
