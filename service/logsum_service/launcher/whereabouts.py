"""Where the parts of a running `logsum serve` are, for `logsum doctor`."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path

import psutil

from logsum_engine.core.errors import InputError, LogsumError
from logsum_service.doctor import Deployment
from logsum_service.launcher.supervisor import ProcessTable
from logsum_workers import records
from logsum_workers.settings import variable_of

_FILE = "deployment.json"
_PATHS = ("dask_key", "tls_cert", "tls_key", "tokens")


def note_deployment(folder: Path, environment: Mapping[str, str], server: str) -> None:
    """`environment` is the front end's."""
    values = {each.name: environment.get(variable_of(each.name), "") for each in fields(Deployment)}
    values |= {name: str(Path(values[name]).resolve()) for name in _PATHS if values[name]}
    with suppress(OSError):  # the service must start on a full disk, so that room can be made
        (folder / _FILE).touch(mode=0o600)  # it holds the broker's password
        (folder / _FILE).write_bytes(records.encode(replace(Deployment(**values), server=server)))


def running_deployment(folder: Path) -> Deployment:
    """Refuses if the service has gone, since its ports may be another program's by now."""
    with suppress(OSError, LogsumError):
        for each in records.decode(ProcessTable, (folder / "processes.json").read_bytes()).processes:
            with suppress(psutil.Error):
                if psutil.Process(each.pid).create_time() == each.created:
                    return records.decode(Deployment, (folder / _FILE).read_bytes())
    raise InputError(f"No service is running in {folder}. Give its --dir, or --store and --broker, or --server.")
