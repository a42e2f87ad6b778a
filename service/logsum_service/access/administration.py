"""Use of the service in counts and sizes: a caller's own, and everyone's for an administrator."""

from logsum_proto.v1 import teams_pb2 as pb
from logsum_service.backend import Backend
from logsum_service.datasets.catalogue import Catalogue
from logsum_service.messages import timestamp
from logsum_service.names import JOB_ID, time_of
from logsum_service.tokens import Caller
from logsum_service.usage import stored_bytes
from logsum_workers.broker import BrokerError
from logsum_workers.errors import ForbiddenError
from logsum_workers.jobs import JobFolder


def identity(backend: Backend, caller: Caller) -> pb.GetCallerResponse:
    return pb.GetCallerResponse(
        teams=caller.teams,
        admin=caller.admin,
        usage=_usage(backend, caller.owner),
        max_stored_bytes=backend.quota.max_bytes,
        max_unfinished_jobs=backend.settings.max_queued_jobs,
    )


def overview(backend: Backend, caller: Caller) -> pb.GetOverviewResponse:
    if not caller.admin:
        raise ForbiddenError("This needs an administrator's token, which `logsum tokens create --admin` makes.")
    folders = ("jobs/", "data/", "datasets/", "schedules/")
    owners = sorted({owner for folder in folders for owner in backend.store.children(folder)})
    answer = pb.GetOverviewResponse(
        troubles=backend.health.troubles(),
        owners=[_usage(backend, owner) for owner in owners],
        max_stored_bytes=backend.quota.max_bytes,
        max_unfinished_jobs=backend.settings.max_queued_jobs,
    )
    try:
        answer.queues.extend(pb.Queue(name=name, units=units) for name, units in backend.broker.queue_lengths().items())
        answer.workers.extend(
            pb.Worker(machine=each.machine, pid=each.pid, slots=each.slots, cores=each.cores)
            for each in backend.broker.workers()
        )
    except BrokerError as error:
        answer.broker_error = f"The broker does not answer: {error}"
    return answer


def _usage(backend: Backend, owner: str) -> pb.Usage:
    queued, running, catalogue = [], 0, Catalogue(backend.store, owner)
    for job_id in filter(JOB_ID.fullmatch, backend.jobs.ids(owner, unfinished=True)):
        contents = JobFolder(backend.store, owner, job_id).contents()
        if not contents.job or contents.end:
            continue
        if contents.attempts or contents.units:
            running += 1
        else:
            queued.append(job_id)
    return pb.Usage(
        owner=owner,
        queued_jobs=len(queued),
        running_jobs=running,
        jobs=len(backend.jobs.ids(owner)),
        datasets=sum(bool(catalogue.versions(name)) for name in catalogue.names()),
        schedules=len(backend.schedules.names(owner)),
        stored_bytes=stored_bytes(backend.store, owner),
        oldest_queued_time=timestamp(time_of(min(queued))) if queued else None,
    )
