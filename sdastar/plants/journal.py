"""The entries of a plant's journal, as they are stored, and the order in which they count.

An entry is a JSON object with a `type` and `at`, in seconds since 1970. Orders, products, machines,
changeovers and plans have the form that they have in a problem, but no moment in them is a number.

`erp` has a `serial`, and any of these:
    `catalog`    {settings, products, machines, changeovers}, which replaces the last
    `orders`     the open orders
    `origin`     the time 0 of moments that are sent as numbers from now on
    `stock`      {product: units on hand}
    `positions`  {machine: any of {running: [order, operation] or null, fixed, busy_for,
                 set_up_for: [product, operation] or null}}
    `setups`     {machine: the product that it is guessed to be set up for}
`values` has a `serial`, and any of the fields of `requests.PlantValues`, with their nulls.
`release` has a `serial`, and the fields of `state.Release`.
An event has an `id`, and the fields of `events.Event`, with `until` in seconds since 1970.

These are part of the stored format, whose version is `worker.plants.record.FORMAT`.
"""

from typing import Any

Data = dict[str, Any]
Entry = dict[str, Any]

CHANGES = ("erp", "values", "release")
# Events of one instant count in this order, whichever came first.
_EVENTS = (
    "machine_idle",
    "setup_started",
    "run_started",
    "sent",
    "progress",
    "finished",
    "machine_down",
    "machine_up",
    "stock_counted",
)
_RANKS = dict.fromkeys(CHANGES, 0) | {name: rank for rank, name in enumerate(_EVENTS, 1)}


def place(entry: Entry) -> tuple[float, int, float, str]:
    """The key to sort by. For an event, it does not depend on when the event arrived."""
    tie = entry["serial"] if "serial" in entry else entry.get("completed", 0)
    return entry["at"], _RANKS[entry["type"]], tie, entry.get("id", "")


def name(entry: Entry) -> str:
    """What tells an entry from all others of its plant."""
    return f"event:{entry['id']}" if "id" in entry else f"change:{entry['serial']}"
