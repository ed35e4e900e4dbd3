"""`sdastar check-forecasts`."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sdastar.app.cli import tables, terminal
from sdastar.app.cli.tables import option

if TYPE_CHECKING:
    from sdastar.history.backtest import BackTest, Held
    from sdastar.history.check import Coverage, ForecastCheck

_WHAT = {"runs": "Single runs", "sums_of_five_runs": "Sums of five runs", "setups": "Setups"}


def check_forecasts(
    context: typer.Context,
    history: Annotated[Path, typer.Argument(help="A log of runs and setups.")],
    files: tables.Files = None,
    orders: Annotated[
        list[Path] | None, option("FILE", "Past orders, with their release dates. Repeatable.")
    ] = None,
    products: tables.Products = None,
    routings: tables.Routings = None,
    machines: tables.Machines = None,
    tools: tables.Tools = None,
    crews: Annotated[Path | None, option("FILE", "Setters and operators.")] = None,
    changeovers: tables.Changeovers = None,
    shifts: tables.Shifts = None,
    timezone: tables.Zone = None,
    time_unit: tables.Unit = None,
    column: tables.Columns = None,
    sheet: tables.Sheets = None,
    date_order: tables.DateOrder = None,
    decimal: tables.Decimal = None,
    encoding: tables.Encoding = None,
    machine: tables.Machine = None,
    rule: tables.Rules = None,
    profile: tables.ProfileFile = None,
    morning: Annotated[
        list[datetime] | None,
        typer.Option(
            formats=["%Y-%m-%d"],
            metavar="DATE",
            help="A day to forecast from, such as 2027-01-04. Repeatable. By default up to eight.",
            show_default=False,
        ),
    ] = None,
    plot: Annotated[Path | None, option("FILE", "Write a plot of the dates here, as SVG.")] = None,
    json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
) -> None:
    """See how forecasts from the earlier part of a log would have held in the rest."""
    from sdastar.history.plot import plot as drawn
    from sdastar.tables.backtest import check_log

    paths = {
        "history": history,
        "files": files,
        "orders": orders,
        "products": products,
        "routings": routings,
        "machines": machines,
        "tools": tools,
        "crews": crews,
        "changeovers": changeovers,
        "shifts": shifts,
    }
    if plot:
        inputs = [path for own in (*paths.values(), profile) for path in tables.expand(own)]
        terminal.check_output(plot, inputs)
    days = [day.date() for day in morning or ()]
    found, warnings = check_log(tables.uploads(paths), tables.import_options(context), days)
    for warning in warnings:
        terminal.say(warning.message, aside=True)
    if json:
        terminal.print_json(found.model_dump_json(indent=2))
    else:
        _print_check(found)
        if found.back_test:
            _print_back_test(found.back_test)
    if plot and not found.back_test:
        raise terminal.file_fault(plot, "There are no dates to plot.")
    if plot and found.back_test:
        terminal.write_file(plot, drawn(found.back_test).encode())


def _print_back_test(found: "BackTest") -> None:
    def row(name: str, held: "Held") -> list[str]:
        shares = (f"{share:.0%}" for share in held.under)
        return [name, str(held.cases), *shares, f"{held.pinball_loss:.2f}"]

    terminal.say("")
    terminal.say("The share of runs that ended by each date of a plan, made on a past morning:")
    rows = [["", "Cases", *(f"{level:.0%} date" for level in found.levels), "Pinball loss, days"]]
    rows.append(row("All", found.overall))
    rows += [row(f"{it.from_days} to {it.to_days} days ahead", it) for it in found.horizons]
    rows += [row(f"From {it.start:%Y-%m-%d}", it) for it in found.mornings]
    terminal.print_table(rows, "<" + ">" * (len(rows[0]) - 1))


def _print_check(found: "ForecastCheck") -> None:
    terminal.say(f"Fitted on {found.earlier_runs} runs, checked on the next {found.later_runs}.")
    rows = [["", "Cases", "Under 50% quantile", "Under 90% quantile", "Sampling error"]]
    for line in found.coverage:
        rows.append(_row(_WHAT[line.what], line))
        for machine, lines in found.machines.items():
            name = f"  {terminal.plain(machine)}"
            rows += [_row(name, own) for own in lines if own.what == line.what]
    terminal.print_table(rows, "<>>>>")
    if found.correlation is not None:
        terminal.say(f"Correlation of consecutive errors: {found.correlation:.2f}.")


def _row(name: str, line: "Coverage") -> list[str]:
    shares = [f"{line.under_50:.0%}", f"{line.under_90:.0%}", f"±{line.sampling_error:.0%}"]
    return [name, str(line.cases), *shares]
