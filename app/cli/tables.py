"""`sdastar import` and `sdastar template`."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sdastar import InvalidInput, Problem, read_problem
from sdastar.app.cli import terminal
from sdastar.schema.reading import validate

if TYPE_CHECKING:
    from sdastar.tables import ImportOptions, Upload


def option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


Products = Annotated[list[Path] | None, option("FILE", "Products and their times. Repeatable.")]
Files = Annotated[
    list[Path] | None,
    typer.Argument(
        help="Tables whose kind the profile or their headings tell.", show_default=False
    ),
]
Routings = Annotated[list[Path] | None, option("FILE", "The products' operations. Repeatable.")]
Machines = Annotated[Path | None, option("FILE", "The machines, if there are several.")]
Tools = Annotated[Path | None, option("FILE", "Moulds or dies, with their times.")]
Changeovers = Annotated[
    list[Path] | None, option("FILE", "Changeovers: a list or a matrix. Repeatable.")
]
Shifts = Annotated[list[Path] | None, option("FILE", "Shifts and closed days. Repeatable.")]
Zone = Annotated[str | None, option("ZONE", "Such as Europe/Berlin; by default this computer's.")]
Unit = Annotated[
    str | None, option("UNIT", "seconds, minutes (the default), hours or days, for bare times.")
]
Columns = Annotated[
    list[str] | None, option("CHOICE", "Such as 'orders.deadline=Need by'. Repeatable.")
]
Sheets = Annotated[list[str] | None, option("CHOICE", "Such as 'orders=Open lines'. Repeatable.")]
DateOrder = Annotated[str | None, option("ORDER", "dmy, mdy or ymd, for dates like 05/01/2027.")]
Decimal = Annotated[str | None, option("MARK", "'.' or ',', for numbers like 1.200.")]
Encoding = Annotated[str | None, option("NAME", "The code page of text files, such as cp1250.")]
Rules = Annotated[
    list[str] | None, option("CHOICE", "Such as 'products.rows=operations'. Repeatable.")
]
ProfileFile = Annotated[Path | None, option("FILE", "A saved profile. Nothing is then guessed.")]
Machine = Annotated[str | None, option("NAME", "Use only the rows that name this machine.")]


def import_tables(
    context: typer.Context,
    files: Files = None,
    orders: Annotated[list[Path] | None, option("FILE", "The order book. Repeatable.")] = None,
    products: Products = None,
    routings: Routings = None,
    machines: Machines = None,
    tools: Tools = None,
    crews: Annotated[
        Path | None, option("FILE", "Setters and operators, with their shifts.")
    ] = None,
    changeovers: Changeovers = None,
    shifts: Shifts = None,
    history: Annotated[Path | None, option("FILE", "A log of runs and setups.")] = None,
    workbook: Annotated[Path | None, option("FILE", "A workbook with a sheet per table.")] = None,
    base: Annotated[
        Path | None, option("FILE", "An earlier problem, for every table that is not given.")
    ] = None,
    start: Annotated[str | None, option("TIME", "When the plan begins; by default now.")] = None,
    timezone: Zone = None,
    time_unit: Unit = None,
    column: Columns = None,
    sheet: Sheets = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    machine: Machine = None,
    spread: Annotated[
        float | None, option("SHARE", "Sd ÷ mean for times that are one number, such as 0.2.")
    ] = None,
    yield_found: Annotated[
        str | None, option("WHEN", "Scrap is found while_running (the default) or after_run.")
    ] = None,
    top_priority: Annotated[
        str | None, option("END", "The most urgent number: smallest (the default) or largest.")
    ] = None,
    correction: Annotated[
        list[str] | None, option("JSON", "A cell to correct or a row to leave out. Repeatable.")
    ] = None,
    rule: Rules = None,
    completed_from: Annotated[
        str | None, option("SOURCE", "With 'log', its good units count as completed.")
    ] = None,
    no_deadline: Annotated[
        str | None, option("WHAT", "For orders without a date: refuse (the default) or plan.")
    ] = None,
    days_early: Annotated[
        float | None, option("DAYS", "Make no order more than this before it is due.")
    ] = None,
    move_minutes: Annotated[
        float | None, option("MINUTES", "Let tools move between machines in this time.")
    ] = None,
    setters: Annotated[str | None, option("CREW", "Such as '2 Mon-Sat 06:00-22:00'.")] = None,
    time_cost: Annotated[
        str | None, option("PRICE", "With 'auto', the solver puts a price on time.")
    ] = None,
    profile: ProfileFile = None,
    save_profile: Annotated[
        Path | None, option("FILE", "Write every choice that was made here.")
    ] = None,
    output: Annotated[Path | None, option("FILE", "Write the problem here.")] = None,
) -> None:
    """Make a problem from spreadsheets and print it as JSON. Notes go to standard error.

    A table may be CSV, TSV, xlsx, xlsb, xls or ods. A pattern such as 'orders_*.xlsx' names
    several files.
    """
    from sdastar.tables import import_problem

    paths = {
        "files": files,
        "orders": orders,
        "products": products,
        "routings": routings,
        "machines": machines,
        "tools": tools,
        "crews": crews,
        "changeovers": changeovers,
        "shifts": shifts,
        "history": history,
        "workbook": workbook,
    }
    inputs = [path for own in paths.values() for path in expand(own)]
    if output:
        terminal.check_output(output, inputs + expand(profile))
    if save_profile:
        terminal.check_output(save_profile, inputs + expand(base) + expand(output))
    earlier = _read_base(base) if base else None
    imported = import_problem(uploads(paths), import_options(context), base=earlier)
    for warning in imported.warnings:
        terminal.say(warning.message, aside=True)
    if save_profile and imported.profile:
        saved = imported.profile.model_dump_json(indent=2, exclude_unset=True, exclude_none=True)
        terminal.write_file(save_profile, saved.encode() + b"\n")
    text = imported.problem.model_dump_json(indent=2, exclude_unset=True)
    if output:
        terminal.write_file(output, text.encode() + b"\n")
    else:
        terminal.print_json(text)


def template(
    file: Annotated[Path, typer.Argument(help="Where to write it.")] = Path("template.xlsx"),
) -> None:
    """Write a workbook to fill in, for `sdastar import --workbook`."""
    from sdastar.tables import template_xlsx

    if file.exists():
        raise terminal.file_fault(file, "It exists already. Choose another name.")
    terminal.write_file(file, template_xlsx())
    terminal.say(f"Wrote {file}.")


def expand(given: Path | list[Path] | None) -> list[Path]:
    """A pattern that matches nothing stays, so that it is reported as a missing file."""
    paths = []
    for path in [given] if isinstance(given, Path) else given or []:
        is_pattern = "*" in path.name and "**" not in path.name
        paths += (sorted(path.parent.glob(path.name)) if is_pattern else []) or [path]
    return paths


def uploads(paths: Mapping[str, Path | list[Path] | None]) -> dict[str, list["Upload"]]:
    from sdastar.tables import TableLimits, Upload

    files: dict[str, list[Upload]] = {}
    faults = []
    for key, given in paths.items():
        for path in expand(given):
            try:
                data = terminal.read_file(path, TableLimits().max_unpacked_bytes)
                files.setdefault(key, []).append(Upload(terminal.plain(path.name), data))
            except InvalidInput as error:
                faults += error.faults
    if faults:
        raise InvalidInput(faults)
    return files


def _read_base(path: Path) -> Problem:
    from sdastar.tables import TableLimits

    try:
        return read_problem(terminal.read_file(path, TableLimits().max_unpacked_bytes))
    except InvalidInput as error:
        for fault in error.faults:
            fault.file = fault.file or terminal.plain(path.name)
        raise


def import_options(context: typer.Context) -> "ImportOptions":
    """The command's flags that are named as import options."""
    from sdastar.tables import ImportOptions
    from sdastar.tables.profile import MOST_BYTES, read_profile

    given = {name: context.params.get(name) for name in ImportOptions.model_fields}
    if given["profile"]:
        path = Path(given["profile"])
        given["profile"] = read_profile(
            terminal.read_file(path, MOST_BYTES), terminal.plain(path.name)
        )
    try:
        return validate(ImportOptions, given)
    except InvalidInput as error:
        for fault in error.faults:
            fault.pointer = "--" + str(fault.pointer).split("/")[1].replace("_", "-")
        raise
