"""An earlier problem as the source of every table that an import is not given."""

from collections.abc import Collection
from typing import Any

from sdastar.schema import moments
from sdastar.schema.base import is_number, quoted
from sdastar.schema.problem import Problem
from sdastar.tables.columns.table import Table, listed
from sdastar.tables.files.sheet import Sheet
from sdastar.tables.job import Job
from sdastar.tables.sheets import machines
from sdastar.tables.sheets.catalog import Catalog, Entry, has_times, loose, runs_of
from sdastar.tables.sheets.precedence import ends_of
from sdastar.tables.sheets.routings import replace_run
from sdastar.tables.sheets.times import scaled

_DURATIONS = {"run_time", "fixed_time", "setup_time", "time", "late_by", "move_time"}
_DURATIONS |= {"delay", "release_delay", "busy_for", "repair_time", "mean_time_between"}
_PARTS: tuple[str, ...] = ("machines", "products", "changeovers", "orders", "default_penalty")
_PARTS += ("tools", "crews", "time_cost")
# Keys in a problem's metadata, for what a table of machines says and new products need again.
_SPEEDS, _SETUPS, _GROUPS = "machine_speeds", "machine_setup_seconds", "machine_groups"
_KEPT = ("calendar", "setup_crew", "run_crew")  # of a machine, whose table may not say
_TIMES: tuple[str, ...] = (
    "run_time",
    "rate",
    "fixed_time",
    "run_min",
    "machine_times",
    "machine_rates",
)
_TIMES += ("step_times",)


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
        self.calendars: dict[str | None, dict[str, Any]] = {}  # by machine; None for any other
        tables = ["orders", "products", "machines", "changeovers", "shifts"]
        tables += (kind for kind in ("tools", "crews") if self.parts.get(kind))
        if taken := [kind for kind in tables if kind not in given]:
            message = f"The earlier plan supplies what was not given: {', '.join(taken)}."
            job.warn("default", message)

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
                unsaid = (key for key in _KEPT if not entry.table.reads(key) or key == "calendar")
                entry.data |= {key: old[name][key] for key in unsaid if old.get(name, {}).get(key)}
            new = [name for name in catalog.machines if name not in (*old, *catalog.retired)]
            if new and any("machines" in entry.data for entry in self.entries("products")):
                message = f"The earlier plan's products do not list {listed(new)} as a machine."
                self.job.assume(f"{message} To change that, give the products too.")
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
            for name, members in (own for own in _items(groups) if isinstance(own[1], list)):
                left = [machine for machine in catalog.machines if machine in members]
                if left or field == "outside":
                    catalog.groups[field, name] = left
        setups = self._by_machine(_SETUPS, catalog)
        catalog.setups = {name: seconds / self.job.unit for name, seconds in setups.items()}
        catalog.machines_listed = bool(catalog.groups)

    def _by_machine(self, key: str, catalog: Catalog) -> dict[str, float]:
        found = (own for own in _items(self.metadata.get(key)) if own[0] in catalog.machines)
        return {name: number for name, number in found if is_number(number) and number > 0}

    def _infer_groups(self, catalog: Catalog, table: Table) -> None:
        """A base that does not list its groups still shows each one's machines, in its products."""
        old = {data["id"]: data.get("machines") for data in self.parts["products"]}
        for row in table.rows:
            name, members = table.text(row, "machine"), old.get(table.text(row, "id"))
            is_word = name.replace(" ", "").isalpha() and not machines.says_every(table, row)
            if members and is_word and not machines.knows(name, catalog):
                found = catalog.groups["group", loose(name)] = machines.ids_of(members)
                message = f"{quoted(name)} is taken for {listed(found)}, as in the earlier plan."
                table.assume(f"{message} If it is a new machine, give the machines too.")

    def add_products(self, catalog: Catalog, tables: list[Table]) -> None:
        """Tables that give no times, such as one of stock, only update the base's products."""
        is_timed = any(table.reads(*_TIMES) for table in tables)
        if tables and not is_timed and self.given.isdisjoint(("history", "tools")):
            self.given.discard("products")
        for table in tables if "machines" not in self.given and not catalog.machines_listed else ():
            self._infer_groups(catalog, table)
        keys = {order["product"]: order.get("metadata", {}) for order in self.parts["orders"]}
        for entry in self.entries("products"):
            catalog.add(entry, str(keys.get(entry.data["id"], {}).get("product_name", "")))
            catalog.inherited.update(map(id, runs_of(entry.data)))
        self._settle_stock(catalog, tables)
        is_busy = any(data.get("busy_for") for data in self.parts.get("machines", []))
        if is_busy and "machines" not in self.given:
            self.job.assume("The machines begin as busy as they did in the earlier plan.")

    def _settle_stock(self, catalog: Catalog, tables: list[Table]) -> None:
        stocked = {name: e.data for name, e in catalog.products.items() if e.data.get("stock")}
        if any(table.reads("stock") for table in tables):
            counted = {catalog.find(text) for table in tables for text in table.texts("id")}
            for data in stocked.values():
                del data["stock"]
            if names := listed(name for name in stocked if name not in counted):
                self.job.assume(f"The table of stock does not list {names}, so there is none.")
        elif stocked and "orders" in self.given:
            self.job.assume(f"The stock of {listed(stocked)} is still that of the earlier plan.")

    def keep_routings(self, catalog: Catalog) -> None:
        """New products without times keep their routings, unless a table of those is given."""
        if "products" not in self.given or "routings" in self.given:
            return
        for data in (data for data in self.parts["products"] if "operations" in data):
            if data["id"] not in catalog.products:
                data.pop("stock", None)
                catalog.add(Entry(data, self.table, None))
            elif not has_times(own := catalog.products[data["id"]].data):
                replace_run(own, data["operations"])
            catalog.inherited.update(map(id, data["operations"]))

    def keep_speeds(self, catalog: Catalog, are_stated: bool) -> None:
        """The base's run times hold its machines' speeds, and new products need those again."""
        if not are_stated:
            catalog.speeds = self._by_machine(_SPEEDS, catalog)
        had = (data["id"] for data in self.parts["products"] if _has_machine_times(data))
        lacking = {name for name, e in catalog.products.items() if not _has_machine_times(e.data)}
        if are_stated and catalog.speeds and catalog.inherited:
            message = "The run times are those of the earlier plan, which had the machines' speeds."
            self.job.assume(f"{message} To change a speed, give the products too.")
        elif are_stated or "products" not in self.given:
            return
        elif names := listed(catalog.speeds):
            self.job.assume(f"The speed of {names} is still that of the earlier plan.")
        elif lost := listed(name for name in had if name in lacking):
            advice = "If they came from speeds or a log, give the machines or the history too."
            message = f"The earlier plan's run times by machine for {lost} are not kept."
            self.job.assume(f"{message} {advice}")

    def changeovers(self, catalog: Catalog) -> list[Entry]:
        """Those whose products or families are still there."""
        known, rules = {"*", *catalog.products, *catalog.families()}, self.entries("changeovers")
        if gone := listed(name for rule in rules for name in ends_of(rule) if name not in known):
            message = f"left out the changeovers for {gone}: no such product or family."
            self.table.warn("rows_left_out", message)
        return [rule for rule in rules if known.issuperset(ends_of(rule))]

    def _converted(self, key: str, value: Any) -> Any:
        if key in ("metadata", "progress"):
            return value
        if key == "yield":  # a problem's default is not an import's
            return {"found": "after_run"} | value
        if key in _DURATIONS:
            return scaled(value, self._scale)
        if key in ("per_time", "setup", "flow"):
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


def _has_machine_times(product: dict[str, Any]) -> bool:
    return any(isinstance(own, dict) and "run_time" in own for own in product.get("machines", ()))
