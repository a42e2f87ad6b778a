"""`logsum dask-worker`."""

from typing import Any

import click

from logsum.cli.service_options import settings_options
from logsum_engine.core.errors import InputError
from logsum_workers.settings import DaskWorkerSettings


@click.command("dask-worker")
@settings_options(DaskWorkerSettings, without=("store", "broker"))
def command(**options: Any) -> None:
    """Run a Dask worker alone, for a deployment. It must reach the same store as the Celery workers."""
    settings = DaskWorkerSettings(**options)
    if not settings.dask_scheduler:
        raise InputError("No scheduler is set. Pass --dask-scheduler, or set LOGSUM_DASK_SCHEDULER.")

    from logsum_workers.cluster.nodes import run_worker

    run_worker(settings)
