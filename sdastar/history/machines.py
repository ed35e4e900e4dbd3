"""Giving machines the stops and the drift that a log shows."""

from sdastar.history.breakdowns import fit_breakdowns
from sdastar.history.drift import DEFAULT, LEAST_RUNS, LEAST_WEEKS, Drift
from sdastar.history.forms import mean_of
from sdastar.history.losses import lost_hours
from sdastar.history.plant import Plant
from sdastar.history.records import HOUR, Data
from sdastar.schema.base import quoted

_LEAST_LOSS = 0.01  # of the running time: less is not worth a term that makes plans slower to prove
_LEAST_STOPS = 3


def apply_stops(plant: Plant) -> None:
    """Lost hours join the breakdowns, as further stops that come at random in running time."""
    log, hours = plant.log, plant.unit / HOUR
    has_repairs = log.repairs or any(run.downtime for run in log.runs)
    fitted = fit_breakdowns(log, _lost(plant), plant.machines)
    for machine, data in _machines(plant).items():
        if not (failures := fitted.get(machine) or fitted.get("")):
            continue
        # Stops that the log does not name may be the very breakdowns that are stated.
        stated = (plant.every_machine | data).get("breakdowns")
        if has_repairs or not stated or _share(stated) < _share(failures._asdict()):
            data["breakdowns"] = failures._asdict()
            which = quoted(machine) if machine else "the machine"
            every = f"every {failures.mean_time_between * hours:,.1f} running hours"
            minutes = mean_of(failures.repair_time) * hours * 60
            plant.say("fitted", f"{which} stops {every}, for {minutes:,.0f} minutes on average.")


def apply_drift(plant: Plant, drift: Drift) -> None:
    """The default does not overrule a drift that the machine has."""
    machines = _machines(plant)
    if drift.weeks:
        found = [drift.machines.get(name, drift.others) for name in machines]
        for data, value in zip(machines.values(), found, strict=True):
            data["drift"] = value
        amount = " to ".join(dict.fromkeys(f"{edge(found):.0%}" for edge in (min, max)))
        what = (
            f"stray from their forecast by a drift of {amount}" if any(found) else "show no drift"
        )
        plant.say("fitted", f"its {drift.weeks:,} weeks {what}.")
    elif bare := [data for data in machines.values() if "drift" not in plant.every_machine | data]:
        for data in bare:
            data["drift"] = DEFAULT
        message = (
            f"it takes {LEAST_RUNS} dated runs in {LEAST_WEEKS} weeks to show how far whole weeks "
            f"stray from their forecast, so each machine has the default drift of {DEFAULT:.0%}."
        )
        plant.say("default", message)


def _lost(plant: Plant) -> dict[str, list[float]]:
    """Each machine's stops in the problem's unit, if they are enough to matter."""
    stops, idle = lost_hours(plant.log, plant.unit, plant.closed_of)
    times = [seconds for own in stops.values() for seconds in own]
    running = plant.unit * sum(run.time for run in plant.log.all_runs)
    what = f"{sum(times) / HOUR:,.1f} hours of waiting and stops"
    if not running or sum(times) < _LEAST_LOSS * running or len(times) < _LEAST_STOPS:
        if sum(times) >= HOUR / 10:
            plant.say("waiting_left_out", f"its {what} are too few for plans to allow for them.")
        return {}
    message = (
        f"{what} add {sum(times) / running:.1%} to the running time, and count as breakdowns. "
        f"{idle / HOUR:,.0f} further hours are taken to have had no work to do."
    )
    plant.say("fitted", message)
    return {name: [seconds / plant.unit for seconds in own] for name, own in stops.items()}


def _machines(plant: Plant) -> dict[str, Data]:
    return plant.machines or {"": plant.every_machine}


def _share(breakdowns: Data) -> float:
    return mean_of(breakdowns["repair_time"]) / (float(breakdowns["mean_time_between"]) or 1)
