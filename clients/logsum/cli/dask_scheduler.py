"""`logsum dask-scheduler`."""

from typing import Any

import click

from logsum.cli.service_options import settings_options
from logsum_workers.settings import SchedulerSettings


@click.command("dask-scheduler")
@settings_options(SchedulerSettings, without=("store", "broker", "dask_scheduler"))
def command(**options: Any) -> None:
    """Run a Dask scheduler alone, for a deployment. It keeps no state, and has no dashboard."""
    settings = SchedulerSettings(**options)

    from logsum_workers.cluster.nodes import run_scheduler

    run_scheduler(settings)
