"""How a real machine shop's dates hold, with routings fitted on the months before.

    python benchmarks/tables/shop_dates.py DATA [2012-03-01]

The orders are those that began in the month from that day. Each is released at its first report,
and all are planned at once. The log ends many orders early, so only those that reach the last
operation of their routing are compared.
"""

import csv
import sys
from collections import defaultdict
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from moulding_dates import as_csv, line

import sdastar
from sdastar.tables import ImportOptions, Upload, import_problem

DAY = timedelta(days=1)


def main(path, start):
    with path.open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter=";"))
    ends = [datetime.strptime(row["Complete Timestamp"], "%d.%m.%Y %H:%M") for row in rows]
    cases = defaultdict(list)
    for end, row in sorted(zip(ends, rows, strict=True), key=lambda pair: pair[0]):
        cases[row["Case ID"]].append((end, row))
    orders = [("Order", "Product", "Quantity", "Release date", "Due date")]
    for name, [(end, row), *_] in cases.items():
        begin = end - timedelta(minutes=float(row["activity_duration"]))
        if start <= begin < start + 31 * DAY:
            dates = (f"{at:%Y-%m-%d %H:%M}" for at in (begin, begin + 14 * DAY))
            orders.append((name, row["Part_Desc_"], row["Work_Order_Qty"], *dates))
    earlier = (row.values() for end, row in zip(ends, rows, strict=True) if end <= start)
    products = sorted({order[1:2] for order in orders[1:]})
    files = {
        "history": Upload("log.csv", as_csv([rows[0], *earlier])),
        "products": Upload("products.csv", as_csv([["Product"], *products])),
        "orders": Upload("orders.csv", as_csv(orders)),
    }
    problem = import_problem(files, ImportOptions(start=start.isoformat(), timezone="UTC")).problem
    problem.options.work_limit, problem.options.time_limit = 2, 300
    result = sdastar.solve(problem, threads=1)
    print(f"Planned {len(result.orders)} orders of {len(result.operations)} operations.")
    last_steps = {it.id: (it.operations or [it])[-1] for it in problem.products}
    found, lead_times = [], []
    for order in result.orders:
        machines = {getattr(it, "id", it) for it in last_steps[order.product].machines or ()}
        if own := [end for end, row in cases[order.id] if row["Resource.1"] in machines]:
            dates = [quantile.time / 1440 for quantile in order.completion.quantiles]
            found.append([(own[-1] - start) / DAY, *dates])
            lead_times.append(np.subtract(found[-1], (cases[order.id][0][0] - start) / DAY))
    print("| Start | Orders | By the median | By the 90 % date | Pinball loss, days |")
    line(start.date(), np.array(found))
    real, _, median, high, _ = np.median(lead_times, axis=0)
    print(f"Median days from release: {real:.1f} real, {median:.1f} forecast, {high:.1f} at 90 %.")


if __name__ == "__main__":
    first = datetime.fromisoformat(sys.argv[2] if len(sys.argv) > 2 else "2012-03-01")
    main(Path(sys.argv[1]) / "public" / "factory" / "Production_semicolon.csv", first)
