"""Names data and inputs to a service, and sends those that it does not hold yet."""

import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from logsum.inputs import DataLike, ReadLike
from logsum.remote.connection import Connection
from logsum_engine.core.errors import InputError
from logsum_engine.readers.options import ReadOptions, about_input
from logsum_proto.v1 import datasets_pb2 as pb
from logsum_service.messages import checked_message
from logsum_service.names import CONTENT_ID, checked_name
from logsum_service.settings import CHUNK_BYTES
from logsum_workers.errors import NotFoundError

if TYPE_CHECKING:
    from logsum_engine.readers.input_files import Supplied

PREFIX = "dataset:"


def parse_reference(text: str) -> pb.DataReference:
    if CONTENT_ID.fullmatch(text):
        return pb.DataReference(id=text)
    name, at, version = text.partition("@")
    if at and not re.fullmatch("[1-9][0-9]{0,8}", version):
        raise InputError(f"{version[:80]!r} is not a version of '{name}'. Versions count from 1.", "bad_name")
    for part in name.split("/", 1):  # another owner's is OWNER/NAME
        checked_name(part, "a data set")
    return pb.DataReference(name=name, version=int(version or 0))


def send_data(connection: Connection, data: DataLike, read: ReadLike | ReadOptions) -> pb.DataReference:
    """A table. A reference or URL is passed on."""
    options = ReadOptions.from_mapping(read)
    if (reference := _held(data, options)) is not None:
        return reference
    from logsum_engine.readers.writing import write_parquet

    with tempfile.TemporaryDirectory(prefix="logsum-", ignore_cleanup_errors=True) as folder:
        write_parquet(data, parquet := Path(folder, "data"), options)
        return _upload(connection, parquet)


def send_inputs(
    connection: Connection, inputs: "Mapping[str, Supplied]", options: Mapping[str, ReadOptions]
) -> dict[str, pb.DataReference]:
    references = {}
    for name, source in inputs.items():
        with about_input(name):
            references[name] = send_any(connection, source, options[name])
    return references


def send_any(connection: Connection, source: "Supplied", options: ReadOptions) -> pb.DataReference:
    """A table, an OMX file or a fit. A reference or URL is passed on."""
    if (reference := _held(source, options)) is not None:
        return reference
    from logsum_engine.readers.input_files import identified
    from logsum_engine.readers.input_writing import write_input

    with (
        identified(source, options) as found,
        tempfile.TemporaryDirectory(prefix="logsum-", ignore_cleanup_errors=True) as folder,
    ):
        return _upload(connection, write_input(found, Path(folder, "data"), options).path)


def _held(source: object, options: ReadOptions) -> pb.DataReference | None:
    if not (isinstance(source, str) and (source.startswith(PREFIX) or re.match(r"[a-z][a-z0-9]+://", source))):
        return None
    if options.to_mapping():
        raise InputError(f"Read options do not apply to {source}, which is Parquet. Give them when publishing a file.")
    if source.startswith(PREFIX):
        return parse_reference(source.removeprefix(PREFIX))
    return checked_message(pb.DataReference, url=source)


def _upload(connection: Connection, path: Path) -> pb.DataReference:
    """Unless the service has the same content."""
    from logsum_engine.readers.input_files import file_digest

    reference = pb.DataReference(id=file_digest(path))
    with suppress(NotFoundError):
        connection.call(connection.datasets.GetDataset, pb.GetDatasetRequest(data=reference))
        return reference
    stored = connection.persist(lambda: connection.start(connection.datasets.UploadDataset, _parts(path)))
    return pb.DataReference(id=stored.dataset.id)


def _parts(path: Path) -> Iterator[pb.UploadDatasetRequest]:
    """gRPC reads this in its own thread, which may outlast a refused call. Windows cannot delete an open file."""
    with suppress(FileNotFoundError):
        size = path.stat().st_size
        yield pb.UploadDatasetRequest(header=pb.UploadHeader(file_name="data", size_bytes=size))
        for start in range(0, size, CHUNK_BYTES):
            with path.open("rb") as file:
                file.seek(start)
                chunk = file.read(CHUNK_BYTES)
            yield pb.UploadDatasetRequest(chunk=chunk)
