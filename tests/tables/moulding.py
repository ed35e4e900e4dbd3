"""A made-up moulding plant, in files of the kind that its ERP system would export.

By 1 March 2027 its log shows P1 and P2 finished, and 6,000 of P3 made. Press M3 comes in April.
"""

from datetime import date

from tests.tables.books import workbook

_BOOK = ["poReceivedDate", "poNo", "poETA", "itemCode", "itemQuantity", "plasticResinQuantity"]


def _log():
    rows = ["recordDate,workingShift,machineNo,itemCode,poNote,itemGoodQuantity"]
    for machine, item, order, first_day, shifts in (
        ("M1", "C1", "P1", 8, 3),
        ("M2", "C2", "P2", 8, 4),
        ("M1", "C1", "P3", 26, 2),
        ("M1", "C1", "P3", 29, 3),  # on the day on which the plan begins
    ):
        for shift in range(shifts):
            day = date.fromordinal(date(2027, 1, 31).toordinal() + first_day + shift // 3)
            rows.append(f"{day},{shift % 3 + 1},{machine},{item},{order},3000")
    return "\n".join(rows).encode()


FILES = {
    "purchaseOrder_270201.xlsx": workbook(
        poList=[
            _BOOK,
            [date(2027, 2, 1), "P1", date(2027, 3, 5), "C1", 9000, 31],
            [date(2027, 2, 1), "P2", date(2027, 3, 5), "C2", 12000, 44],
            [date(2027, 2, 1), "P3", date(2027, 3, 5), "C1", 20000, 68],
        ]
    ),
    "purchaseOrder_270220.xlsx": workbook(
        poList=[
            _BOOK,
            [date(2027, 2, 20), "P4", date(2027, 3, 9), "C2", 15000, 55],
            [date(2027, 2, 20), "P5", date(2027, 3, 9), "C1", 8000, 27],
        ]
    ),
    "moldSpecification.xlsx": workbook(
        Sheet1=[["itemCode", "moldNum", "moldList"], ["C1", 1, "CAP-M1"], ["C2", 1, "LID-M1"]]
    ),
    "moldInfo.xlsx": workbook(
        Sheet1=[
            ["moldNo", "moldCavityStandard", "moldSettingCycle", "machineTonnage"],
            ["CAP-M1", 4, 36, "50/100"],
            ["LID-M1", 2, 18, "100"],
        ]
    ),
    "machineInfo.xlsx": workbook(
        Sheet1=[
            ["machineNo", "machineTonnage", "layoutStartDate"],
            ["M1", 50, date(2026, 1, 1)],
            ["M2", 100, date(2026, 1, 1)],
            ["M3", 50, date(2027, 4, 15)],
        ]
    ),
    "holidayNotes.xlsx": workbook(
        Sheet1=[["Date", "Note"], [date(2027, 3, 6), "Overtime"], [date(2027, 3, 7), None]]
    ),
    "productRecords.csv": _log(),
}
