"""`sdastar check-forecasts` on three public logs. docs/benchmarks.md says where they come from.

    python benchmarks/tables/forecasts.py FOLDER

FOLDER, or a folder within it, holds the files that `LOGS` names. Each is read with no option.
"""

import sys
from pathlib import Path

from sdastar.tables import ImportOptions, Upload
from sdastar.tables.backtest import check_log

LOGS = {
    "Bottling line": "Manufacturing_Line_Productivity.xlsx",
    "Moulding": "productRecords.csv",
    "Machine shop": "Production_semicolon.csv",
}


def line(name, what, cases, median, high):
    print(f"| {name} | {what} | {cases} | {100 * median:.0f} % | {100 * high:.0f} % |", flush=True)


def main(folder: Path) -> None:
    print("| Log | Forecast | Cases | By the median | By the 90 % quantile |")
    for name, file in LOGS.items():
        if not (path := next(folder.rglob(file), None)):
            print(f"There is no {file} in {folder}.", file=sys.stderr)
            continue
        files = {"history": Upload(path.name, path.read_bytes())}
        found = check_log(files, ImportOptions(timezone="UTC"))[0]
        for it in found.coverage:
            line(name, it.what.replace("_", " "), it.cases, it.under_50, it.under_90)
        if dates := found.back_test:
            worst = min(dates.mornings, key=lambda morning: morning.under[2])
            for what, held in (("plans", dates.overall), ("plans of the worst morning", worst)):
                line(name, what, held.cases, *held.under[1:3])


if __name__ == "__main__":
    main(Path(sys.argv[1]))
