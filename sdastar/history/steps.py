"""Which operation of a routing each run and setup of a log was for."""

import re
import statistics
from collections.abc import Collection, Iterator

from sdastar.history.records import Data, Moment, Record, grouped

LOT_SHARE = 0.95  # of a lot's units have passed a step that is done
_VISIT = re.compile(r" \(\d+\)$")  # of a lot that comes back, as in "Inspection (2)"

Order = tuple[str, str]  # its product and its number


def order_of(record: Record) -> Order:
    return record.product, record.order


def machines_of(terms: Data) -> list[str]:
    return [own if isinstance(own, str) else own["id"] for own in terms.get("machines") or ()]


def passes(units: float, at_each_step: Collection[float]) -> int:
    """How often a lot passed a station that counted so many units."""
    ratio = units / (statistics.median_high(at_each_step) or 1)
    return round(ratio) if ratio > 1 and abs(ratio - round(ratio)) < (1 - LOT_SHARE) * ratio else 1


def with_steps(
    routing: list[Data], runs: list[Record], setups: list[Record]
) -> Iterator[tuple[Record, str | None]]:
    """One order's records in the order of time, each with its operation's id, or None.

    That is the operation of its name, or else one on its machine. Of several, it is the one that
    the lot is at.
    """
    units = [sum(run.quantity for run in own) for own in grouped(runs, _station).values()]
    lot = LOT_SHARE * statistics.median_high(units or [1])
    is_run = {id(run) for run in runs}
    done: dict[int, float] = {}
    reached = 0
    for record in sorted([*runs, *setups], key=lambda r: (r.spells[0].known or 0, r.rows[0])):
        found = _candidates(routing, record)
        if len(found) > 1 and record.order:
            unfinished = [at for at in found if done.get(at, 0) < lot]
            found = [at for at in unfinished if at in done or at >= reached][:1] or found[-1:]
        if len(found) != 1:
            yield record, None
            continue
        [reached] = found
        done[reached] = done.get(reached, 0) + record.quantity * (id(record) in is_run)
        yield record, routing[reached]["id"]


def units_passed(routing: list[Data], runs: list[Record], by: Moment) -> dict[str, float]:
    """The good units of one order that the log showed at each operation by then."""
    passed = dict.fromkeys((step["id"] for step in routing), 0.0)
    for run, step in with_steps(routing, runs, []):
        if step is not None:
            good = sum(spell.good for spell in run.spells if (spell.known or 0) <= by)
            passed[step] = round(passed[step] + good, 6)
    return passed


def joined(records: list[Record]) -> Record:
    """Their sum, on the machine that had the longest of them."""
    return max(records, key=lambda record: record.time)._replace(
        time=sum(record.time for record in records),
        rows=tuple(row for record in records for row in record.rows),
        spells=tuple(spell for record in records for spell in record.spells),
    )


def _station(run: Record) -> tuple[str, str]:
    return run.operation, run.machine


def _candidates(routing: list[Data], record: Record) -> list[int]:
    def plain(name: str) -> str:
        return name.casefold().replace(" ", "").lstrip("0")

    steps = [(at, step) for at, step in enumerate(routing) if not step.get("outside")]
    on_machine = [at for at, step in steps if record.machine in machines_of(step)]
    name = plain(record.operation)
    named = [
        at for at, step in steps if name in (plain(step["id"]), plain(_VISIT.sub("", step["id"])))
    ]
    return named or on_machine
