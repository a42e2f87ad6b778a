"""JobService."""

import asyncio
import json
import time
from collections.abc import AsyncGenerator, Callable, Iterator
from contextlib import aclosing, suppress
from functools import partial

from logsum_engine.core.errors import InputError
from logsum_engine.jobs.request import Check, JobRequest
from logsum_proto.v1 import jobs_pb2 as pb
from logsum_service.access import Access
from logsum_service.access.jobs import JobQuery
from logsum_service.labels import NO_LABEL
from logsum_service.messages import request_of, state_name
from logsum_service.results import column_batches, result_message
from logsum_service.rpc.base import Servicer, paging_of, streaming_rpc, unary_rpc
from logsum_service.settings import CHUNK_BYTES
from logsum_workers.errors import UnavailableError
from logsum_workers.jobs import RESULT, Job

_POLL_SECONDS = 1.0  # the longest that a lost event delays a watcher
_REPEAT_SECONDS = 3.0  # a silent stream would be cut by proxies


def _query_of(request: pb.ListJobsRequest) -> JobQuery:
    if unknown := set(request.states) - set(pb.JobState.values()):
        raise InputError(f"There is no state {min(unknown)}. Give values of JobState.")
    since, until = (
        (getattr(request, field).seconds + getattr(request, field).nanos / 1e9) if request.HasField(field) else None
        for field in ("since_time", "until_time")
    )
    return JobQuery(
        text=request.text,
        tags=tuple(request.tags),
        states=tuple(map(state_name, request.states)),
        task=request.task,
        owner=request.owner,
        schedule=request.schedule,
        shared=request.shared,
        since=since,
        until=until,
        unfinished=request.unfinished,
    )


class JobServicer(Servicer):
    @unary_rpc
    async def Validate(self, access: Access, request: pb.ValidateRequest) -> pb.ValidateResponse:
        # A temporary job, because only workers hold data.
        check = JobRequest(request.model, Check(), model_label=request.model_label or "model")
        job = await asyncio.to_thread(access.jobs.submit, check, request.data, inputs=request.inputs)
        try:
            async with aclosing(self._changes(job.id, partial(access.jobs.describe, job))) as changes:
                async for _ in changes:
                    pass
            return await asyncio.to_thread(self._validation_response, job)
        finally:
            await asyncio.shield(asyncio.to_thread(self.backend.jobs.delete, job))

    def _validation_response(self, job: Job) -> pb.ValidateResponse:
        folder = self.backend.jobs.folder(job)
        if (end := folder.end()) and end.failure:
            raise end.failure.error()
        return pb.ValidateResponse(result=result_message(json.loads(folder.file(RESULT)), []))

    @unary_rpc
    def SubmitJob(self, access: Access, request: pb.SubmitJobRequest) -> pb.SubmitJobResponse:
        job = access.jobs.submit(
            request_of(request.request),
            request.data,
            request.request_id,
            request.batch,
            request.partitions if request.HasField("partitions") else None,
            NO_LABEL.changed(request.name, request.tags),
            request.inputs,
        )
        return pb.SubmitJobResponse(job=access.jobs.describe(job))

    @unary_rpc
    def RerunJob(self, access: Access, request: pb.RerunJobRequest) -> pb.RerunJobResponse:
        data, name = (getattr(request, field) if request.HasField(field) else None for field in ("data", "name"))
        job = access.jobs.rerun(
            request.id, request.request_id, data, name, request.add_tags, request.batch, request.inputs
        )
        return pb.RerunJobResponse(job=job)

    @unary_rpc
    def GetJob(self, access: Access, request: pb.GetJobRequest) -> pb.GetJobResponse:
        return pb.GetJobResponse(job=access.jobs.get(request.id))

    @unary_rpc
    def GetSubmission(self, access: Access, request: pb.GetSubmissionRequest) -> pb.GetSubmissionResponse:
        return access.jobs.submission(request.id)

    @unary_rpc
    def LabelJob(self, access: Access, request: pb.LabelJobRequest) -> pb.LabelJobResponse:
        name = request.name if request.HasField("name") else None
        return pb.LabelJobResponse(job=access.jobs.label(request.id, name, request.add_tags, request.remove_tags))

    @unary_rpc
    def ListJobs(self, access: Access, request: pb.ListJobsRequest) -> pb.ListJobsResponse:
        page = access.jobs.search(_query_of(request), paging_of(request))
        return pb.ListJobsResponse(jobs=page.items, next_page_token=page.next_token)

    @streaming_rpc
    async def WatchJob(self, access: Access, request: pb.WatchJobRequest) -> AsyncGenerator[pb.WatchJobResponse]:
        job = await asyncio.to_thread(access.jobs.find, request.id)
        # A watch may last for days, and must end when the token or the share does.
        async with aclosing(self._changes(job.id, lambda: access.renewed().jobs.follow(job))) as changes:
            async for message in changes:
                yield pb.WatchJobResponse(job=message)

    async def _changes(self, job_id: str, describe: Callable[[], pb.Job]) -> AsyncGenerator[pb.Job]:
        last, sent_at = None, 0.0
        with self.backend.events.watch(job_id) as changed:
            while not self.backend.events.closed:
                changed.clear()
                message = await asyncio.to_thread(describe)
                if message != last or time.monotonic() - sent_at > _REPEAT_SECONDS:
                    last, sent_at = message, time.monotonic()
                    yield message
                if message.HasField("end_time"):
                    return
                with suppress(TimeoutError):
                    await asyncio.wait_for(changed.wait(), _POLL_SECONDS)
        raise UnavailableError("This front end is shutting down. Call again.")

    @unary_rpc
    def CancelJob(self, access: Access, request: pb.CancelJobRequest) -> pb.CancelJobResponse:
        return pb.CancelJobResponse(job=access.jobs.cancel(request.id))

    @unary_rpc
    def DeleteJob(self, access: Access, request: pb.DeleteJobRequest) -> pb.DeleteJobResponse:
        access.jobs.delete(request.id)
        return pb.DeleteJobResponse()

    @unary_rpc
    def GetResult(self, access: Access, request: pb.GetResultRequest) -> pb.GetResultResponse:
        result = access.jobs.result(request.id)
        return pb.GetResultResponse(result=result_message(json.loads(result.record()), list(result.tables)))

    @streaming_rpc
    def ReadTable(self, access: Access, request: pb.ReadTableRequest) -> Iterator[pb.ReadTableResponse]:
        for columns in column_batches(access.jobs.result(request.id).table(request.table)):
            yield pb.ReadTableResponse(columns=columns)

    @streaming_rpc
    def DownloadResult(self, access: Access, request: pb.DownloadResultRequest) -> Iterator[pb.DownloadResultResponse]:
        result = access.jobs.result(request.id)
        for table in (None, *result.tables):
            content = result.record() if table is None else result.table(table)
            for start in range(0, len(content), CHUNK_BYTES):
                yield pb.DownloadResultResponse(table=table, chunk=content[start : start + CHUNK_BYTES])
