"""An earlier problem as the source of every table that an import is not given."""

from collections.abc import Collection
from typing import Any

from sdastar.schema import moments
from sdastar.schema.base import quoted
from sdastar.schema.problem import Problem
from sdastar.tables.columns.table import Table, listed
from sdastar.tables.files.sheet import Sheet
from sdastar.tables.job import Job
from sdastar.tables.sheets import machines
from sdastar.tables.sheets.catalog import Catalog, Entry, has_times, loose, runs_of
from sdastar.tables.sheets.routings import replace_run
from sdastar.tables.sheets.times import scaled

_DURATIONS = {"run_time", "fixed_time", "setup_time", "time", "late_by"}
_DURATIONS |= {"delay", "release_delay", "busy_for", "repair_time", "mean_time_between"}
_PARTS = ("machines", "products", "changeovers", "orders", "default_penalty")
# Keys in a problem's metadata, for what a table of machines says and new products need again.
_SPEEDS, _SETUPS, _GROUPS = "machine_speeds", "machine_setup_seconds", "machine_groups"
_TIMES = ("run_time", "rate", "fixed_time", "run_min", "machine_times", "machine_rates")


def metadata_of(catalog: Catalog, job: Job) -> dict[str, Any]:
    groups: dict[str, dict[str, list[str]]] = {}
    for (field, name), members in catalog.groups.items():
        groups.setdefault(field, {})[name] = members
    setups = {name: time * job.unit for name, time in catalog.setups.items()}
    found = {_SPEEDS: catalog.speeds, _SETUPS: setups, _GROUPS: groups}
    return {key: own for key, own in found.items() if own}


class Base:
    """Its parts in the new problem's time unit, with moments that do not depend on its start."""

    def __init__(self, problem: Problem, given: Collection[str], job: Job) -> None:
        self.given, self.job = set(given), job
        self.table = Table("products", Sheet("base", None, [[]]), 0, job)  # a place for faults
        self._clock = moments.Clock.of(problem.time_unit, problem.start, problem.timezone)
        self._scale = self._clock.unit / job.unit
        data = problem.model_dump(mode="json", exclude_unset=True, exclude_none=True)
        self.parts = {key: self._converted(key, data[key]) for key in _PARTS if key in data}
        self.metadata = problem.metadata or {}
        self.speeds = _numbers(self.metadata.get(_SPEEDS))
        self.calendars: dict[str | None, dict[str, Any]] = {}  # by machine; None for any other
        tables = ("orders", "products", "machines", "changeovers", "shifts")
        if taken := [kind for kind in tables if kind not in given]:
            job.warn(
                "default", f"The earlier plan supplies what was not given: {', '.join(taken)}."
            )

    def entries(self, part: str) -> list[Entry]:
        found = [] if part in self.given else self.parts.get(part, [])
        return [Entry(data, self.table, None) for data in found]

    def add_machines(self, catalog: Catalog) -> None:
        """Call it once a machines table, if there is one, has been read."""
        old = {data.get("id", "machine"): dict(data) for data in self.parts.get("machines", [])}
        self.calendars = {name: data.get("calendar", {}) for name, data in old.items()}
        if (every := [*self.calendars.values()]) and every.count(every[0]) == len(every):
            self.calendars = {None: every[0]}
        for data in old.values():
            stale = ["calendar"] * ("shifts" in self.given) + ["fixed"] * ("orders" in self.given)
            for key in stale:
                data.pop(key, None)
        if self.calendars.get(None) and "shifts" not in self.given:
            catalog.every_machine["calendar"] = self.calendars[None]
        if "machines" in self.given:
            for name, entry in catalog.machines.items():
                if calendar := old.get(name, {}).get("calendar"):
                    entry.data["calendar"] = calendar
            new = [name for name in catalog.machines if name not in (*old, *catalog.retired)]
            if new and any("machines" in entry.data for entry in self.entries("products")):
                message = f"The earlier plan's products do not list {listed(new)} as a machine."
                self.job.warn("assumed", f"{message} To change that, give the products too.")
        elif list(old) == ["machine"]:  # it has no name of its own, so the tables may give one
            catalog.every_machine |= {k: v for k, v in old["machine"].items() if k != "id"}
        else:
            wanted = self.job.options.machine
            for name, data in old.items():
                catalog.add_machine(Entry(data, self.table, None))
                if wanted and loose(wanted) in map(loose, old) and loose(name) != loose(wanted):
                    catalog.retired.add(name)
            self._add_groups(catalog)

    def _add_groups(self, catalog: Catalog) -> None:
        for field, groups in _items(self.metadata.get(_GROUPS)):
            for name, members in _items(groups):
                left = [
                    own for own in catalog.machines if isinstance(members, list) and own in members
                ]
                if left or field == "outside":
                    catalog.groups[field, name] = left
        setups = _numbers(self.metadata.get(_SETUPS))
        catalog.setups = {
            name: setups[name] / self.job.unit for name in catalog.machines if name in setups
        }
        catalog.machines_listed = bool(catalog.groups)

    def _infer_groups(self, catalog: Catalog, table: Table) -> None:
        """A base that does not list its groups still shows each one's machines, in its products."""
        old = {data["id"]: data for data in self.parts["products"]}
        for row in (
            table.rows if "machines" not in self.given and not catalog.machines_listed else ()
        ):
            name, listed_machines = (
                table.text(row, "machine"),
                old.get(table.text(row, "id"), {}).get("machines"),
            )
            if (
                listed_machines
                and name.replace(" ", "").isalpha()
                and not machines.knows(name, catalog)
                and not machines.says_every(table, row)
            ):
                found = catalog.groups["group", loose(name)] = machines.ids_of(listed_machines)
                table.warn(
                    "assumed",
                    f"{quoted(name)} is taken for {listed(found)}, as in the earlier plan. If it "
                    "is a new machine, give the machines too.",
                )

    def add_products(self, catalog: Catalog, tables: list[Table]) -> None:
        """Tables that give no times, such as one of stock, only update the base's products."""
        fields = {field for table in tables for field in table.columns}
        if tables and fields.isdisjoint(_TIMES) and self.given.isdisjoint(("history", "tools")):
            self.given.discard("products")
        for table in tables:
            self._infer_groups(catalog, table)
        names = {
            order["product"]: str(order.get("metadata", {}).get("product_name", ""))
            for order in self.parts["orders"]
        }
        for entry in self.entries("products"):
            catalog.add(entry, names.get(entry.data["id"], ""))
            catalog.inherited.update(map(id, runs_of(entry.data)))
        stocked = [entry.data for entry in self.entries("products") if entry.data.get("stock")]
        if stocked and "stock" in fields:
            counted = {
                catalog.find(table.text(row, "id")) for table in tables for row in table.rows
            }
            for data in stocked:
                del data["stock"]
            if unlisted := [data["id"] for data in stocked if data["id"] not in counted]:
                self.job.warn(
                    "assumed",
                    f"The table of stock does not list {listed(unlisted)}, so there is none.",
                )
        elif stocked and "orders" in self.given:
            self.job.warn(
                "assumed",
                f"The stock of {listed(data['id'] for data in stocked)} is still that of the "
                "earlier plan.",
            )
        is_busy = any(data.get("busy_for") for data in self.parts.get("machines", []))
        if is_busy and "machines" not in self.given:
            self.job.warn("assumed", "The machines begin as busy as they did in the earlier plan.")

    def keep_routings(self, catalog: Catalog) -> None:
        """New products without times keep their routings, unless a table of those is given."""
        for data in (
            self.parts["products"]
            if "products" in self.given and "routings" not in self.given
            else ()
        ):
            if "operations" in data and data["id"] not in catalog.products:
                catalog.add(
                    Entry({key: data[key] for key in data.keys() - {"stock"}}, self.table, None)
                )
            elif "operations" in data and not has_times(own := catalog.products[data["id"]].data):
                replace_run(own, data["operations"])
            catalog.inherited.update(map(id, data.get("operations", ())))

    def keep_speeds(self, catalog: Catalog) -> None:
        """For an import in which no table has a column of speeds."""
        catalog.speeds = {
            name: own for name, own in self.speeds.items() if name in catalog.machines
        }
        if "products" not in self.given:
            return
        if catalog.speeds:
            message = f"The speed of {listed(catalog.speeds)} is still that of the earlier plan."
            self.job.warn("assumed", message)
        elif lost := [
            data["id"]
            for data in self.parts["products"]
            if data["id"] in catalog.products
            and _has_machine_times(data)
            and not _has_machine_times(catalog.products[data["id"]].data)
        ]:
            self.job.warn(
                "assumed",
                f"The earlier plan's run times by machine for {listed(lost)} are not kept. "
                "If they came from speeds or a log, give the machines or the history too.",
            )

    def changeovers(self, catalog: Catalog) -> list[Entry]:
        """Those whose products or families are still there."""
        known = {"*", *catalog.products, *catalog.families()}
        rules = self.entries("changeovers")
        if gone := [
            r.data[end] for r in rules for end in ("from", "to") if r.data[end] not in known
        ]:
            message = f"left out the changeovers for {listed(gone)}: no such product or family."
            self.table.warn("rows_left_out", message)
        return [rule for rule in rules if {rule.data["from"], rule.data["to"]} <= known]

    def _converted(self, key: str, value: Any) -> Any:
        if key in ("metadata", "progress"):
            return value
        if key == "yield":  # a problem's default is not an import's
            return {"found": "after_run"} | value
        if key in _DURATIONS:
            return scaled(value, self._scale)
        if key == "per_time":
            return value / self._scale
        if key in ("deadline", "release", "from", "to") and not isinstance(value, str):
            stamp = self._clock.timestamp(value)
            return stamp.isoformat() if stamp else value * self._scale
        if isinstance(value, dict):
            return {name: self._converted(name, inner) for name, inner in value.items()}
        return [self._converted("", inner) for inner in value] if isinstance(value, list) else value


def _items(found: object) -> list[tuple[str, Any]]:
    """Metadata may hold anything."""
    return list(found.items()) if isinstance(found, dict) else []


def _numbers(found: object) -> dict[str, float]:
    return {
        name: own for name, own in _items(found) if isinstance(own, int | float) and 0 < own <= 1e15
    }


def _has_machine_times(product: dict[str, Any]) -> bool:
    return any(isinstance(own, dict) and "run_time" in own for own in product.get("machines", ()))
