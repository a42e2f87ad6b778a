"""DatasetService."""

import asyncio
import re
import tempfile
from collections.abc import AsyncIterator
from pathlib import Path

from logsum_engine.core.errors import InputError
from logsum_proto.v1 import datasets_pb2 as pb
from logsum_service.datasets.catalogue import Catalogue
from logsum_service.datasets.uploads import store_upload
from logsum_service.names import checked_name
from logsum_service.progress import dataset_message
from logsum_service.rpc.base import Backend, Servicer, page, unary_rpc
from logsum_service.settings import MEBIBYTE
from logsum_workers.errors import QuotaError

_CONVERSIONS_AT_ONCE = 4  # each holds a batch in memory and a thread, which other calls need too


class DatasetServicer(Servicer):
    def __init__(self, backend: Backend) -> None:
        super().__init__(backend)
        self._converting = asyncio.Semaphore(_CONVERSIONS_AT_ONCE)

    @unary_rpc
    async def UploadDataset(
        self, owner: str, requests: AsyncIterator[pb.UploadDatasetRequest]
    ) -> pb.UploadDatasetResponse:
        first = await anext(requests, None)
        if first is None or not first.HasField("header"):
            raise InputError("An upload must begin with its header.")
        header, catalogue = first.header, Catalogue(self.backend.store, owner)
        if header.name:
            checked_name(header.name, "a data set")
        self._refuse_if_too_large(header.size_bytes)
        with tempfile.TemporaryDirectory(prefix="logsum-upload-") as folder:
            received = Path(folder, re.sub(r"[^A-Za-z0-9._-]", "_", header.file_name[-100:]).lstrip(".") or "upload")
            await self._receive(requests, received, header.size_bytes)
            async with self._converting:
                limit = self.backend.settings.max_unpacked_mb * MEBIBYTE
                dataset = await asyncio.to_thread(store_upload, catalogue, received, dict(header.read), limit)
        if header.name:
            dataset = await asyncio.to_thread(catalogue.publish, header.name, dataset, header.request_id)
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
    def PublishDataset(self, owner: str, request: pb.PublishDatasetRequest) -> pb.PublishDatasetResponse:
        dataset = self.backend.dataset(owner, request.data)
        published = Catalogue(self.backend.store, owner).publish(request.name, dataset, request.request_id)
        return pb.PublishDatasetResponse(dataset=dataset_message(published))

    @unary_rpc
    def GetDataset(self, owner: str, request: pb.GetDatasetRequest) -> pb.GetDatasetResponse:
        return pb.GetDatasetResponse(dataset=dataset_message(self.backend.dataset(owner, request.data)))

    @unary_rpc
    def ListDatasets(self, owner: str, request: pb.ListDatasetsRequest) -> pb.ListDatasetsResponse:
        catalogue = Catalogue(self.backend.store, owner)
        # A space sorts before, and a tilde after, everything that a name may hold.
        by_key = {f"{each.name} {each.version:09d}": each for each in catalogue.published(request.name)}
        if not request.name:
            by_key |= {f"~{each.id}": each for each in catalogue.unnamed()}
        keys, token = page(sorted(by_key), request)
        datasets = [dataset_message(by_key[key], with_columns=False) for key in keys]
        return pb.ListDatasetsResponse(datasets=datasets, next_page_token=token)

    @unary_rpc
    def DeleteDataset(self, owner: str, request: pb.DeleteDatasetRequest) -> pb.DeleteDatasetResponse:
        catalogue, data = Catalogue(self.backend.store, owner), request.data
        if data.HasField("id"):
            catalogue.delete_upload(data.id)
        elif data.HasField("name"):
            version = catalogue.version(data.name, data.version)
            catalogue.delete_versions([version] if data.version else list(catalogue.published(data.name)))
        else:
            raise InputError("Give the `name` or the `id` of the data set to delete.")
        return pb.DeleteDatasetResponse()
