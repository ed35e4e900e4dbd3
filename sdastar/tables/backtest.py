"""The forecast check, for a log in a file."""

from sdastar.history.check import LEAST_RUNS, ForecastCheck, check
from sdastar.schema.errors import InvalidInput
from sdastar.schema.limits import Limits
from sdastar.schema.result import Notice
from sdastar.tables.detection.proposal import mention_suspects
from sdastar.tables.importing import in_order
from sdastar.tables.logs.forecasts import hints
from sdastar.tables.model import Files, ImportOptions, TableLimits
from sdastar.tables.plant import read_plant


def check_log(files: Files, options: ImportOptions) -> tuple[ForecastCheck, list[Notice]]:
    """Reads `history`, and `products` and `shifts` if given, exactly as an import does."""
    plant = read_plant(files, options, Limits(), TableLimits())
    job, log = plant.job, plant.log
    if not job.faults and len(log.measured_runs) < LEAST_RUNS:
        detail = f"A check needs {LEAST_RUNS} usable runs, and there are {len(log.measured_runs)}."
        plant.tables["history"][0].fault(None, None, "too_few_rows", detail)
    if job.faults:
        raise InvalidInput(in_order(job.faults))
    mention_suspects(plant.tables["history"][0])
    plant.tables["history"][0].describe()
    found = check(
        log, hints(plant.catalog, log, "run_time"), hints(plant.catalog, log, "setup_time")
    )
    return found, [note for note in job.warnings if note.code != "default"]
