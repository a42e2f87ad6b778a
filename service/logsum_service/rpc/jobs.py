"""JobService."""

import asyncio
import json
import time
from collections.abc import AsyncGenerator, Iterator
from contextlib import aclosing, suppress
from functools import partial

from logsum_engine.core.errors import suggestion
from logsum_engine.jobs.request import Check, JobRequest
from logsum_proto.v1 import jobs_pb2 as pb
from logsum_proto.v1.datasets_pb2 import DataReference
from logsum_service.job_manager import Submission, skipping_unreadable
from logsum_service.messages import request_of, state_name
from logsum_service.progress import job_message
from logsum_service.results import column_batches, result_message
from logsum_service.rpc.base import Servicer, page, streaming_rpc, unary_rpc
from logsum_service.settings import CHUNK_BYTES
from logsum_workers.errors import NotFoundError, StateError, UnavailableError
from logsum_workers.jobs import RESULT, SUCCEEDED, Job, JobFolder

_POLL_SECONDS = 1.0  # the longest that a lost event delays a watcher
_REPEAT_SECONDS = 3.0  # a silent stream would be cut by proxies


def _data_key(data: DataReference) -> str:
    return json.dumps([data.id, data.name, data.version, data.url])


class JobServicer(Servicer):
    @unary_rpc
    async def Validate(self, owner: str, request: pb.ValidateRequest) -> pb.ValidateResponse:
        # A temporary job, because only workers hold data.
        submission = Submission(JobRequest(request.model, Check(), model_label=request.model_label or "model"), "")
        jobs, find_data = self.backend.jobs, partial(self.backend.dataset, owner, request.data)
        job = await asyncio.to_thread(jobs.submit, owner, submission, "", find_data)
        try:
            async with aclosing(self._changes(job)) as changes:
                async for _ in changes:
                    pass
            return await asyncio.to_thread(self._validation_response, job)
        finally:
            await asyncio.shield(asyncio.to_thread(jobs.delete, job))

    def _validation_response(self, job: Job) -> pb.ValidateResponse:
        folder = self.backend.jobs.folder(job)
        if (end := folder.end()) and end.failure:
            raise end.failure.error()
        return pb.ValidateResponse(result=result_message(json.loads(folder.file(RESULT)), []))

    @unary_rpc
    def SubmitJob(self, owner: str, request: pb.SubmitJobRequest) -> pb.SubmitJobResponse:
        partitions = request.partitions if request.HasField("partitions") else None
        submission = Submission(request_of(request.request), _data_key(request.data), request.batch, partitions)
        find_data = partial(self.backend.dataset, owner, request.data)
        job = self.backend.jobs.submit(owner, submission, request.request_id, find_data)
        return pb.SubmitJobResponse(job=self._describe(job))

    @unary_rpc
    def GetJob(self, owner: str, request: pb.GetJobRequest) -> pb.GetJobResponse:
        return pb.GetJobResponse(job=self._describe(self.backend.jobs.find(owner, request.id)))

    @unary_rpc
    def ListJobs(self, owner: str, request: pb.ListJobsRequest) -> pb.ListJobsResponse:
        ids, token = page(self.backend.jobs.ids(owner, request.unfinished), request, descending=True)
        response = pb.ListJobsResponse(next_page_token=token)
        for job_id in ids:
            # One that is not found is being stored or deleted just now.
            with suppress(NotFoundError), skipping_unreadable(owner, job_id):
                message = self._describe(self.backend.jobs.find(owner, job_id))
                if not (request.unfinished and message.HasField("end_time")):
                    response.jobs.append(message)
        return response

    @streaming_rpc
    async def WatchJob(self, owner: str, request: pb.WatchJobRequest) -> AsyncGenerator[pb.WatchJobResponse]:
        job = await asyncio.to_thread(self.backend.jobs.find, owner, request.id)
        async with aclosing(self._changes(job)) as changes:
            async for message in changes:
                yield pb.WatchJobResponse(job=message)

    async def _changes(self, job: Job) -> AsyncGenerator[pb.Job]:
        last, sent_at = None, 0.0
        with self.backend.events.watch(job.id) as changed:
            while not self.backend.events.closed:
                changed.clear()
                message = await asyncio.to_thread(self._describe, job)
                if message != last or time.monotonic() - sent_at > _REPEAT_SECONDS:
                    last, sent_at = message, time.monotonic()
                    yield message
                if message.HasField("end_time"):
                    return
                with suppress(TimeoutError):
                    await asyncio.wait_for(changed.wait(), _POLL_SECONDS)
        raise UnavailableError("This front end is shutting down. Call again.")

    @unary_rpc
    def CancelJob(self, owner: str, request: pb.CancelJobRequest) -> pb.CancelJobResponse:
        job = self.backend.jobs.find(owner, request.id)
        self.backend.jobs.cancel(job)
        return pb.CancelJobResponse(job=self._describe(job))

    @unary_rpc
    def DeleteJob(self, owner: str, request: pb.DeleteJobRequest) -> pb.DeleteJobResponse:
        self.backend.jobs.delete(self.backend.jobs.find(owner, request.id))
        return pb.DeleteJobResponse()

    @unary_rpc
    def GetResult(self, owner: str, request: pb.GetResultRequest) -> pb.GetResultResponse:
        folder, tables = self._result(owner, request.id)
        return pb.GetResultResponse(result=result_message(json.loads(folder.file(RESULT)), list(tables)))

    @streaming_rpc
    def ReadTable(self, owner: str, request: pb.ReadTableRequest) -> Iterator[pb.ReadTableResponse]:
        folder, tables = self._result(owner, request.id)
        if request.table not in tables:
            raise NotFoundError(f"The result has no table {request.table[:80]!r}.{suggestion(request.table, tables)}")
        for columns in column_batches(folder.file(tables[request.table])):
            yield pb.ReadTableResponse(columns=columns)

    @streaming_rpc
    def DownloadResult(self, owner: str, request: pb.DownloadResultRequest) -> Iterator[pb.DownloadResultResponse]:
        folder, tables = self._result(owner, request.id)
        for table, file in ((None, RESULT), *tables.items()):
            content = folder.file(file)
            for start in range(0, len(content), CHUNK_BYTES):
                yield pb.DownloadResultResponse(table=table, chunk=content[start : start + CHUNK_BYTES])

    def _describe(self, job: Job) -> pb.Job:
        return job_message(self.backend.store, self.backend.broker, job)

    def _result(self, owner: str, job_id: str) -> tuple[JobFolder, dict[str, str]]:
        job = self.backend.jobs.find(owner, job_id)
        folder = self.backend.jobs.folder(job)
        end = folder.end()
        if end is None or end.state != SUCCEEDED:
            raise StateError(f"Job {job_id} has no result: its state is {state_name(self._describe(job).state)}.")
        return folder, end.tables or {}
