"""Which machine each row of a log is for."""

import itertools
import math
from collections import Counter

from sdastar.history.records import grouped
from sdastar.schema.base import quoted
from sdastar.schema.errors import Choice
from sdastar.tables.columns import vocabulary
from sdastar.tables.columns.table import Table, listed
from sdastar.tables.files.sheet import fold
from sdastar.tables.logs.reports import Report
from sdastar.tables.sheets.catalog import Catalog, loose

# The shares of a log's orders that show steps: by the names in their rows, or by their units alone.
_BY_NAMES, _BY_UNITS = 0.1, 0.4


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
    return {text: found for text, found in ids.items() if found}


def has_steps(table: Table, reports: list[Report]) -> bool:
    """Whether an order passes its machines in turn, and is not shared out among them."""
    runs = [report for report in reports if report.order and report.machine and report.count]
    orders = grouped(runs, lambda report: (report.order, report.product)).values()
    several = [own for own in orders if len({report.machine for report in own}) > 1]
    if not several:
        return False
    named = alike = 0
    for own in several:
        machines = grouped(own, lambda report: report.machine)
        operations = {table.text(report.row, "operation") for report in own}
        named += len(operations) > 1 or vocabulary.are_steps(machines)
        units = sorted(sum(r.count.started for r in it if r.count) for it in machines.values())
        is_one_process = len({vocabulary.process_of(name) or name for name in machines}) == 1
        alike += not is_one_process and any(
            math.isclose(*pair, rel_tol=0.1) for pair in itertools.pairwise(units)
        )
    found = table.says("steps", named > _BY_NAMES * len(orders) or alike > _BY_UNITS * len(orders))
    if not found and len(several) > _BY_UNITS * len(orders):
        message = f"{len(several):,} of its {len(orders):,} orders were on several machines"
        choice = table.ruling("steps", "yes", "Read those as the steps of a routing")
        table.warn("mixed_machines", f"{message}, which are taken to be a choice.", choice)
    return found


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
