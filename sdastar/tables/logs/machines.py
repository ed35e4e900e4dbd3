"""Which machine each row of a log is for."""

from collections import Counter, defaultdict

from sdastar.schema.base import quoted
from sdastar.schema.errors import Choice
from sdastar.tables.columns.table import Table, listed
from sdastar.tables.files.sheet import fold
from sdastar.tables.sheets.catalog import Catalog, loose

_ROUTED_SHARE = 0.4


def read_machines(table: Table, catalog: Catalog) -> dict[str, str]:
    """Each name in the machine column, as a machine's id. A plant of one machine has none.

    Leaves out the rows of machines that are not to be planned.
    """
    if table.job.options.machine is not None:
        _keep_machine(table, table.job.options.machine)
        return {}
    firsts = {table.text(row, "machine"): row for row in reversed(table.rows)}
    firsts.pop("", None)
    if not catalog.machines and len({loose(text) for text in firsts}) < 2:
        return {}
    ids = {text: catalog.machine(text, table, firsts[text]) for text in sorted(firsts)}
    if unknown := [text for text, found in ids.items() if found is None]:
        rows = [row for row in table.rows if ids.get(table.text(row, "machine"), "") is not None]
        table.keep(rows, f"the table of machines has no {listed(unknown)}")
    if not any("operations" in entry.data for entry in catalog.products.values()):
        _mention_routing(table)
    return {text: found for text, found in ids.items() if found}


def _mention_routing(table: Table) -> None:
    visited: dict[tuple[str, str], set[str]] = defaultdict(set)
    for row in table.rows:
        if (order := table.text(row, "order")) and (machine := table.text(row, "machine")):
            visited[order, table.text(row, "product")].add(loose(machine))
    routed = sum(len(machines) > 1 for machines in visited.values())
    if routed > _ROUTED_SHARE * len(visited):
        message = (
            f"{routed:,} of its {len(visited):,} orders were on several machines, but each product "
            "is fitted as one run. If these are the steps of a routing, give a table of routings, "
            "or plan the bottleneck alone with the option machine."
        )
        table.warn("mixed_machines", message)


def _keep_machine(table: Table, wanted: str) -> None:
    if "machine" not in table.columns:
        table.ask_for("machine", "The option machine is set, but no column is known to hold it.")
        return
    wanted = wanted.strip()
    own = [
        row for row in table.rows if loose(fold(table.text(row, "machine"))) == loose(fold(wanted))
    ]
    if own:
        table.keep(own, "another machine")
        return
    counts = Counter(table.text(row, "machine") for row in table.rows)
    machines = [name for name, _ in counts.most_common() if name]
    choices = [Choice(option="machine", value=name, label=name) for name in machines[:100]]
    detail = f"No row is for the machine {quoted(wanted)}. There are {listed(machines, 30)}."
    table.fault(table.header, "machine", "unknown_machine", detail, choices)
