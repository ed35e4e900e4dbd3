"""How long an import takes, against only reading the same file's cells with a plain library.

python benchmarks/tables/import_speed.py
"""

import csv
import io
import platform
import statistics
import time
import tracemalloc
import zipfile
from collections.abc import Callable
from datetime import date, timedelta
from functools import partial

import openpyxl

from sdastar import InvalidInput
from sdastar.tables import ImportOptions, Upload, import_problem

OPTIONS = ImportOptions(start="2027-01-04T06:00", timezone="Europe/Berlin")
HEADINGS = ["Sales Order", "Status", "Customer", "Item Code", "Qty", "Delivered Qty", "Due Date"]
PRODUCTS = "Item Code;Run time;Run sd\n" + "".join(f"P{n:04};2,5;0,2\n" for n in range(100))


def order_rows(count: int) -> list[list[object]]:
    return [
        [f"SO-{n // 3}", "Open", f"Customer {n % 40}", f"P{n % 100:04}", 1_000 + n, n % 7, day]
        for n in range(count)
        for day in [date(2027, 1, 4) + timedelta(days=n % 300)]
    ]


def as_csv(rows: list[list[object]]) -> bytes:
    lines = [[*row[:4], f"{row[4]},000", row[5], f"{row[6]:%d.%m.%Y}"] for row in rows]
    csv.writer(out := io.StringIO(), delimiter=";").writerows([HEADINGS, *lines])
    return out.getvalue().encode()


def as_xlsx(rows: list[list[object]]) -> bytes:
    book = openpyxl.Workbook()
    for row in [HEADINGS, *rows]:
        book.active.append(row)
    book.save(out := io.BytesIO())
    return out.getvalue()


def read_csv(data: bytes) -> object:
    return list(csv.DictReader(io.StringIO(data.decode()), delimiter=";"))


def read_xlsx(data: bytes) -> object:
    return list(openpyxl.load_workbook(io.BytesIO(data), read_only=True).active.values)


def imported_orders(data: bytes) -> int:
    files = {"orders": Upload("orders", data), "products": Upload("products", PRODUCTS.encode())}
    return len(import_problem(files, OPTIONS).problem.orders)


def seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(5):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return statistics.median(times)


def padded(filler: bytes, times: int) -> bytes:
    """A small workbook with `filler` repeated at the end of its sheet."""
    out = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(as_xlsx(order_rows(3)))) as source,
        zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for name in source.namelist():
            head, end, tail = source.read(name).partition(b"</sheetData>")
            with target.open(name, "w", force_zip64=True) as part:
                for piece in [head, *[filler] * (times if end else 0), end, tail]:
                    part.write(piece)
    return out.getvalue()


def refusal(data: bytes) -> str:
    tracemalloc.start()
    began = time.perf_counter()
    try:
        outcome = f"read {imported_orders(data)} orders"
    except InvalidInput as error:
        outcome = error.faults[0].code
    took, peak = time.perf_counter() - began, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{outcome} in {took:.3f} s, Python's peak memory {peak / 1e6:.1f} MB"


def main() -> None:
    print(f"{platform.machine()}, Python {platform.python_version()}; CPU time, medians of 5")
    print("format  orders  seconds  µs an order  × plain reading")
    for name, write, peer in (("csv", as_csv, read_csv), ("xlsx", as_xlsx, read_xlsx)):
        for count in (500, 1_000, 2_000, 5_000):
            data = write(order_rows(count))
            assert imported_orders(data) == count
            own, plain = seconds(partial(imported_orders, data)), seconds(partial(peer, data))
            print(
                f"{name:6}  {count:6}  {own:7.3f}  {own / count * 1e6:11.0f}  {own / plain:15.1f}"
            )
    print("Unpacks to 2 GB:", refusal(padded(b" " * 2**20, 2_048)))
    print("A cell at XFD1048576:", refusal(padded(b'<row><c r="XFD1048576"><v>1</v></c></row>', 1)))


if __name__ == "__main__":
    main()
