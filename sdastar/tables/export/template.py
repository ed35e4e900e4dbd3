"""A workbook to fill in. It imports as it stands."""

from datetime import date, datetime, timedelta

from sdastar.tables.export.grid import Grid, as_xlsx


def template_xlsx() -> bytes:
    """Its sample orders fall due in the days after today."""
    today = date.today()

    def day(ahead: int) -> date:
        return today + timedelta(days=ahead)

    def ago(days: int, hour: int, minute: int) -> datetime:
        return datetime(today.year, today.month, today.day, hour, minute) - timedelta(days=days)

    return as_xlsx(
        {
            "Orders": Grid(
                [
                    "Order",
                    "Product",
                    "Quantity",
                    "Completed",
                    "Deadline",
                    "Release",
                    "Penalty",
                    "Penalty per day",
                    "Fixed",
                ],
                [
                    ["1001", "Bracket", 400, 150, day(4), None, 200, 50, 1],
                    ["1002", "Housing", 240, None, day(5), None, 500, 100, None],
                    ["1003", "Cover", 300, None, day(6), day(2), 100, 20, None],
                    ["1004", "Bracket", 500, None, day(7), None, 200, 50, None],
                ],
            ),
            "Products": Grid(
                [
                    "Product",
                    "Run time per unit (min)",
                    "Run sd (min)",
                    "Variation",
                    "Setup time (min)",
                    "Setup sd (min)",
                    "Setup cost",
                    "Family",
                    "Stock",
                    "Batch size",
                    "Set up now",
                ],
                [
                    ["Bracket", 2, 0.2, "per_order", 30, 5, None, "Steel", 40, None, "yes"],
                    ["Housing", 5, 0.8, "per_order", 45, 10, 20, "Alloy", None, 20, None],
                    ["Cover", 3, 0.5, "per_unit", 20, 4, None, "Alloy", None, None, None],
                ],
            ),
            "Changeovers": Grid(
                ["From", "To", "Time (min)", "Sd (min)", "Cost"],
                [["Steel", "Alloy", 90, 15, 40], ["Alloy", "Steel", 60, 10, None]],
            ),
            "Shifts": Grid(
                ["Days", "From", "To"],
                [
                    ["Mon-Fri", "06:00", "14:00"],
                    ["Mon-Thu", "14:00", "22:00"],
                    ["closed", day(14).isoformat(), day(15).isoformat()],
                ],
            ),
            "History": Grid(
                ["Product", "Kind", "Quantity", "Start", "End"],
                [
                    ["Housing", "setup", None, ago(9, 6, 0), ago(9, 6, 50)],
                    ["Housing", "run", 60, ago(9, 6, 50), ago(9, 12, 5)],
                    ["Housing", "run", 80, ago(8, 6, 0), ago(8, 12, 20)],
                ],
            ),
            "Read me": Grid(
                ["How to use this workbook"],
                [
                    ["Replace the sample rows with your own, on every sheet."],
                    ["Orders need a product, a quantity and a deadline. The rest may stay empty."],
                    ["A run time is for one unit. History overrules it for the products it lists."],
                    ["Delete Changeovers, Shifts or History if you have none."],
                    ["Then run: sdastar import --workbook THIS.xlsx --output problem.json"],
                ],
            ),
        }
    )
