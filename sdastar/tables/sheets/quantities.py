"""How much of each order line is still to be made."""

import math

from sdastar.tables.columns import values
from sdastar.tables.columns.table import Table

Units = dict[int, tuple[float, float]]  # each row's quantity and completed units


def open_units(table: Table) -> Units:
    """Leaves out rows with nothing to make."""
    ordered, done, left = read_counts(table)
    _drop_returns(table, ordered)
    # Less than nothing remains of an order that was over-delivered.
    done, left = ({at: max(count, 0.0) for at, count in each.items()} for each in (done, left))
    for place in table.places("completed")[1:]:  # made, delivered or both: it counts once
        more = values.amounts(table, place, signed=True)
        if larger := {at: count for at, count in more.items() if count > done.get(at, 0)}:
            done |= larger
            table.assume(f"where it is larger, {table.quoted(place)} counts as completed.")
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
    table.note(unequal, f"the quantities disagree, so {table.quoted('remaining')} counts.")
    return units


def read_counts(table: Table) -> list[values.Column[float]]:
    names = ("quantity", "completed", "remaining")
    return [values.amounts(table, name, signed=True) for name in names]


def _drop_returns(table: Table, ordered: values.Column[float]) -> None:
    returns = [row for row in table.rows if ordered.get(row.number, 0) < 0]
    if returns and len(returns) == len(ordered):  # then the sign means something else
        detail = "Every quantity is negative. Give what is to be made as positive numbers."
        table.fault(returns[0], "quantity", "out_of_range", detail)
    why = "a negative quantity is a return, and nothing to make"
    table.drop(lambda row: ordered.get(row.number, 0) < 0, why)
