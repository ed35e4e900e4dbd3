"""How the dates of a real moulding plant held, from each of many mornings.

    python benchmarks/tables/moulding_dates.py DATA [MORNING ...]

It shares no code with `sdastar check-forecasts`: it cuts the files itself, imports them as a
planner would have on that morning, and evaluates the sequences that the presses then really ran.
"""

import csv
import io
import sys
from collections import Counter, defaultdict
from datetime import date, timedelta
from pathlib import Path

import numpy as np
from python_calamine import CalamineWorkbook

import sdastar
from sdastar.tables import ImportOptions, Upload, import_problem

FILES = {
    "products": "moldSpecificationSummary.xlsx",
    "tools": "moldInfo.xlsx",
    "machines": "machineInfo.xlsx",
    "shifts": "holidayNotes.xlsx",
}
COLUMNS = [
    "machines.available_from=layoutStartDate",
    "machines.group=machineTonnage",
    "tools.machine=machineTonnage",
]
FIRST, LAST = date(2018, 11, 15), date(2019, 1, 15)
HELD_OUT = date(2018, 12, 15)  # the method was chosen on earlier mornings
LEVELS = np.array([0.05, 0.5, 0.9, 0.95])
DAY, SHIFT = timedelta(days=1), timedelta(hours=8)


def order_book(folder):
    """By number: the day of receipt, the due date, the product and the quantity."""
    book = {}
    for path in sorted(folder.glob("purchaseOrder_*.xlsx")):
        rows = CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()[1:]
        book |= {row[1]: (row[0], row[2], row[3], row[5]) for row in rows if row[1]}
    return book


def as_csv(rows):
    csv.writer(text := io.StringIO()).writerows(rows)
    return text.getvalue().encode()


def imported(folder, book, records, morning):
    """The problem of the log until that morning, and of the orders received and unfinished."""
    earlier = [row for row in records if row["recordDate"] < str(morning)]
    made = Counter()
    for row in earlier:
        made[row["poNote"]] += float(row["itemGoodQuantity"] or 0)
    orders = [
        (name, product, quantity - made[name], due)
        for name, (received, due, product, quantity) in book.items()
        if received <= morning and made[name] < quantity
    ]
    files = {kind: Upload(name, (folder / name).read_bytes()) for kind, name in FILES.items()}
    files["history"] = Upload("log.csv", as_csv([records[0], *(r.values() for r in earlier)]))
    files["orders"] = Upload("orders.csv", as_csv([("Order", "Item", "Quantity", "Due"), *orders]))
    options = ImportOptions(start=f"{morning}T06:00", timezone="Asia/Ho_Chi_Minh", column=COLUMNS)
    return import_problem(files, options).problem.model_dump(by_alias=True, exclude_unset=True)


def real_runs(book, records, morning):
    """By press: its product on that morning, and its runs up to the first unknown order."""
    products, runs, stopped = {}, defaultdict(list), set()
    for row in sorted(records, key=lambda row: (row["recordDate"], row["workingShift"])):
        press, order = row["machineNo"], row["poNote"]
        day, good = date.fromisoformat(row["recordDate"]), float(row["itemGoodQuantity"] or 0)
        if not good or press in stopped:
            continue
        if day < morning:
            products[press] = row["itemCode"]
        elif order not in book or book[order][0] > morning:
            stopped.add(press)
        else:
            if not runs[press] or runs[press][-1]["order"] != order:
                runs[press].append({"order": order, "product": book[order][2], "quantity": 0})
            runs[press][-1]["quantity"] += good
            runs[press][-1]["end"] = day - morning + (int(row["workingShift"]) - 0.5) * SHIFT
    return products, runs


def dates(folder, book, records, morning):
    """For each run, in days from the morning: its real end, and then its quantiles."""
    data = imported(folder, book, records, morning)
    products, runs = real_runs(book, records, morning)
    presses = [machine["id"] for machine in data["machines"]]
    for product in data["products"]:
        product.pop("tool", None)
        own = {it["id"]: it for it in product.get("machines", ()) if isinstance(it, dict)}
        product["machines"] = [own.get(press, press) for press in presses]
    known = {product["id"] for product in data["products"]}
    for machine in data["machines"]:
        if products.get(machine["id"]) in known:
            machine["initial_product"] = products[machine["id"]]
    named = {f"{press} {at}": run for press in presses for at, run in enumerate(runs[press])}
    data["orders"] = [
        {"id": name, "product": run["product"], "quantity": run["quantity"], "deadline": 0}
        for name, run in named.items()
    ]
    plan = {press: [f"{press} {at}" for at in range(len(runs[press]))] for press in presses}
    result = sdastar.evaluate(sdastar.Problem.model_validate(data), {"sequences": plan})
    return np.array(
        [
            [named[it.id]["end"] / DAY, *(q.time / 1440 for q in it.completion.quantiles)]
            for it in result.orders
        ]
    )


def line(name, cases):
    late = cases[:, :1] - cases[:, 1:]
    loss = np.maximum(LEVELS * late, (LEVELS - 1) * late).mean()
    _, median, high, _ = 100 * (late <= 0).mean(axis=0)
    print(f"| {name} | {len(cases)} | {median:.0f} % | {high:.0f} % | {loss:.2f} |", flush=True)


def main(folder, mornings):
    with (folder / "productRecords.csv").open(encoding="utf-8") as file:
        records = list(csv.DictReader(file))
    worked = sorted({date.fromisoformat(row["recordDate"]) for row in records})
    book, found = order_book(folder), {}
    print("| Morning | Runs | By the median | By the 90 % date | Pinball loss, days |")
    for morning in mornings or [day for day in worked if FIRST <= day <= LAST]:
        found[morning] = dates(folder, book, records, morning)
        line(morning, found[morning])
    for name, is_later in (("Before 15 December", False), ("From then on", True)):
        if own := [cases for day, cases in found.items() if (day >= HELD_OUT) == is_later]:
            line(name, np.concatenate(own))
    line("All", cases := np.concatenate([*found.values()]))
    for low, high in ((0, 7), (7, 14), (14, 99)):
        line(
            f"Median date {low} to {high} days ahead",
            cases[(low <= cases[:, 2]) & (cases[:, 2] < high)],
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]) / "public" / "moulding", [*map(date.fromisoformat, sys.argv[2:])])
