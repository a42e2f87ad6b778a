"""Which units of a job come next. Front ends and workers all ask, at any time: the store gives the answer."""

import logging
from contextlib import suppress

from logsum_engine.jobs.plan import Stage, next_stage, stages_of
from logsum_workers.broker import Broker, BrokerError
from logsum_workers.errors import Failure
from logsum_workers.jobs import Job, JobFolder

log = logging.getLogger(__name__)


def current_stage(job: Job, finished: set[str]) -> tuple[Stage, list[str]]:
    return next_stage(stages_of(job.request), finished)


def send_units(broker: Broker, job: Job, pending: list[str]) -> None:
    """Keeps no more of a job's units in flight than there are cores, so that jobs take turns."""
    idle = [unit for unit, holder in zip(pending, broker.holders(job.id, pending), strict=True) if holder is None]
    window = max(broker.capacity().cores, 1) if len(pending) > 1 else 1
    for unit in idle[: max(window - (len(pending) - len(idle)), 0)]:
        broker.send(job.queue, job.owner, job.id, unit)


def end_job(folder: JobFolder, broker: Broker, state: str, failure: Failure) -> None:
    """Fails or cancels a job, unless it has ended."""
    if folder.finish(state, failure):
        announce_end(folder, broker, state, failure)


def announce_end(folder: JobFolder, broker: Broker, state: str, failure: Failure | None = None) -> None:
    reason = {"code": failure.code, "reason": failure.message} if failure else {}
    log.info(f"job {state}", extra={"job": folder.id, "owner": folder.owner} | reason)
    with suppress(*BrokerError):
        broker.mark_ended(folder.id)
        broker.increment(f"jobs:{state}")
