"""`sdastar plant create` and `sdastar plant send`, which talk to a running service."""

import inspect
import json
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_args, get_origin

import typer

from sdastar import Fault, InvalidInput
from sdastar.app.cli import tables, terminal

if TYPE_CHECKING:
    from sdastar.app.cli.client import Client

Data = dict[str, Any]

# Flags of `sdastar import` that have no meaning here.
_NOT_TAKEN = ("context", "base", "output")
_MOST_BYTES = 64 * 1024**2

plant = typer.Typer(
    help="Make a plant on a running service, and send it exports.", no_args_is_help=True
)

PlantId = Annotated[str, typer.Argument(metavar="ID", help="The plant's name.")]
Url = Annotated[
    str, typer.Option(envvar="SDASTAR_URL", help="The service. A key goes in SDASTAR_KEY.")
]
Plan = Annotated[
    bool, typer.Option("--plan", help="Then work out a plan, for the planner to release.")
]
Release = Annotated[bool, typer.Option("--release", help="Then work out a plan, and release it.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print what happened as JSON.")]
_URL = "http://127.0.0.1:8000"
_IMPORTING = {
    name: parameter
    for name, parameter in inspect.signature(tables.import_tables).parameters.items()
    if name not in _NOT_TAKEN
}


def _importing(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the files and options of `sdastar import`, as its keyword arguments."""
    first, *own, _ = inspect.signature(command).parameters.values()
    parameters = [first, *_IMPORTING.values(), *own]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command


@plant.command()
@_importing
def create(
    plant_id: PlantId,
    problem: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A problem's JSON, in place of tables.")
    ] = None,
    replace: Annotated[
        bool,
        typer.Option("--replace", help="If it exists, replace its products, machines and orders."),
    ] = False,
    url: Url = _URL,
    plan: Plan = False,
    release: Release = False,
    as_json: AsJson = False,
    **importing: Any,
) -> None:
    """Make a plant from spreadsheets. They are read as `sdastar import` reads them."""
    from sdastar.app.cli.client import Client
    from sdastar.schema.reading import parse_json

    client = Client(url, plant_id)
    if problem and any(importing.values()):
        raise terminal.file_fault(problem, "Give a problem, or tables and their options, not both.")
    if problem:
        data = parse_json(terminal.read_file(problem, _MOST_BYTES))
    else:
        data = _imported(client, importing, {})["problem"]
    headers = {} if replace else {"If-None-Match": "*"}
    made = client.call("PUT", client.plant, json={"problem": data}, headers=headers)
    said = f"The plant {plant_id} has {len(data['orders']):,} orders."
    _end(client, {"plant": made}, [said], importing, plan, release, as_json)


@plant.command()
@_importing
def send(
    plant_id: PlantId,
    url: Url = _URL,
    plan: Plan = False,
    release: Release = False,
    as_json: AsJson = False,
    **importing: Any,
) -> None:
    """Send a plant today's export. Every table that is not given stays as it is."""
    from sdastar.app.cli.client import Client

    client = Client(url, plant_id)
    imported = _imported(client, importing, {"base": f"plant:{plant_id}"})
    if not imported["tables"]:
        raise InvalidInput([Fault(code="missing_file", detail="Name a file, as in --orders FILE.")])
    export = {key: imported[key] for key in ("problem", "tables")}
    answer = client.call("PUT", f"{client.plant}/export", json=export)
    for warning in answer["warnings"]:
        terminal.say(warning["message"], aside=True)
    lines = [
        f"{len(answer[key]):,} {key}" + (f": {', '.join(answer[key])}" if answer[key] else "")
        for key in ("added", "changed", "gone")
    ]
    _end(client, answer, lines, importing, plan, release, as_json)


def _is_file(name: str) -> bool:
    def holds_path(kind: Any) -> bool:
        return kind is Path or (
            get_origin(kind) is not None and any(map(holds_path, get_args(kind)))
        )

    return holds_path(_IMPORTING[name].annotation)


def _imported(client: "Client", given: Data, fields: Data) -> Data:
    """The service reads the files, since it has the tables that they leave out."""
    given = {name: value for name, value in given.items() if value not in (None, [])}
    saved = given.pop("save_profile", None)
    paths = {name: value for name, value in given.items() if _is_file(name)}
    if saved:
        terminal.check_output(saved, [it for own in paths.values() for it in tables.expand(own)])
    parts = [(name, upload) for name, own in tables.uploads(paths).items() for upload in own]
    # As parts too, so that the form is multipart even without a file.
    for name, value in (fields | {k: v for k, v in given.items() if k not in paths}).items():
        parts += [(name, (None, str(it))) for it in (value if isinstance(value, list) else [value])]  # type: ignore[misc]
    imported: Data = client.call("POST", "/v1/imports", files=parts or [("start", (None, ""))])
    for warning in imported["warnings"]:
        if warning["code"] != "time_cost":  # a plant prices time by itself
            terminal.say(warning["message"], aside=True)
    if saved:
        terminal.write_file(saved, json.dumps(imported["profile"], indent=2).encode() + b"\n")
    return imported


def _end(
    client: "Client",
    outcome: Data,
    lines: list[str],
    importing: Data,
    plan: bool,
    release: bool,
    as_json: bool,
) -> None:
    """Plan if that is asked for, as of the files' own start, and print what happened."""
    for line in () if as_json else lines:
        terminal.say(line)
    if plan or release:
        at = {"at": importing["start"]} if importing.get("start") else {}
        job = client.plan(at)
        if release:
            client.call("POST", f"{client.plant}/release", json={"job": job["id"]}, params=at)
        figures = job["summary"]
        outcome |= {"job": job["id"], "summary": figures, "released": release}
        if not as_json:
            terminal.say(
                f"{'Released' if release else 'Planned'} job {job['id']}: expected penalty "
                f"{figures['expected_penalty']:,.2f}, {figures['orders_at_risk']:,} orders at risk."
            )
    if as_json:
        terminal.print_json(json.dumps(outcome, indent=2, ensure_ascii=False))
