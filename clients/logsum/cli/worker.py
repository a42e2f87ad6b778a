"""`logsum worker`."""

import os
import sys
from typing import Any

import click

from logsum.cli.service_options import settings_options
from logsum_workers.settings import WorkerSettings
from logsum_workers.store import open_store


@click.command("worker")
@settings_options(WorkerSettings)
def command(**options: Any) -> None:
    """Run a Celery worker alone, for a deployment. On SIGTERM its units leave checkpoints, and others take over."""
    settings = WorkerSettings(**options)
    settings.require_store_and_broker()
    open_store(settings.store)
    # The worker's pool children read their settings from the environment.
    os.execve(sys.executable, [sys.executable, "-P", "-m", "logsum_workers"], os.environ | settings.environment())
