"""Reading a log without fitting it."""

from sdastar import Limits
from sdastar.tables import ImportOptions, TableLimits, Upload
from sdastar.tables.detection.proposal import mention_suspects
from sdastar.tables.plant import read_plant


def read(history, shifts=None, **options):
    """The log, and all that was said of it."""
    files = {"history": history, **({"shifts": shifts} if shifts else {})}
    uploads = {k: Upload(k, v.encode() if isinstance(v, str) else v) for k, v in files.items()}
    options = ImportOptions(timezone="Europe/Berlin", **options)
    plant = read_plant(uploads, options, Limits(), TableLimits())
    assert plant.job.faults == []
    mention_suspects(plant.tables["history"][0])
    return plant.log, "\n".join(warning.message for warning in plant.job.warnings)


def records(*arguments, **options):
    """The runs as (quantity, minutes), and the setups as minutes."""
    log, _ = read(*arguments, **options)
    runs = [(run.quantity, round(run.time, 6)) for run in log.runs]
    return runs, [round(setup.time, 6) for setup in log.setups]
