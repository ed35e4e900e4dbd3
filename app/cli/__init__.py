"""The command line. Each command imports its heavy parts itself, so that `--help` is quick."""

import sys
from typing import Annotated

import typer

from sdastar import InvalidInput, __version__
from sdastar.app.cli import backup, forecasts, plant, service, solve, study, tables

cli = typer.Typer(
    help="Plan a factory's orders for the least expected late penalty.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
cli.command()(service.serve)
cli.command()(service.worker)
cli.command()(service.redis)
cli.command()(backup.backup)
cli.command()(backup.restore)
cli.command()(solve.solve)
cli.command("import")(tables.import_tables)
cli.command()(forecasts.check_forecasts)
cli.command()(tables.template)
cli.add_typer(plant.plant, name="plant")
cli.command()(study.study)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"sdastar {__version__}")
        raise typer.Exit


@cli.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    try:
        cli(prog_name="sdastar")
    except InvalidInput as error:
        print(error, file=sys.stderr)
        sys.exit(2)
