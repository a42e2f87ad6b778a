"""A service's data sets."""

import hashlib
import re
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from logsum.inputs import DataLike, ReadLike
from logsum.remote.connection import Connection
from logsum.remote.job import iso_time
from logsum_engine.core.errors import InputError
from logsum_engine.readers.options import ReadOptions
from logsum_proto.v1 import datasets_pb2 as pb
from logsum_service.messages import checked_message
from logsum_service.names import CONTENT_ID, checked_name
from logsum_service.settings import CHUNK_BYTES
from logsum_workers.errors import NotFoundError

if TYPE_CHECKING:
    import pandas as pd

_PREFIX = "dataset:"
_COLUMNS = ("reference", "name", "version", "rows", "size_bytes", "created", "id", "url")


class Datasets:
    """Reached as `client.datasets`. A reference, such as "dataset:trips@3", serves as the data of any job."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def publish(self, name: str, data: DataLike, *, read: ReadLike = None) -> str:
        """Adds the newest version of a data set, and returns that version's reference.

        Args:
            name: The data set's name.
            data: A DataFrame, the path of a data file, or a URL that the service may read.
            read: How to read a file where it is ambiguous, as in {"decimal": ","}.

        Example:
            reference = client.datasets.publish("trips", "trips.csv")
        """
        if not isinstance(name, str):
            raise InputError("A data set's name must be text, and comes first: publish('trips', data).", "bad_name")
        request = pb.PublishDatasetRequest(name=checked_name(name, "a data set"), request_id=secrets.token_hex(16))
        request.data.CopyFrom(send_data(self._connection, data, read))
        return _row(self._connection.call(self._connection.datasets.PublishDataset, request).dataset)["reference"]

    def list(self, name: str | None = None) -> "pd.DataFrame":
        """Lists every version of every data set, and the uploads that have no name.

        Args:
            name: Lists the versions of this data set alone.

        Example:
            print(client.datasets.list("trips"))
        """
        import pandas as pd

        found = self._connection.pages(
            self._connection.datasets.ListDatasets, checked_message(pb.ListDatasetsRequest, name=name), "datasets"
        )
        return pd.DataFrame(map(_row, found), columns=_COLUMNS).astype({"version": "Int64"})

    def delete(self, reference: str) -> None:
        """Deletes a data set with all its versions, one version, or an upload.

        Args:
            reference: NAME, NAME@VERSION or an upload's id.

        Example:
            client.datasets.delete("trips@3")
        """
        if not isinstance(reference, str):
            raise InputError(f"Name the data set to delete as text, such as 'survey@3', not {reference!r:.60}.")
        request = pb.DeleteDatasetRequest(data=_parse(reference.removeprefix(_PREFIX)))
        self._connection.delete(self._connection.datasets.DeleteDataset, request)


def _row(dataset: pb.Dataset) -> dict[str, Any]:
    reference = _PREFIX + (f"{dataset.name}@{dataset.version}" if dataset.name else dataset.id)
    cells = (reference, dataset.name, dataset.version or None, dataset.rows, dataset.size_bytes)
    return dict(zip(_COLUMNS, (*cells, iso_time(dataset.create_time), dataset.id, dataset.url), strict=True))


def _parse(text: str) -> pb.DataReference:
    if CONTENT_ID.fullmatch(text):
        return pb.DataReference(id=text)
    name, at, version = text.partition("@")
    if at and not re.fullmatch("[1-9][0-9]{0,8}", version):
        raise InputError(f"{version[:80]!r} is not a version of '{name}'. Versions count from 1.", "bad_name")
    return pb.DataReference(name=checked_name(name, "a data set"), version=int(version or 0))


def send_data(connection: Connection, data: DataLike, read: ReadLike) -> pb.DataReference:
    """Uploads a file or a DataFrame, unless the service has the same content. A reference or URL is passed on."""
    options = ReadOptions.from_mapping(read)
    if isinstance(data, str) and (data.startswith(_PREFIX) or re.match(r"[a-z][a-z0-9]+://", data)):
        if options.to_mapping():
            raise InputError(
                f"Read options do not apply to {data}, which is Parquet. Give them when publishing a file."
            )
        return (
            _parse(data.removeprefix(_PREFIX))
            if data.startswith(_PREFIX)
            else checked_message(pb.DataReference, url=data)
        )

    from logsum_engine.readers.writing import write_parquet

    with tempfile.TemporaryDirectory(prefix="logsum-") as folder:
        parquet = Path(folder, "data.parquet")
        write_parquet(data, parquet, options)
        with parquet.open("rb") as file:
            reference = pb.DataReference(id=hashlib.file_digest(file, "sha256").hexdigest())
        with suppress(NotFoundError):
            connection.call(connection.datasets.GetDataset, pb.GetDatasetRequest(data=reference))
            return reference
        stored = connection.persist(lambda: connection.start(connection.datasets.UploadDataset, _parts(parquet)))
    return pb.DataReference(id=stored.dataset.id)


def _parts(parquet: Path) -> Iterator[pb.UploadDatasetRequest]:
    # gRPC reads this in its own thread, which may outlast a refused call and the file with it.
    with suppress(FileNotFoundError), parquet.open("rb") as file:
        yield pb.UploadDatasetRequest(header=pb.UploadHeader(file_name="data", size_bytes=parquet.stat().st_size))
        while chunk := file.read(CHUNK_BYTES):
            yield pb.UploadDatasetRequest(chunk=chunk)
