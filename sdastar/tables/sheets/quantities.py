"""How much of each order line is still to be made."""

import math

from sdastar.schema.base import quoted
from sdastar.tables.columns import values
from sdastar.tables.columns.table import Table, numbered


def open_units(table: Table) -> dict[int, tuple[float, float]]:
    """Each row's quantity and completed units. Leaves out rows with nothing to make."""
    ordered, done, left = (
        values.amounts(table, name, signed=True) for name in ("quantity", "completed", "remaining")
    )
    _drop_returns(table, ordered)
    # Less than nothing remains of an order that was over-delivered.
    done, left = ({at: max(count, 0.0) for at, count in each.items()} for each in (done, left))
    for place in table.places("completed")[1:]:  # made, delivered or both: it counts once
        more = values.amounts(table, place, signed=True)
        if larger := {at: count for at, count in more.items() if count > done.get(at, 0)}:
            done |= larger
            table.warn(
                "assumed",
                f"where it is larger, {quoted(table.headings[place])} counts as completed.",
            )
    units, kept, finished, unequal = {}, [], [], []
    for row in table.rows:
        quantity, completed = ordered.get(row.number), done.get(row.number, 0.0)
        if (remaining := left.get(row.number)) is not None:
            if quantity is None or remaining > quantity:
                unequal += [row] if quantity is not None else []
                quantity, completed = remaining, 0.0
            elif not math.isclose(max(quantity - completed, 0), remaining, abs_tol=1e-6):
                unequal += [row] if row.number in done else []
                completed = round(quantity - remaining, 9)
        if quantity is not None and quantity <= completed:
            finished.append(row)
            continue
        kept.append(row)
        if quantity is not None:
            units[row.number] = quantity, completed
        elif not table.has(row, "remaining"):
            table.require(row, "quantity" if "quantity" in table.columns else "remaining")
    table.rows = kept
    table.left_out(finished, "nothing remains to be made")
    if unequal:
        column = quoted(table.heading("remaining"))
        table.warn("assumed", f"{numbered(unequal)}: the quantities disagree, so {column} counts.")
    return units


def _drop_returns(table: Table, ordered: values.Column[float]) -> None:
    returns = [row for row in table.rows if ordered.get(row.number, 0) < 0]
    if returns and len(returns) == len(ordered):  # then the sign means something else
        detail = "Every quantity is negative. Give what is to be made as positive numbers."
        table.fault(returns[0], "quantity", "out_of_range", detail)
    table.rows = [row for row in table.rows if ordered.get(row.number, 0) >= 0]
    table.left_out(returns, "a negative quantity is a return, and nothing to make")
