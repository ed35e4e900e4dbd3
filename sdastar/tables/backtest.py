"""The forecast check and the back-test, for a log in a file."""

from collections.abc import Sequence
from datetime import date, datetime

from sdastar.history.backtest import LEAST_RUNS, BackTest, back_test
from sdastar.history.check import ForecastCheck, check
from sdastar.history.records import Log, moment_of
from sdastar.schema.errors import Fault, InvalidInput
from sdastar.schema.limits import NO_LIMITS, Limits
from sdastar.schema.problem import Problem
from sdastar.schema.result import Notice
from sdastar.tables.detection.proposal import mention_suspects
from sdastar.tables.importing import finish, in_order
from sdastar.tables.model import Files, ImportOptions, TableLimits
from sdastar.tables.plant import Plant, read_plant
from sdastar.tables.sheets.catalog import Entry

TOO_SHORT = "The log has too few dated runs before and after a morning to check a plan's dates."


def check_log(
    files: Files, options: ImportOptions, days: Sequence[date] = ()
) -> tuple[ForecastCheck, list[Notice]]:
    """Reads the files exactly as an import does. Orders only tell from when each was known."""
    dates, plant = back_test_log(files, options, days)
    found = check(plant.log, {name: it.data for name, it in plant.catalog.products.items()})
    found.back_test, [history, *_] = dates, plant.tables["history"]
    mention_suspects(history)
    history.describe()
    if not dates:
        plant.job.warn("no_back_test", TOO_SHORT)
    elif dates.hours_from_log:
        history.assume("no table gives shifts, so each plan has the hours of the log before it.")
    return found, [note for note in plant.job.warnings if note.code != "default"]


def back_test_log(
    files: Files, options: ImportOptions, days: Sequence[date], limits: TableLimits | None = None
) -> tuple[BackTest | None, Plant]:
    limits, options = limits or TableLimits(), options.model_copy(update={"no_deadline": "plan"})
    plant = read_plant(files, options, Limits(), limits)
    if (runs := len(plant.log.measured_runs)) < LEAST_RUNS and not plant.job.faults:
        detail = f"A check needs a log of {LEAST_RUNS} usable runs, and there are {runs}."
        file = next((sheet.file for sheet in plant.sheets("history")), None)
        plant.job.faults.append(Fault(code="too_few_rows", detail=detail, file=file))
    if plant.job.faults:
        raise InvalidInput(in_order(plant.job.faults))

    def known_at(morning: datetime, products: list[str]) -> tuple[Problem, Log] | None:
        own = options.model_copy(update={"start": morning.isoformat(), "completed_from": "orders"})
        then = read_plant(files, own, NO_LIMITS, limits, log_until=moment_of(morning))
        if not then.log.measured_runs:
            return None
        table = then.tables["history"][0]
        names = (then.catalog.find_or_add(name, table, table.header) for name in products)
        then.orders = [Entry({"id": it, "product": it, "quantity": 1}, table, None) for it in names]
        if (problem := finish(then, NO_LIMITS)[0]) is None:
            raise InvalidInput(in_order(then.job.faults))
        return problem, then.log

    orders = [order.data for order in plant.orders]
    return back_test(plant.log, plant.job.unit, known_at, orders, days), plant
