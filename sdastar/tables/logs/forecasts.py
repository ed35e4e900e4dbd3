"""Giving products and machines the times, yields and breakdowns that their history shows."""

import statistics
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from sdastar.history.breakdowns import fit_breakdowns
from sdastar.history.calibration import calibrated
from sdastar.history.changeovers import LEAST_SETUPS, fit_changeovers
from sdastar.history.fit import Fit, Forecasts
from sdastar.history.forms import mean_of
from sdastar.history.levels import Hint
from sdastar.history.records import Log, Record, grouped, split_outliers
from sdastar.history.yields import fit_yields
from sdastar.schema.base import quoted
from sdastar.tables.columns.table import Row, Table
from sdastar.tables.logs.eligibility import list_machines
from sdastar.tables.logs.steps import by_operation
from sdastar.tables.sheets.catalog import Catalog, Entry
from sdastar.tables.sheets.machines import ids_of

Notes = dict[str, list[str]]  # by product
_WHAT = {"run_time": "run", "setup_time": "setup"}
_FAR_OFF = 10  # a factor between stated and logged times
_LEAST_TO_SCALE = 3  # products


def hints(catalog: Catalog, log: Log, key: str) -> dict[str, Hint]:
    """Products of one tool count as a family."""
    return {
        name: Hint(
            entry.data.get("family") or entry.data.get("tool") or log.tools.get(name),
            mean_of(entry.data.get(key, 0)) or None,
        )
        for name, entry in catalog.products.items()
    }


def apply_log(
    table: Table, log: Log, catalog: Catalog, orders: list[Entry], changeovers: list[Entry]
) -> None:
    """The log overrules a stated time where it has rows for the product, and fills gaps."""
    log, catalog = by_operation(table, log, catalog)
    ordered = {order.data["product"] for order in orders if "operations" not in order.data}
    notes: Notes = defaultdict(list)
    list_machines(table, log, catalog, orders)
    if runs := _sound(table, _per_unit_started(log, catalog), "run"):
        forecasts = calibrated(runs, hints(catalog, log, "run_time"))
        _drop_times_in_another_unit(table, catalog, runs, ordered)
        _apply_times(catalog, "run_time", forecasts, runs, ordered, notes)
        if forecasts.drift:
            message = "its later runs were slower than its earlier ones foretold, so the spread"
            table.warn("fitted", f"{message} allows for a drift of {forecasts.drift**0.5:.0%}.")
    if setups := _sound(table, log.setups, "setup"):
        forecasts = calibrated(setups, hints(catalog, log, "setup_time"))
        if log.setups_inferred:
            message = "setups are what was left of shifts in which the product changed"
            table.warn("assumed", f"{message}, and stated setup times overrule them.")
            setups = [s for s in setups if "setup_time" not in catalog.products[s.product].data]
        else:
            _apply_changeovers(table, catalog, setups, forecasts, changeovers)
        _apply_times(catalog, "setup_time", forecasts, setups, ordered | set(notes), notes)
    _apply_yields(table, log, catalog, notes)
    for name, parts in notes.items():
        table.job.warn("fitted", f"{quoted(name)}: {'; '.join(parts)}.")
    _apply_breakdowns(table, log, catalog)
    if log.runs and not log.setups:
        table.warn("assumed", "it shows no setups, so run times take in any that there were.")


def _sound(table: Table, records: list[Record], what: str) -> list[Record]:
    sound, odd = split_outliers(records)
    rows = [Row(number, []) for record in odd for number in record.rows]
    table.left_out(rows, f"a {what} over ten times off the product's usual time")
    return sound


def _per_unit_started(log: Log, catalog: Catalog) -> list[Record]:
    """Where a log counts only good units, a stated yield tells how many were started."""
    if log.outputs:
        return log.runs
    shares = {n: e.data.get("yield", {}).get("mean") or 1 for n, e in catalog.products.items()}
    return [run._replace(quantity=run.quantity / shares[run.product]) for run in log.runs]


def _drop_times_in_another_unit(
    table: Table, catalog: Catalog, runs: list[Record], ordered: set[str]
) -> None:
    """A stated time far from the log's, as with seconds read as minutes, must not stand as it is.

    The forecasts know it already, corrected by how far the other products are off theirs.
    """
    stated = {name: mean_of(e.data.get("run_time", 0)) for name, e in catalog.products.items()}
    ratios = [
        stated[name] * sum(run.quantity for run in own) / sum(run.time for run in own)
        for name, own in grouped(runs, lambda run: run.product).items()
        if stated[name]
    ]
    if not ratios or 1 / _FAR_OFF < (ratio := statistics.median(ratios)) < _FAR_OFF:
        return
    message = (
        f"the stated run times are about {ratio:.2g} times the logged ones. Check their units."
    )
    if len(ratios) >= _LEAST_TO_SCALE:
        message += " Ordered products without rows are scaled to match the log."
        for name in ordered & stated.keys():
            catalog.products[name].data.pop("run_time", None)
    table.warn("check_units", message)


def _apply_times(
    catalog: Catalog,
    key: str,
    forecasts: Forecasts,
    records: list[Record],
    wanted: set[str],
    notes: Notes,
) -> None:
    """A product's own fields are those of the machine with most of its records."""
    by_product = grouped(records, lambda record: record.product)
    for name, entry in catalog.products.items():
        data, own = entry.data, by_product.get(name, [])
        if not own and (key in data or name not in wanted):
            continue
        logged = grouped(own, lambda record: record.machine)
        main = forecasts.of(name, max(logged, key=lambda m: len(logged[m]), default=""))
        stated_fixed = data.pop("fixed_time", 0) if key == "run_time" else 0

        data |= {field: value for field, value in _fields(key, main).items() if value}
        if key == "run_time":
            data["variation"] = main.variation
        for place, given in enumerate(data.get("machines") or ()):
            [machine] = ids_of([given])
            fields = {"id": machine} if isinstance(given, str) else dict(given)
            if machine in logged or key not in fields:
                fields |= _fields(
                    key, forecasts.of(name, machine) if any(logged) or not own else main
                )
            elif key == "run_time":
                fields.setdefault("fixed_time", stated_fixed)
            differing = {k: v for k, v in fields.items() if k == "id" or v != data.get(k, 0)}
            data["machines"][place] = differing if len(differing) > 1 else machine
        notes[name].append(_basis(_WHAT[key], main, logged))


def _fields(key: str, fit: Fit) -> dict[str, Any]:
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


def _apply_changeovers(
    table: Table, catalog: Catalog, setups: list[Record], forecasts: Forecasts, stated: list[Entry]
) -> None:
    """A stated rule that matches a pair overrules the log."""
    rules = {(r.data["from"], r.data["to"], r.data.get("machine", "")) for r in stated}

    def names(product: str) -> tuple[str, ...]:
        return product, catalog.products[product].data.get("family", "*"), "*"

    fitted = []
    for (old, new, machine), time in fit_changeovers(setups, forecasts).items():
        matches = ((a, b, m) for a in names(old) for b in names(new) for m in ("", machine))
        if rules.isdisjoint(matches) and all(
            "run_time" in catalog.products[p].data for p in (old, new)
        ):
            rule = {"from": old, "to": new, "time": time} | (
                {"machine": machine} if machine else {}
            )
            fitted.append(Entry(rule, table, None))
    catalog.changeovers += fitted
    if fitted:
        pairs = f"{_count(len(fitted), 'pair')} with {LEAST_SETUPS} setups or more"
        table.warn("fitted", f"setups depend on the product before, so each of {pairs} has a time.")


def _apply_yields(table: Table, log: Log, catalog: Catalog, notes: Notes) -> None:
    runs = grouped(log.outputs, lambda output: output.product)
    usual = table.job.options.yield_found
    stated = {name: catalog.products[name].data.get("yield", {}) for name in runs}
    after_run = {name for name in runs if stated[name].get("found", usual) == "after_run"}
    for name, found in fit_yields(log.outputs, after_run).items():
        catalog.products[name].data["yield"] = stated[name] | found
        share = f"{found['mean']:.1%} ± {found['sd']:.1%}"
        notes[name].append(f"yield {share}, from {_count(len(runs[name]), 'run')}")


def _apply_breakdowns(table: Table, log: Log, catalog: Catalog) -> None:
    fitted = fit_breakdowns(log)
    for machine, failures in fitted.items():
        if not machine and len(fitted) > 1:
            continue  # rows that name no machine, among those that do
        data = catalog.machines[machine].data if machine else catalog.every_machine
        data["breakdowns"] = failures._asdict()
        hours = failures.mean_time_between * table.job.unit / 3600
        minutes = mean_of(failures.repair_time) * table.job.unit / 60
        which = quoted(machine) if machine else "the machine"
        message = f"{which} fails every {hours:,.1f} running hours, for {minutes:,.0f} minutes"
        table.warn("fitted", f"{message} on average.")
