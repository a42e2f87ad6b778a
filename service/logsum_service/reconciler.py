"""Sends the units that have neither a result nor a lease. Any number of front ends may do so at once."""

import logging
import time

from logsum_engine.core.errors import LogsumError
from logsum_workers.broker import Broker, BrokerError
from logsum_workers.dispatch import current_stage, end_job, send_units
from logsum_workers.errors import Failure, UnavailableError
from logsum_workers.jobs import FAILED, JobFolder, active_jobs
from logsum_workers.store import Store

log = logging.getLogger(__name__)

# A marker is written just before its job. One that stays alone this long was left by a crash.
_ABANDONED_SECONDS = 3600


def reconcile(store: Store, broker: Broker) -> int:
    """Gives the number of unfinished jobs."""
    folders = active_jobs(store)
    # A job with a queued message needs nothing: the worker that takes the message will look at the whole job.
    waiting = broker.renew_queued()
    for folder in folders:
        if folder.id not in waiting:
            try:
                _advance(folder, broker)
            except (UnavailableError, *BrokerError):
                raise
            except LogsumError as error:
                if error.code != "newer_format":  # during an upgrade, a newer front end sees to it
                    end_job(folder, broker, FAILED, Failure.of(error))
            except Exception:  # one job must not hold up the rest
                log.exception("job not reconciled", extra={"job": folder.id, "owner": folder.owner})
    return len(folders)


def _advance(folder: JobFolder, broker: Broker) -> None:
    if folder.contents().end:
        folder.clean_up()
    elif job := folder.job():
        send_units(broker, job, current_stage(job, folder.finished_units())[1])
    elif (marker := folder.store.stat(folder.marker)) and marker.modified < time.time() - _ABANDONED_SECONDS:
        folder.delete()
