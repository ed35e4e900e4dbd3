"""`sdastar solve`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from sdastar import InvalidInput, Problem, Result
from sdastar.app.cli import terminal
from sdastar.schema.reading import parse_json, validate

_MOST_BYTES = 256 * 1024**2
_SPREADSHEETS = (".csv", ".tsv", ".xlsx", ".xls")


def solve(
    file: Annotated[Path, typer.Argument(help="A problem as JSON; - is standard input.")],
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Overrules the problem's time limit.")
    ] = None,
    json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    output: Annotated[
        Path | None, typer.Option(help="Also write the plan to this .csv, .xlsx or .json file.")
    ] = None,
    previous: Annotated[
        Path | None,
        typer.Option(metavar="RESULT", help="An earlier result or job as JSON: keep to its plan."),
    ] = None,
) -> None:
    """Find the best plan for a problem, without a server. Ctrl-C prints the best so far."""
    if time_limit is not None and not 0 < time_limit <= 3600:
        raise typer.BadParameter("Must be above 0 and at most 3600.", param_hint="--time-limit")
    if output:
        if output.suffix.lower() not in (".csv", ".xlsx", ".json"):
            raise terminal.file_fault(output, "The name must end in .csv, .xlsx or .json.")
        terminal.check_output(output, [file])  # it may replace `previous`
    if file.suffix.lower() in _SPREADSHEETS:
        raise terminal.file_fault(file, "Make a problem of tables with `sdastar import` first.")
    problem = _read(file, previous)

    from sdastar.app.cli.plan import LEVELS, print_plan
    from sdastar.app.cli.progress import watched_solve

    asked = problem.options.quantiles
    extra = [] if json else [level for level in LEVELS if level not in asked]
    changes = {"time_limit": time_limit or problem.options.time_limit, "quantiles": asked + extra}
    options = problem.options.model_copy(update=changes)
    result = watched_solve(problem.model_copy(update={"options": options}))
    try:
        if json:
            terminal.print_json(result.model_dump_json(indent=2))
        else:
            print_plan(problem, result)
    finally:  # a closed pipe must not cost the file
        if output:
            terminal.write_file(output, _file(output.suffix.lower(), problem, result))


def _read(file: Path, previous: Path | None) -> Problem:
    data = parse_json(terminal.read_file(file, _MOST_BYTES))
    if previous and isinstance(data, dict) and isinstance(data.get("previous") or {}, dict):
        data["previous"] = (data.get("previous") or {}) | {"plan": _plan_in(previous)}
    return validate(Problem, data)


def _plan_in(file: Path) -> dict[str, Any]:
    text = terminal.read_file(file, _MOST_BYTES)
    try:
        data = parse_json(text)
        return Result.model_validate(data.get("result", data)).plan.model_dump()
    except (InvalidInput, ValueError, LookupError, TypeError, AttributeError):
        detail = "It holds no result. Write one with `sdastar solve --output FILE.json`."
        raise terminal.file_fault(file, detail) from None


def _file(suffix: str, problem: Problem, result: Result) -> bytes:
    from sdastar.tables import schedule_csv, schedule_xlsx

    asked = problem.options.quantiles
    moments = [
        result.makespan,
        *(order.completion for order in result.orders),
        *(machine.finish for machine in result.machines),
        *(edge for each in result.operations for edge in (each.start, each.end) if edge),
    ]
    for completion in moments:
        completion.quantiles = [q for q in completion.quantiles if q.level in asked]
    if suffix == ".json":
        return result.model_dump_json(indent=2).encode() + b"\n"
    return (schedule_csv if suffix == ".csv" else schedule_xlsx)(problem, result)
