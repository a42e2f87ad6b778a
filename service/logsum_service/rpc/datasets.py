"""DatasetService."""

import asyncio
import re
import tempfile
from collections.abc import AsyncIterator, Iterator
from pathlib import Path

from logsum_engine.core.errors import InputError
from logsum_proto.v1 import datasets_pb2 as pb
from logsum_service.access import Access
from logsum_service.backend import Backend
from logsum_service.progress import dataset_message
from logsum_service.rpc.base import Servicer, paging_of, streaming_rpc, unary_rpc
from logsum_service.settings import MEBIBYTE
from logsum_workers.errors import QuotaError

_CONVERSIONS_AT_ONCE = 4  # each holds a batch in memory and a thread, which other calls need too


class DatasetServicer(Servicer):
    def __init__(self, backend: Backend) -> None:
        super().__init__(backend)
        self._converting = asyncio.Semaphore(_CONVERSIONS_AT_ONCE)

    @unary_rpc
    async def UploadDataset(
        self, access: Access, requests: AsyncIterator[pb.UploadDatasetRequest]
    ) -> pb.UploadDatasetResponse:
        first = await anext(requests, None)
        if first is None or not first.HasField("header"):
            raise InputError("An upload must begin with its header.")
        header = first.header
        await asyncio.to_thread(access.datasets.admit_upload, header.name)
        self._refuse_if_too_large(header.size_bytes)
        with tempfile.TemporaryDirectory(prefix="logsum-upload-") as folder:
            received = Path(folder, re.sub(r"[^A-Za-z0-9._-]", "_", header.file_name[-100:]).lstrip(".") or "upload")
            await self._receive(requests, received, header.size_bytes)
            async with self._converting:
                dataset = await asyncio.to_thread(
                    access.datasets.upload, received, dict(header.read), header.name, header.request_id
                )
        return pb.UploadDatasetResponse(dataset=dataset_message(dataset))

    async def _receive(self, requests: AsyncIterator[pb.UploadDatasetRequest], path: Path, promised: int) -> None:
        with path.open("wb") as file:
            async for request in requests:
                self._refuse_if_too_large(file.tell() + len(request.chunk))
                await asyncio.to_thread(file.write, request.chunk)
            # A stream that is cut off ends like a whole one, and half a CSV file would pass for a smaller sample.
            if file.tell() != promised:
                raise InputError(f"The upload has {file.tell():,} bytes, but its header's size_bytes is {promised:,}.")

    def _refuse_if_too_large(self, size: int) -> None:
        limit = self.backend.settings.max_upload_mb
        if size > limit * MEBIBYTE:
            raise QuotaError(
                f"The upload is larger than this service's limit of {limit:,} MiB. Leave out unused columns, "
                "name the data by URL, or ask the operator to raise --max-upload-mb."
            )

    @unary_rpc
    def PublishDataset(self, access: Access, request: pb.PublishDatasetRequest) -> pb.PublishDatasetResponse:
        published = access.datasets.publish(request.name, request.data, request.request_id)
        return pb.PublishDatasetResponse(dataset=dataset_message(published))

    @unary_rpc
    def GetDataset(self, access: Access, request: pb.GetDatasetRequest) -> pb.GetDatasetResponse:
        return pb.GetDatasetResponse(dataset=dataset_message(access.datasets.find(request.data)))

    @unary_rpc
    def ListDatasets(self, access: Access, request: pb.ListDatasetsRequest) -> pb.ListDatasetsResponse:
        page = access.datasets.page(paging_of(request), request.name, request.shared)
        return pb.ListDatasetsResponse(datasets=page.items, next_page_token=page.next_token)

    @unary_rpc
    def DeleteDataset(self, access: Access, request: pb.DeleteDatasetRequest) -> pb.DeleteDatasetResponse:
        access.datasets.delete(request.data)
        return pb.DeleteDatasetResponse()

    @streaming_rpc
    def DownloadDataset(
        self, access: Access, request: pb.DownloadDatasetRequest
    ) -> Iterator[pb.DownloadDatasetResponse]:
        for file, chunk in access.datasets.chunks(access.datasets.find(request.data)):
            yield pb.DownloadDatasetResponse(file=file, chunk=chunk)
