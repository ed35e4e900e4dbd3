"""A result as a planner reads it on a terminal."""

from collections.abc import Callable, Sequence

from sdastar import Problem, Result
from sdastar.app.cli.terminal import print_table, say
from sdastar.schema.result import Changes, Completion, Instant, MachineResult, Quantile
from sdastar.tables.export.lines import COMPARISONS, Line, lines_of, percent

LEVELS = (0.5, 0.9)

_EXPLAINED = 10
_NAMED = 20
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
    lines = lines_of(problem, result)
    if problem.name:
        say(problem.name)
    if lines:
        columns = _columns(problem, lines)
        for machine in result.machines:
            own = [line for line in lines if line.planned.machine == machine.id]
            if len(result.machines) > 1:
                say(_heading(machine, own))
            _print_lines(columns, own)
        _print_causes(lines)
        median, high = (_quantile(result.makespan, level) for level in LEVELS)
        clock = f"{problem.timezone} time" if problem.start else f"{problem.time_unit} from now"
        say(f"All done by {median} (median) or {high} (90%), in {clock}.")
    else:
        say("There are no orders.")
    _print_costs(result)
    if result.changes:
        _print_changes(result.changes)
    for warning in result.warnings:
        say(f"Warning: {warning.message}")


def figure(number: float) -> str:
    if 0 < abs(number) < 0.1:
        return f"{number:.2g}"
    return f"{number:,.2f}".rstrip("0").rstrip(".")


def _columns(problem: Problem, lines: Sequence[Line]) -> list[_Column]:
    """Those that say something of any order."""
    timed = "<" if problem.start else ">"
    columns: list[_Column] = [
        ("#", ">", lambda line: str(line.position)),
        ("Order", "<", lambda line: line.given.id),
        ("Customer", "<", lambda line: line.customer),
        ("Product", "<", lambda line: line.given.product),
        ("Quantity", ">", lambda line: figure(max(line.given.quantity - line.given.completed, 0))),
        ("Deadline", timed, _deadline),
        ("Late", ">", lambda line: percent(line.planned.late_probability, 1)),
        ("Median", timed, lambda line: _quantile(line.planned.completion, LEVELS[0])),
        ("90% by", timed, lambda line: _quantile(line.planned.completion, LEVELS[1])),
        ("Change", "<", lambda line: line.change),
        ("Scrap allowance", "<", lambda line: line.allowance),
    ]
    return [column for column in columns if any(map(column[2], lines))]


def _heading(machine: MachineResult, lines: Sequence[Line]) -> str:
    if not lines:
        return f"{machine.id}: no orders."
    done = _quantile(machine.finish, LEVELS[1])
    return f"{machine.id}: expected cost {figure(machine.expected_cost)}, done by {done} (90%)."


def _print_lines(columns: Sequence[_Column], lines: Sequence[Line]) -> None:
    if lines:
        rows = [[cell(line) or "" for _, _, cell in columns] for line in lines]
        sides = "".join(side for _, side, _ in columns)
        print_table([[heading for heading, _, _ in columns], *rows], sides)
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
    cost = f"Expected cost {figure(result.expected_cost)}"
    others = {"setups": result.setup_cost, "extra units": result.extra_units_cost}
    if parts := [f"{figure(amount)} {name}" for name, amount in others.items() if amount]:
        cost += f" ({figure(result.expected_penalty)} penalties, {', '.join(parts)})"
    if result.status == "optimal":
        say(f"{cost}: proven the least.")
    else:
        stop = _STOPS.get(str(result.search and result.search.stopped_by), "")
        least = result.lower_bound
        bound = f"No plan costs less than {figure(least)}." if least else "A better one may exist."
        say(f"{cost}: the best found{' ' * bool(stop)}{stop}. {bound}")
    for other in result.comparisons:
        name = COMPARISONS.get(other.name, other.name)
        saving = other.expected_cost - result.expected_cost
        if saving > max(result.cost_error, 1e-9):
            saved = f"{figure(saving)} ({saving / other.expected_cost:.0%})"
            say(f"Saves {saved} over {name}, which costs {figure(other.expected_cost)}.")
        else:
            say(f"No saving over {name}.")


def _print_changes(changes: Changes) -> None:
    counts = f"{len(changes.moved):,} moved, {len(changes.added):,} new"
    gone = ", ".join(changes.dropped[:_NAMED]) + ", ..." * (len(changes.dropped) > _NAMED)
    say(f"Since the previous plan: {counts}, {len(changes.dropped):,} gone{gone and f' ({gone})'}.")


def _deadline(line: Line) -> str:
    if not line.planned.deadline:
        return ""
    return f"{day:%a %Y-%m-%d}" if (day := line.due_day) else _when(line.planned.deadline)


def _quantile(completion: Completion, level: float) -> str:
    return _when(next(each for each in completion.quantiles if each.level == level))


def _when(moment: Instant | Quantile) -> str:
    if moment.at:
        return f"{moment.at:%a %Y-%m-%d %H:%M}"
    return f"{moment.time:,.1f}" if abs(moment.time) >= 10 else f"{moment.time:.3g}"
