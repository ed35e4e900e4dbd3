"""`sdastar backup` and `sdastar restore`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from sdastar.app.cli.terminal import say

DataDir = Annotated[
    Path | None,
    Option(help="The embedded Redis's folder. Also SDASTAR_DATA_DIR.", show_default="sdastar-data"),
]


def backup(
    file: Annotated[Path, Argument(help="The file to write. An earlier backup is replaced.")],
    data_dir: DataDir = None,
) -> None:
    """Save every job to one file. The service may go on running."""
    from sdastar.worker.backup import create

    folder = _folder(data_dir)
    create(folder, file)
    say(f"Saved {folder} to {file} ({file.stat().st_size:,} bytes).")


def restore(
    file: Annotated[Path, Argument(help="A file that `sdastar backup` wrote.")],
    data_dir: DataDir = None,
) -> None:
    """Check a backup, and put its jobs into a data folder that holds none."""
    from sdastar.worker.backup import restore

    folder = _folder(data_dir)
    jobs = restore(file, folder)
    say(f"Restored {jobs:,} {'job' if jobs == 1 else 'jobs'} to {folder}.")
    say("Their retention begins anew when the service next starts.")


def _folder(data_dir: Path | None) -> Path:
    from sdastar.app.settings import Settings
    from sdastar.worker.settings import refusal

    if data_dir:
        return data_dir.expanduser()
    settings = Settings.load()
    if settings.redis_url:
        raise refusal(
            "SDASTAR_REDIS_URL names a Redis of your own, so use that server's backups. "
            "For an embedded one, give its --data-dir."
        )
    return settings.data_dir.expanduser()
