"""A job's state and progress, worked out from the store and the leases."""

from contextlib import suppress
from functools import lru_cache

from logsum_proto.v1 import datasets_pb2, jobs_pb2
from logsum_service.messages import error_message, state_number, timestamp
from logsum_workers.broker import SENT, STORE, WARMING, WORKERS, Broker, BrokerError
from logsum_workers.data import Dataset
from logsum_workers.dispatch import current_stage
from logsum_workers.errors import NotFoundError
from logsum_workers.jobs import RESULT, SUCCEEDED, Job, JobFolder
from logsum_workers.store import Store


def dataset_message(dataset: Dataset, with_columns: bool = True) -> datasets_pb2.Dataset:
    return datasets_pb2.Dataset(
        id=dataset.id,
        name=dataset.name,
        version=dataset.version,
        url=dataset.url,
        kind=dataset.kind,
        rows=dataset.rows,
        columns=dataset.columns if with_columns else (),
        size_bytes=dataset.size,
        create_time=timestamp(dataset.created),
    )


def job_message(store: Store, broker: Broker, job: Job) -> jobs_pb2.Job:
    folder = JobFolder(store, job.owner, job.id)
    message = jobs_pb2.Job(
        id=job.id,
        task=job.request.task.name,
        model_label=job.request.model_label[:500],
        dataset=dataset_message(job.dataset, with_columns=False),
        batch=job.batch,
        create_time=timestamp(job.created),
    )
    contents = folder.contents()
    if not contents.job:
        raise NotFoundError(f"Job {job.id} has been deleted.")
    if contents.end and (end := folder.end()):
        url = f"{store.url}/{folder.prefix}{RESULT}" if end.state == SUCCEEDED else ""
        ending = jobs_pb2.Job(
            state=state_number(end.state),
            error=error_message(end.failure),
            end_time=timestamp(end.time),
            result_url=url,
        )
        message.MergeFrom(ending)
    elif contents.attempts or contents.units:
        message.MergeFrom(jobs_pb2.Job(state=jobs_pb2.JOB_STATE_RUNNING, progress=_progress(folder, broker, job)))
    else:
        message.state, message.progress.label = jobs_pb2.JOB_STATE_QUEUED, _reason_for_waiting(broker, job)
    return message


def _holdup(broker: Broker, job: Job, has_slot: bool) -> str:
    """What keeps the job from going on, other than its turn."""
    if trouble := broker.trouble():
        return trouble
    with suppress(*BrokerError):
        return broker.holdup(job.id, STORE, *(() if has_slot else (job.queue, WORKERS)))
    return ""


def _reason_for_waiting(broker: Broker, job: Job) -> str:
    if holdup := _holdup(broker, job, has_slot=False):
        return f"waiting for a worker: {holdup}"
    with suppress(*BrokerError):
        if broker.members(WARMING):
            return "waiting for a worker to load the kernels, which are compiled the first time"
    return "waiting for a worker"


def _progress(folder: JobFolder, broker: Broker, job: Job) -> jobs_pb2.Progress:
    finished = folder.finished_units()
    stage, pending = current_stage(job, finished)
    summaries = {unit: _summary(folder.store, job.owner, job.id, unit) for unit in finished}
    times = [summaries[unit][0] for unit in stage.units if unit in summaries]
    best = max((loglik for _, loglik in summaries.values() if loglik is not None), default=None)
    running = 0
    if not broker.trouble():
        with suppress(*BrokerError):
            running = sum(holder not in (None, SENT) for holder in broker.holders(job.id, pending))
            # Later stages fit other samples, whose log-likelihoods do not compare.
            if best is None:
                best = broker.live_loglik(job.id)
    holdup = _holdup(broker, job, has_slot=running > 0)
    with suppress(*BrokerError):
        running = running and min(running, broker.capacity().cores)
    return jobs_pb2.Progress(
        label=f"{stage.label} (held up: {holdup})" if holdup else stage.label,
        done=stage.total * len(times) // len(stage.units),
        total=stage.total,
        best_loglik=best,
        seconds_left=sum(times) / len(times) * len(pending) / max(running, 1) if times and not holdup else None,
    )


@lru_cache(maxsize=100_000)
def _summary(store: Store, owner: str, job_id: str, unit: str) -> tuple[float, float | None]:
    """A finished unit's seconds and log-likelihood. They never change, so each unit is read once."""
    result = JobFolder(store, owner, job_id).unit_result(unit)
    if result is None:
        raise NotFoundError(f"Job {job_id} has been deleted.")
    return result.seconds, result.record.get("loglik")
