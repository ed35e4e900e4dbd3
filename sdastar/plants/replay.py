"""What each entry of the journal does to a plant's state. No entry can fail."""

from collections.abc import Collection, Iterable
from itertools import islice

from sdastar.plants import journal, lots, routings, stock, tools
from sdastar.plants.journal import Data, Entry
from sdastar.plants.routings import Operation
from sdastar.plants.state import Down, Lot, Outlook, Position, Release, Report, Running, State

# Raise it with any change to `State` or to what an entry does. Saved states are then made anew.
VERSION = 2
# Closed orders that the ERP no longer lists are remembered, lest a stale list bring them back.
MOST_CLOSED = 5_000


def replay(entries: Iterable[Entry], state: State | None = None) -> State:
    """Play entries, given in any order, into a state that holds only earlier ones."""
    state = state or State()
    for entry in sorted(entries, key=journal.place):
        apply(state, entry)
    return state


def apply(state: State, entry: Entry) -> None:
    match entry["type"]:
        case "erp":
            _hear_erp(state, entry)
        case "values":
            _set_values(state, entry)
        case "release":
            orders = {name: Outlook(**outlook) for name, outlook in entry["orders"].items()}
            fields = ("job", "at", "automatic", "expected_cost", "plan")
            state.release = Release(**{name: entry[name] for name in fields}, orders=orders)
            lots.follow_release(state)
        case "setup_started" | "run_started":
            _start(state, entry)
        case "sent" | "progress" | "finished":
            _report(state, entry)
        case "machine_down":
            position = _position(state, entry["machine"])
            position.down = Down(entry["at"], entry.get("until"))
        case "machine_up":
            _position(state, entry["machine"]).down = None
        case "machine_idle":
            position = _position(state, entry["machine"])
            position.running, position.busy_for, position.heard_at = None, 0.0, entry["at"]
            if "product" in entry:
                _take_as_set_up(state, entry["machine"], entry["product"], entry.get("operation"))
        case "stock_counted":
            state.floor.stock[entry["product"]] = entry["quantity"]


def _position(state: State, machine: str) -> Position:
    return state.floor.machines.setdefault(machine, Position())


def _by_id(parts: list[Data]) -> dict[str, Data]:
    return {part["id"]: part for part in parts}


def _hear_erp(state: State, entry: Entry) -> None:
    erp, tools_before = state.erp, tools.moving(state)
    erp.at, erp.origin = entry["at"], entry.get("origin", erp.origin)
    listed = _by_id(entry["orders"]) if "orders" in entry else erp.orders
    _close(state, [name for name in erp.orders if name not in listed], finished=False)
    if catalog := entry.get("catalog"):
        erp.settings, erp.changeovers = catalog["settings"], catalog["changeovers"]
        erp.products, erp.machines = _by_id(catalog["products"]), _by_id(catalog["machines"])
    _take_orders(state, listed)
    erp.stock |= entry.get("stock", {})
    state.floor.stock |= entry.get("stock", {})
    for machine, product in entry.get("setups", {}).items():
        _take_as_set_up(state, machine, product, None)
    for machine, stated in entry.get("positions", {}).items():
        _take_position(state, machine, stated, entry["at"])
    # A whole problem says where its tools are. An export that repeats a place says nothing new.
    for name, tool in tools.moving(state).items():
        is_news = "origin" in entry or tool.get("machine") != tools_before.get(name, {}).get(
            "machine"
        )
        if "machine" in tool and is_news:
            state.floor.tools.pop(name, None)


def _take_as_set_up(state: State, machine: str, product: str, operation: str | None) -> None:
    position = _position(state, machine)
    position.product, position.operation = product, operation
    if tool := tools.mounted(state, position):
        state.floor.tools[tool] = machine


def _take_orders(state: State, listed: dict[str, Data]) -> None:
    planner, floor = state.planner, state.floor
    for name, order in listed.items():
        own = planner.orders.get(name, {})
        if own.get("added"):  # a promise, which the ERP's order now replaces
            del planner.orders[name]
        elif "completed" in own and _counted(order) != _counted(state.erp.orders.get(name, {})):
            _drop_correction(state, name)
        if floor.closed.get(name) is False:
            del floor.closed[name]
    state.erp.orders = listed
    promised = {name for name, own in planner.orders.items() if own.get("added")}
    _forget(state, {*planner.orders, *floor.reports, *floor.splits} - listed.keys() - promised)
    # The floor may have finished an order before the ERP first listed it.
    reported = [found for name in floor.reports if (found := state.order(name))]
    done = [order["id"] for order in reported if routings.operations(state, order)[-1].done]
    _close(state, done, finished=True)


def _counted(order: Data) -> float:
    return float(order.get("completed", 0))


def _take_position(state: State, machine: str, stated: Data, at: float) -> None:
    """The ERP can say that something else runs, but only the floor can stop what it reported."""
    state.erp.positions[machine] = state.erp.positions.get(machine, {}) | stated
    position = _position(state, machine)
    if "busy_for" in stated:
        position.busy_for, position.busy_since = stated["busy_for"], at
    now = position.running
    operation = routings.find(state, *stated["running"]) if stated.get("running") else None
    if operation and not operation.done:
        if not now or now.in_setup or not now.is_of(*stated["running"]):
            running = Running(operation.order["id"], operation.name, at, reported=False)
            _put_on(state, machine, running)
            _set_up(state, machine, operation)
    elif "running" in stated and now and not now.reported:
        position.running = None
    if "set_up_for" in stated and not position.running:
        if stated["set_up_for"]:
            _take_as_set_up(state, machine, *stated["set_up_for"])
        elif position.heard_at is None:
            position.product = position.operation = None


def _set_values(state: State, entry: Entry) -> None:
    planner = state.planner
    for key in ("orders", "products", "machines", "crews"):
        for name, values in entry.get(key, {}).items():
            _revise(getattr(planner, key), name, values)
    planner.changeovers = entry.get("changeovers", planner.changeovers)
    for name in entry.get("orders", {}):
        if name in planner.orders:
            if state.floor.closed.get(name) is False and planner.orders[name].get("added"):
                del state.floor.closed[name]
        elif name not in state.erp.orders:  # a promise that is dropped
            _forget(state, {name})


def _revise(own: dict[str, Data], name: str, values: Data | None) -> None:
    """None takes a value back, or all of them."""
    merged = {} if values is None else own.get(name, {}) | values
    own[name] = {field: value for field, value in merged.items() if value is not None}
    if not own[name]:
        del own[name]


def _drop_correction(state: State, name: str) -> None:
    """The planner's count becomes the floor's last, so that the one it corrected stays void."""
    if order := state.order(name):
        _report_of(state, name, _last_name(state, order)).completed = order["completed"]
    _revise(state.planner.orders, name, {"completed": None})


def _report_of(state: State, order: str, operation: str, lot: Lot | None = None) -> Report:
    reports = lot.reports if lot else state.floor.reports.setdefault(order, {})
    return reports.setdefault(operation, Report())


def _lot_of(state: State, event: Entry, *, is_start: bool) -> Lot | None:
    if "lot" not in event or event["order"] in state.floor.closed:
        return None
    return lots.reported(state, event["order"], event["lot"], is_start=is_start)


def _start(state: State, event: Entry) -> None:
    machine, order, name = event["machine"], event["order"], event.get("operation", "")
    in_setup = event["type"] == "setup_started"
    position = _position(state, machine)
    position.heard_at, position.busy_for = event["at"], 0.0
    if not in_setup:
        position.down = None
    lot = _lot_of(state, event, is_start=True)
    operation = routings.find(state, order, name, lot)
    if order in state.floor.closed or (operation and operation.done):
        position.running = None
    else:
        running = Running(order, name, event["at"], in_setup, lot=lot.key if lot else None)
        now = position.running
        if now and now.is_of(order, name, running.lot) and now.in_setup == in_setup:
            running.since = now.since
        _put_on(state, machine, running)
        report = _report_of(state, order, name, lot)
        report.machine, report.has_run = machine, report.has_run or not in_setup
        if lot and not in_setup:
            _report_of(state, order, name).has_lot_begun = True
    if operation and not in_setup:
        _set_up(state, machine, operation)
    elif operation and operation.terms.get("tool") in tools.moving(state):
        tools.bring(state, operation.terms["tool"], machine)


def _put_on(state: State, machine: str, running: Running) -> None:
    _take_off(state, running.order, running.operation, running.lot)
    _position(state, machine).running = running


def _take_off(state: State, order: str, operation: str, lot: int | None = None) -> None:
    for position in state.floor.machines.values():
        if (now := position.running) and now.is_of(order, operation, lot):
            position.running = None


def _set_up(state: State, machine: str, operation: Operation) -> None:
    tools.bring(state, operation.terms.get("tool"), machine)
    position = _position(state, machine)
    position.product, position.operation = operation.order["product"], operation.name or None


def _report(state: State, event: Entry) -> None:
    order, name = event["order"], event.get("operation", "")
    if order in state.floor.closed:
        return
    lot = _lot_of(state, event, is_start=False)
    if event["type"] == "finished" and (operation := routings.find(state, order, name, lot)):
        _note_where_it_ran(state, operation, event)
    if lot:
        _report_lot(state, lot, event)
    else:
        _report_whole(state, event)


def _report_lot(state: State, lot: Lot, event: Entry) -> None:
    """The order gets the sum of its lots, and is finished with the last of them."""
    order, name, kind = event["order"], event.get("operation", ""), event["type"]
    report = _report_of(state, order, name, lot)
    if kind == "finished":
        _take_off(state, order, name, lot.key)
        _unpin(state, routings.plan_id(order, name), lot)
        report.completed = max(report.completed, lot.size)  # unless the event has a count
    _note(report, event)
    _report_of(state, order, name).has_lot_begun = True
    if not (data := state.order(order)) or name not in (totals := lots.passed(state, data)):
        return
    for step, units in totals.items():
        _report_of(state, order, step).completed = units
    whole: Entry = {
        key: event[key] for key in ("at", "order", "operation", "until") if key in event
    }
    whole |= {"type": "progress", "completed": totals[name]}
    from_stock = stock.shares(state, [data["product"]]).get(order, 0.0)
    is_covered = round(totals[name] + from_stock - data["quantity"], 9) >= 0
    if kind != "progress" and (is_covered or lots.is_last(state, data, lot, name)):
        whole["type"] = kind
    _report_whole(state, whole)


def _unpin(state: State, name: str, lot: Lot) -> None:
    """A pin is the first lot's, and does not pass to the next."""
    for pinned in (state.erp.positions, state.planner.machines) if lot.number in (1, None) else ():
        for machine, own in list(pinned.items()):
            if name in own.get("fixed", ()):
                pinned[machine] = own | {"fixed": [it for it in own["fixed"] if it != name]}


def _report_whole(state: State, event: Entry) -> None:
    order, name = event["order"], event.get("operation", "")
    operation = routings.find(state, order, name)
    is_last = operation is not None and name == _last_name(state, operation.order)
    if event["type"] == "finished":
        if operation and is_last:
            _finish_order(state, operation, event.get("completed", operation.passed))
            return
        _take_off(state, order, name)
    if is_last and "completed" in event and "completed" in state.planner.orders.get(order, ()):
        state.planner.orders[order]["completed"] = event["completed"]
    _note(_report_of(state, order, name), event)


def _note(report: Report, event: Entry) -> None:
    at = event["at"]
    report.completed = event.get("completed", report.completed)
    report.scrap = event.get("scrap", report.scrap)
    report.machine = event.get("machine", report.machine)
    if event["type"] == "sent":
        report.sent_at = at if report.sent_at is None else report.sent_at
        report.due_back = event.get("until", report.due_back)
    elif event["type"] == "finished" and report.finished_at is None:
        report.finished_at = at


def _finish_order(state: State, last: Operation, completed: float) -> None:
    """What whole batches are counted to have made beyond its need becomes stock."""
    order, on_hand = last.order, state.floor.stock
    product, before = order["product"], on_hand.get(order["product"], 0.0)
    is_split = order["id"] in state.floor.splits
    _close(state, [order["id"]], finished=True)
    if not is_split and stock.batch_with_surplus(state.product(product) or {}, last):
        left = max(on_hand.get(product, 0.0), before + completed - order["quantity"])
        on_hand[product] = round(left, 9)


def _last_name(state: State, order: Data) -> str:
    return next(reversed(routings.routing(order, state.product(order["product"]) or {})))


def _note_where_it_ran(state: State, operation: Operation, event: Entry) -> None:
    """Its machine is left set up for it, even if nobody reported that it started."""
    machine = event.get("machine") or operation.report.machine or _made_on(state, operation)
    if not machine or tools.is_in_use(state, operation.terms.get("tool"), but_on=machine):
        return
    position = _position(state, machine)
    now = position.running
    is_on_it = now and now.is_of(operation.order["id"], operation.name)
    if is_on_it or not (now or operation.report.has_run):
        _set_up(state, machine, operation)
        position.heard_at = event["at"]


def _made_on(state: State, operation: Operation) -> str | None:
    """Where the ERP says that it runs, or else where the released plan has it made."""
    order = operation.order["id"]
    for machine, position in state.floor.machines.items():
        if (now := position.running) and now.is_of(order, operation.name, operation.key):
            return machine
    release = state.release
    if not release or order not in release.orders or not release.orders[order].need:
        return None
    sequences: dict[str, list[str]] = release.plan["sequences"]
    return next((machine for machine, ids in sequences.items() if operation.id in ids), None)


def _close(state: State, names: list[str], *, finished: bool) -> None:
    """Each takes its stock with it."""
    if not names:
        return
    floor = state.floor
    orders = [order for name in names if (order := state.order(name))]
    taken = stock.shares(state, {order["product"] for order in orders})
    for order in orders:
        if units := taken.get(order["id"]):
            floor.stock[order["product"]] = max(round(floor.stock[order["product"]] - units, 9), 0)
    _forget(state, set(names))
    for name in names:
        floor.closed[name] = floor.closed.pop(name, False) or finished
    if (excess := len(floor.closed) - len(state.erp.orders) - MOST_CLOSED) > 0:
        unlisted = (name for name in floor.closed if name not in state.erp.orders)
        for name in list(islice(unlisted, excess)):
            del floor.closed[name]


def _forget(state: State, orders: Collection[str]) -> None:
    """Drop what the planner and the floor have said of these orders."""
    if not orders:
        return
    for name in orders:
        state.planner.orders.pop(name, None)
        state.floor.reports.pop(name, None)
        state.floor.splits.pop(name, None)
    for position in state.floor.machines.values():
        if position.running and position.running.order in orders:
            position.running = None
    for machine, own in list(state.planner.machines.items()):
        if pins := own.get("fixed"):
            left = [it for it in pins if it not in orders and it.rpartition("/")[0] not in orders]
            _revise(state.planner.machines, machine, {"fixed": left or None})
