"""A service's data sets."""

import secrets
from pathlib import Path
from typing import TYPE_CHECKING, Any

from logsum.inputs import DataLike, PathLike, ReadLike, ValuesLike, supplied
from logsum.remote import teams
from logsum.remote.connection import Connection, iso_time
from logsum.remote.downloading import download
from logsum.remote.submitted import reference_of
from logsum.remote.uploading import PREFIX, parse_reference, send_any
from logsum_engine.core.errors import InputError
from logsum_engine.readers.options import ReadOptions
from logsum_proto.v1 import datasets_pb2 as pb
from logsum_service.messages import checked_message
from logsum_service.names import split_name

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = ("reference", "name", "version", "rows", "size_bytes", "created", "id", "url", "kind")


class Datasets:
    """Reached as `client.datasets`. A reference, such as "dataset:trips@3", serves as any job's data or input."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def publish(self, name: str, data: "DataLike | ValuesLike", *, read: ReadLike = None) -> str:
        """Adds the newest version of a data set, and returns that version's reference.

        Args:
            name: The data set's name, or OWNER/NAME for another's that you may manage.
            data: A DataFrame, a fit, the path of a data file, an OMX file or a fit, or a URL that the service may read.
            read: How to read a file where it is ambiguous, as in {"decimal": ","}.

        Example:
            reference = client.datasets.publish("trips", "trips.csv")
        """
        if not isinstance(name, str):
            raise InputError("A data set's name must be text, and comes first: publish('trips', data).", "bad_name")
        split_name(name, "a data set")  # before the upload
        request = pb.PublishDatasetRequest(name=name, request_id=secrets.token_hex(16))
        request.data.CopyFrom(send_any(self._connection, supplied(data, "data"), ReadOptions.from_mapping(read)))
        return _row(self._connection.call(self._connection.datasets.PublishDataset, request).dataset)["reference"]

    def list(self, name: str | None = None, *, shared: bool = False) -> "pd.DataFrame":
        """Lists every version of every data set, and the uploads that have no name.

        Args:
            name: Lists the versions of this data set alone.
            shared: Whether to add those that others share with your teams, each as OWNER/NAME.

        Example:
            print(client.datasets.list("trips"))
        """
        import pandas as pd

        request = checked_message(pb.ListDatasetsRequest, name=name, shared=shared)
        found = self._connection.pages(self._connection.datasets.ListDatasets, request, "datasets")
        return pd.DataFrame(map(_row, found), columns=_COLUMNS).astype({"version": "Int64"})

    def download(self, reference: str, path: PathLike, *, overwrite: bool = False) -> Path:
        """Saves a data set as a file, and returns its path.

        Args:
            reference: NAME, NAME@VERSION or an upload's id.
            path: The file. A table's must end in .parquet, which gives it as it is stored, or in .csv.
            overwrite: Whether to replace a file that is there.

        Example:
            client.datasets.download("trips@3", "trips.parquet")
        """
        return download(self._connection, _parsed(reference), Path(path).expanduser(), overwrite)

    def share(self, name: str, team: str, right: teams.RightName = "read") -> None:
        """Shares a data set with all its versions, also those to come.

        Args:
            name: The data set's name.
            team: One of your teams.
            right: "read" to download it and run jobs on it, or "manage" to publish and delete versions too.

        Example:
            client.datasets.share("trips", "planning")
        """
        teams.share(self._connection, "dataset", name, team, right)

    def unshare(self, name: str, team: str) -> None:
        """Takes back a team's right.

        Args:
            name: The data set's name.
            team: The team.

        Example:
            client.datasets.unshare("trips", "planning")
        """
        teams.unshare(self._connection, "dataset", name, team)

    def delete(self, reference: str) -> None:
        """Deletes a data set with all its versions, one version, or an upload.

        Args:
            reference: NAME, NAME@VERSION or an upload's id.

        Example:
            client.datasets.delete("trips@3")
        """
        request = pb.DeleteDatasetRequest(data=_parsed(reference))
        self._connection.delete(self._connection.datasets.DeleteDataset, request)


def _parsed(reference: object) -> pb.DataReference:
    if not isinstance(reference, str):
        raise InputError(f"Name the data set as text, such as 'survey@3', not {reference!r:.60}.")
    return parse_reference(reference.removeprefix(PREFIX))


def _row(dataset: pb.Dataset) -> dict[str, Any]:
    cells = (reference_of(dataset), dataset.name, dataset.version or None, dataset.rows, dataset.size_bytes)
    more = (iso_time(dataset.create_time), dataset.id, dataset.url, dataset.kind or "table")
    return dict(zip(_COLUMNS, (*cells, *more), strict=True))
