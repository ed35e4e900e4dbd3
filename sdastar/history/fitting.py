"""From a log to a plant's problem: every fit, in turn."""

import dataclasses

from sdastar.history import machines, products, stated
from sdastar.history.calibration import calibrated
from sdastar.history.drift import fit_drift, steadied
from sdastar.history.operations import Items, items_of
from sdastar.history.plant import Plant
from sdastar.history.products import Bases
from sdastar.history.records import Record, split_outliers
from sdastar.history.stated import StatedError


def fit_plant(plant: Plant) -> tuple[Bases, list[StatedError]]:
    """The log overrules a stated time where it has rows for it, and fills gaps.

    Gives what each product's figures rest on, and the errors for `stated.apply`. That comes last,
    once the stated times have taken the machines' speeds.
    """
    plant.log = dataclasses.replace(plant.log, runs=_per_unit_started(plant))
    items = items_of(plant)
    bases: Bases = {}
    products.list_machines(plant, items)
    errors = _fit_runs(plant, items, bases) + _fit_setups(plant, items, bases)
    products.apply_yields(plant, items, bases)
    machines.apply_stops(plant)
    return bases, errors


def _fit_runs(plant: Plant, items: Items, bases: Bases) -> list[StatedError]:
    if not (runs := _sound(plant, items.runs, "run")):
        return []
    hints = products.hints(items.terms, plant.log.tools | items.peers, "run_time")
    error = stated.measure(plant, items, "run_time", runs)
    drift = fit_drift(runs, hints)
    forecasts = calibrated(steadied(runs, drift), hints)
    products.apply_times(items, "run_time", forecasts, runs, items.ordered, bases)
    machines.apply_drift(plant, drift)
    if forecasts.allowance:
        message = "its later runs were slower than its earlier ones foretold, so each run's spread"
        plant.say("fitted", f"{message} allows for a further {forecasts.allowance**0.5:.0%}.")
    if not plant.log.setups:
        plant.say("assumed", "it shows no setups, so run times take in any that there were.")
    return [error]


def _fit_setups(plant: Plant, items: Items, bases: Bases) -> list[StatedError]:
    if not (setups := _sound(plant, items.setups, "setup")):
        return []
    forecasts = calibrated(
        setups, products.hints(items.terms, plant.log.tools | items.peers, "setup_time")
    )
    if plant.log.setups_inferred:
        message = "setups are what was left of shifts in which the product changed"
        plant.say("assumed", f"{message}, and stated setup times overrule them.")
        setups, errors = [s for s in setups if "setup_time" not in items.terms[s.product]], []
    else:
        errors = [stated.measure(plant, items, "setup_time", setups)]
        products.apply_changeovers(plant, items, setups, forecasts)
    wanted = (items.ordered | bases.keys()) - items.without_setups
    products.apply_times(items, "setup_time", forecasts, setups, wanted, bases)
    return errors


def _sound(plant: Plant, records: list[Record], what: str) -> list[Record]:
    sound, odd = split_outliers(records)
    rows = [number for record in odd for number in record.rows]
    plant.leave_out(rows, f"a {what} over ten times off the product's usual time")
    return sound


def _per_unit_started(plant: Plant) -> list[Record]:
    """Where a log counts only good units, a stated yield tells how many were started."""
    if plant.log.outputs:
        return plant.log.runs
    shares = {name: own.get("yield", {}).get("mean") or 1 for name, own in plant.products.items()}
    return [run._replace(quantity=run.quantity / shares[run.product]) for run in plant.log.runs]
