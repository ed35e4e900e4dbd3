"""Giving products the machines, times and yields that a log shows."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, Literal

from sdastar.history.changeovers import LEAST_SETUPS, fit_changeovers
from sdastar.history.fit import Fit, Forecasts
from sdastar.history.forms import mean_of
from sdastar.history.levels import Hint
from sdastar.history.operations import Items
from sdastar.history.plant import Plant
from sdastar.history.records import Data, Record, grouped
from sdastar.history.steps import machines_of
from sdastar.history.yields import fit_yields

Key = Literal["run_time", "setup_time"]
Bases = dict[str, list[str]]  # what each item's figures rest on, in words


def hints(products: Mapping[str, Data], kin: Mapping[str, str], key: Key) -> dict[str, Hint]:
    """Products of one tool count as a family. So do those with one name in `kin`."""
    return {
        name: Hint(
            terms.get("family") or terms.get("tool") or kin.get(name),
            mean_of(terms.get(key, 0)) or None,
        )
        for name, terms in products.items()
    }


def list_machines(plant: Plant, items: Items) -> None:
    """A product with no stated machines gets those that it or its tool ran on, or orders name."""
    logged: dict[str, set[str]] = defaultdict(set)
    for run in items.runs + plant.log.untimed:
        if run.machine and run.product in items.terms:
            logged[run.product].add(run.machine)
    known = {name: set(machines) for name, machines in logged.items()}
    for order in (order for order in plant.orders if order["product"] in known):
        known[order["product"]].update(order.get("machines") or ())
    by_tool: dict[str, set[str]] = defaultdict(set)
    for name, terms in items.terms.items():
        if tool := terms.get("tool"):
            by_tool[tool] |= {*known.get(name, ()), *machines_of(terms)}
    taken, beyond = [], []
    for name, machines in known.items():
        terms = items.terms[name]
        if terms.get("machines"):
            beyond += [name] * (not logged[name] <= set(machines_of(terms)))
        elif name not in plant.anywhere:
            machines |= by_tool.get(terms.get("tool", ""), set())
            terms["machines"] = [machine for machine in plant.machines if machine in machines]
            taken.append(name)
    if taken and len(plant.machines) > 1:
        message = "each of {} can be made only on the machines that have made it"
        plant.say(
            "assumed", f"{message}. A column of machines in the products can say otherwise.", *taken
        )
    if beyond:
        message = "it shows {} on machines that the products do not list"
        plant.say("assumed", f"{message}. Those machines are not used for them.", *beyond)


def apply_times(
    items: Items,
    key: Key,
    forecasts: Forecasts,
    records: list[Record],
    wanted: set[str],
    bases: Bases,
) -> None:
    """To the items with records, and to the `wanted` ones with no time at all.

    An item's own fields are those of the machine with most of its records.
    """
    by_item = grouped(records, lambda record: record.product)
    for name, terms in items.terms.items():
        if name not in by_item and (key in terms or name not in wanted):
            continue
        logged = grouped(by_item.get(name, []), lambda record: record.machine)
        likely = machines_of(terms)[0] if name in items.peers and machines_of(terms) else ""
        main = forecasts.of(name, max(logged, key=lambda m: len(logged[m]), default=likely))
        stated_fixed = terms.pop("fixed_time", 0) if key == "run_time" else 0
        terms |= {field: value for field, value in _fields(key, main).items() if value}
        if key == "run_time":
            terms["variation"] = main.variation
        entries = []
        for machine, given in zip(machines_of(terms), terms.get("machines") or (), strict=True):
            entry = {"id": machine} if isinstance(given, str) else dict(given)
            if machine in logged or key not in entry:
                entry |= _fields(key, main if [*logged] == [""] else forecasts.of(name, machine))
            elif key == "run_time":
                entry.setdefault("fixed_time", stated_fixed)
            entry = {k: v for k, v in entry.items() if k == "id" or v != terms.get(k, 0)}
            entries.append(entry if len(entry) > 1 else machine)
        terms |= {"machines": entries} if entries else {}
        bases.setdefault(name, []).append(_basis(key.removesuffix("_time"), main, logged))


def apply_changeovers(
    plant: Plant, items: Items, setups: list[Record], forecasts: Forecasts
) -> None:
    """A stated rule that matches a pair overrules the log."""
    rules = {(rule["from"], rule["to"], rule.get("machine", "")) for rule in plant.changeovers}

    def names(product: str) -> tuple[str, ...]:
        return product, items.terms[product].get("family", "*"), "*"

    fitted = []
    for (old, new, machine), time in fit_changeovers(setups, forecasts).items():
        matches = ((a, b, m) for a in names(old) for b in names(new) for m in ("", machine))
        if rules.isdisjoint(matches) and all("run_time" in items.terms[p] for p in (old, new)):
            place = {"machine": machine} if machine else {}
            fitted.append({"from": old, "to": new, "time": time} | place)
    plant.changeovers += fitted
    if fitted:
        pairs = f"{_count(len(fitted), 'pair')} with {LEAST_SETUPS} setups or more"
        plant.say("fitted", f"setups depend on the product before, so each of {pairs} has a time.")


def apply_yields(plant: Plant, items: Items, bases: Bases) -> None:
    outputs = [output for output in plant.log.outputs if output.product in items.terms]
    if any(it.product not in items.terms and it.good < it.started for it in plant.log.outputs):
        plant.say(
            "assumed", "scrap is not fitted for a product with a routing. State it in the products."
        )
    runs = grouped(outputs, lambda output: output.product)
    stated = {name: items.terms[name].get("yield", {}) for name in runs}
    after_run = {n for n in runs if stated[n].get("found", plant.yield_found) == "after_run"}
    for name, found in fit_yields(outputs, after_run).items():
        items.terms[name]["yield"] = stated[name] | found
        share = f"{found['mean']:.1%} ± {found['sd']:.1%}"
        bases.setdefault(name, []).append(f"yield {share}, from {_count(len(runs[name]), 'run')}")


def _fields(key: Key, fit: Fit) -> dict[str, Any]:
    return {key: fit.duration} | ({"fixed_time": fit.fixed_time} if key == "run_time" else {})


def _basis(what: str, fit: Fit, logged: Mapping[str, list[Record]]) -> str:
    form = fit.duration["type"] if isinstance(fit.duration, dict) else "constant"
    records = [record for own in logged.values() for record in own]
    rows = sum(len(record.rows) for record in records)
    text = f"{what} time {form}" + (f" {fit.variation}" if what == "run" else "")
    if fit.fixed_time:
        text += f" with a fixed time of about {mean_of(fit.fixed_time):.3g}"
    text += f", from {_count(rows, 'row')}"
    if len(records) != rows:
        text += f" in {_count(len(records), what)}"
    if len(logged) > 1:
        text += f" on {len(logged):,} machines"
    return text + (f", leaning on {fit.leans_on}" if fit.leans_on else "")


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
