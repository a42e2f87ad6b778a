"""The commands that run a service or one of its parts, and the groups that manage one."""

import os
import sys
from typing import Any

import click

from logsum.cli import datasets, doctor, jobs, schedules, teams, tokens
from logsum.cli.options import example
from logsum.cli.service_options import settings_options
from logsum_engine.core.errors import InputError
from logsum_service.settings import FrontendSettings, ServeSettings
from logsum_workers.settings import DaskWorkerSettings, SchedulerSettings, WorkerSettings

section = click.Group("Service")


@section.command("serve", epilog=example("serve --dir service --cores 4"))
@settings_options(ServeSettings, without=("slots", "queues"))
def serve(**options: Any) -> None:
    """Run the whole service on this machine.

    That is the broker, the workers, and the front end with its web page. Ctrl-C stops it, and loses no job. Unless
    --store and --broker say otherwise, results go to a folder under --dir and the broker is embedded.
    """
    from logsum_service.launcher.serve import serve

    serve(ServeSettings(**options))


for group in (jobs, datasets, schedules, teams, tokens):
    section.add_command(group.command)
section.add_command(teams.overview)
section.add_command(doctor.command)


@section.command("frontend", epilog=example("frontend --store s3://models/logsum --broker redis://broker:6379"))
@settings_options(FrontendSettings)
def frontend(**options: Any) -> None:
    """Run the front end alone, for a deployment.

    Any number may share a store and a broker.
    """
    from logsum_service.preflight import prepare

    settings = FrontendSettings(**options)
    settings.require_store_and_broker()
    prepare(settings)

    from logsum_service.frontend import run_frontend

    run_frontend(settings)


@section.command("worker", epilog=example("worker --store s3://models/logsum --broker redis://broker:6379"))
@settings_options(WorkerSettings)
def worker(**options: Any) -> None:
    """Run a Celery worker alone, for a deployment.

    On SIGTERM its units leave checkpoints, and others take over.
    """
    from logsum_workers.broker import refuse_unusable
    from logsum_workers.store import open_store

    settings = WorkerSettings(**options)
    settings.require_store_and_broker()
    open_store(settings.store)
    refuse_unusable(settings.broker)
    # The worker's pool children read their settings from the environment.
    os.execve(sys.executable, [sys.executable, "-P", "-m", "logsum_workers"], os.environ | settings.environment())


@section.command("dask-scheduler", epilog=example("dask-scheduler --port 8786 --dask-key dask.pem"))
@settings_options(SchedulerSettings, without=("store", "broker", "dask_scheduler"))
def dask_scheduler(**options: Any) -> None:
    """Run a Dask scheduler alone, for a deployment.

    It keeps no state, and has no dashboard.
    """
    settings = SchedulerSettings(**options)

    from logsum_workers.cluster.nodes import run_scheduler

    run_scheduler(settings)


@section.command("dask-worker", epilog=example("dask-worker --dask-scheduler scheduler:8786 --dask-key dask.pem"))
@settings_options(DaskWorkerSettings, without=("store", "broker"))
def dask_worker(**options: Any) -> None:
    """Run a Dask worker alone, for a deployment.

    It must reach the same store as the Celery workers.
    """
    settings = DaskWorkerSettings(**options)
    if not settings.dask_scheduler:
        raise InputError("No scheduler is set. Pass --dask-scheduler, or set LOGSUM_DASK_SCHEDULER.")

    from logsum_workers.cluster.nodes import run_worker

    run_worker(settings)
