"""What a planner changed between two problems of one moment, as the planner's own values."""

from zoneinfo import ZoneInfo

from sdastar.plants import erp, hours, moments, routings
from sdastar.plants.changes import refused
from sdastar.plants.journal import Data
from sdastar.plants.problem import rule_key
from sdastar.plants.state import State
from sdastar.schema.hours import merged
from sdastar.schema.moments import SECONDS
from sdastar.schema.problem import Problem


def differences(state: State, before: Problem, after: Problem) -> Data:
    """In the form of a `values` entry. Changes to what the plant no longer has are passed over."""
    if {SECONDS[before.time_unit], SECONDS[after.time_unit]} != {state.unit}:
        detail = "Both jobs must have the plant's time unit."
        raise refused("invalid_value", ("changes_since",), detail)
    old, new = (erp.snapshot(it, state.erp.origin, state.zone.key) for it in (before, after))
    values: Data = {
        "orders": _orders(state, old, new),
        "products": _changed(
            _by_id(old.catalog["products"]), _by_id(new.catalog["products"]), state.erp.products
        ),
        "machines": _machines(state, old, new),
        "crews": _crews(state, old, new),
    }
    if rules := [it for it in new.catalog["changeovers"] if it not in old.catalog["changeovers"]]:
        own = {rule_key(rule): rule for rule in (*state.planner.changeovers, *rules)}
        values["changeovers"] = [*own.values()]
    return {table: part for table, part in values.items() if part}


def _by_id(parts: list[Data]) -> dict[str, Data]:
    return {part["id"]: part for part in parts}


def _changed(old: dict[str, Data], new: dict[str, Data], sent: dict[str, Data]) -> dict[str, Data]:
    """A value that is the ERP's again is taken back."""
    found = {}
    for name in (name for name in new if name in old and name in sent):
        keys = [key for key in old[name] | new[name] if old[name].get(key) != new[name].get(key)]
        if keys:
            own = new[name]
            found[name] = {k: None if own.get(k) == sent[name].get(k) else own.get(k) for k in keys}
    return found


def _orders(state: State, old: erp.Snapshot, new: erp.Snapshot) -> dict[str, Data | None]:
    before, after, open_now = _by_id(old.orders), _by_id(new.orders), state.orders()
    sent = {name: state.erp.orders.get(name, {}) for name in open_now}
    found: dict[str, Data | None] = dict(_changed(before, after, sent))
    for name, values in found.items():
        if (
            values
            and "release" in values
            and "release" not in after[name]
            and "release" in sent[name]
        ):
            values["release"] = moments.stamp(new.at, state.zone)  # null would bring the ERP's back
    for name in before:
        if name not in after and name in open_now:
            found[name] = {"removed": True} if name in state.erp.orders else None
    for name, order in after.items():
        if name not in before and name not in state.erp.orders and not state.floor.closed.get(name):
            found[name] = {"added": True} | {key: it for key, it in order.items() if key != "id"}
    return found


def _machines(state: State, old: erp.Snapshot, new: erp.Snapshot) -> dict[str, Data]:
    before, found = _by_id(old.catalog["machines"]), {}
    known = {*state.orders(), *(order["id"] for order in new.orders)} - state.floor.closed.keys()
    for name, machine in _by_id(new.catalog["machines"]).items():
        if name not in before or not state.machine(name):
            continue
        own = state.planner.machines.get(name, {})
        values = _hours(
            own, before[name].get("calendar", {}), machine.get("calendar", {}), state.zone
        )
        if machine.get("breakdowns") != before[name].get("breakdowns"):
            values["breakdowns"] = machine.get("breakdowns")
        if (pins := _pins(new, name)) != (earlier := _pins(old, name)):
            running = earlier[:1] if old.positions[name]["running"] else []
            values["fixed"] = [
                it for it in pins if it not in running and {it, it.rpartition("/")[0]} & known
            ]
        if values:
            found[name] = values
    return found


def _crews(state: State, old: erp.Snapshot, new: erp.Snapshot) -> dict[str, Data]:
    before, after = (_by_id(it.catalog["settings"].get("crews", [])) for it in (old, new))
    found = {}
    for name in (name for name in state.crews() if name in before and name in after):
        calendars = before[name].get("calendar", {}), after[name].get("calendar", {})
        if values := _hours(state.planner.crews.get(name, {}), *calendars, state.zone):
            found[name] = values
    return found


def _pins(sent: erp.Snapshot, machine: str) -> list[str]:
    position = sent.positions[machine]
    running = [routings.plan_id(*position["running"])] if position["running"] else []
    return [*running, *position["fixed"]]


def _hours(own: Data, old: Data, new: Data, zone: ZoneInfo) -> Data:
    values = {}
    if old.get("shifts", []) != new.get("shifts", []):
        values["shifts"] = new.get("shifts", [])
    gained = {
        key: hours.less(new.get(key, []), old.get(key, []), zone) for key in ("closed", "extra")
    }
    for key, more in gained.items():
        lost = hours.less(old.get(key, []), new.get(key, []), zone)
        if key == "closed":  # the planner's stops beat overtime, unless that is the later word
            lost += gained["extra"]
        if (periods := hours.less(own.get(key, []), lost, zone) + more) != own.get(key, []):
            spans = merged(moments.span(period, zone) for period in periods)
            values[key] = [moments.period(span, zone) for span in spans] or None
    return values
