"""Runs a Dask `scheduler` or `worker` with the settings in the environment."""

import sys

from logsum_workers.settings import DaskWorkerSettings, SchedulerSettings
from logsum_workers.warmup import limit_library_threads

if __name__ == "__main__":
    limit_library_threads()
    from logsum_workers.cluster.nodes import run_scheduler, run_worker

    if sys.argv[1] == "scheduler":
        run_scheduler(SchedulerSettings.from_environment())
    run_worker(DaskWorkerSettings.from_environment())
