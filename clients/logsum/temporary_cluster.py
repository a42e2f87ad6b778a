"""A Dask cluster on this machine, for the length of one in-process job."""

import secrets
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from logsum.inputs import DataLike
from logsum_engine.core.errors import LogsumError
from logsum_engine.core.threads import thread_count
from logsum_engine.likelihood.partition import Partitions, Source
from logsum_engine.model.model import Model
from logsum_engine.readers.input_files import Supplied, file_digest, identified
from logsum_engine.readers.input_writing import write_input
from logsum_engine.readers.inputs import Inputs
from logsum_engine.readers.options import ReadOptions, about_input
from logsum_engine.readers.writing import write_parquet
from logsum_workers import records
from logsum_workers.cluster.access import ClusterAccess, LocalClusterFolder
from logsum_workers.cluster.partitions import DaskPartitions
from logsum_workers.cluster.rounds import ClusterClient
from logsum_workers.cluster.shards import JobStorage
from logsum_workers.data import DataFile, Dataset
from logsum_workers.settings import local_worker_count
from logsum_workers.store import Store, open_store


@dataclass(frozen=True)
class _SplitSource:
    columns: tuple[str, ...]
    client: ClusterClient
    storage: JobStorage
    partitions: int
    inputs: Inputs

    def split(self, model: Model) -> Partitions:
        return DaskPartitions(self.client, self.storage, model, self.partitions)


class TemporaryCluster:
    """Its processes are fresh interpreters, which never import the user's script."""

    def __init__(self, most_workers: int) -> None:
        if sys.platform == "win32":
            raise LogsumError("Partitions need Linux or macOS. On Windows, run under WSL, or connect to a server.")
        self._cores = thread_count()
        self._workers = min(local_worker_count(self._cores), most_workers)

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self.folder = Path(tempfile.mkdtemp(prefix="logsum-dask-")).resolve()
            stack.callback(shutil.rmtree, self.folder, ignore_errors=True)
            LocalClusterFolder(self.folder).prepare()
            module, arguments = "logsum_service.launcher.temporary_cluster", (self.folder, self._cores, self._workers)
            # A group of its own, so that Ctrl-C reaches only this process. Leaving closes its input and waits.
            command = [sys.executable, "-P", "-m", module, *map(str, arguments)]
            launcher = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, process_group=0)
            stack.enter_context(launcher)
            self.client = ClusterClient(ClusterAccess(str(self.folder)), self._workers)
            stack.callback(self.client.close)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def source(
        self,
        data: DataLike,
        options: ReadOptions,
        partitions: int,
        inputs: Mapping[str, tuple[Supplied, ReadOptions]] | None = None,
    ) -> Source:
        """Copies the data, batch by batch, into a store of the cluster's own."""
        store, name = open_store(str(self.folder / "store")), secrets.token_hex(8)
        store.initialise()
        stored = {}
        for input_name, (source, own_options) in (inputs or {}).items():
            with about_input(input_name):
                stored[input_name] = self._stored_input(store, source, own_options)
        file = self.folder / "store" / f"{name}.parquet"
        rows, columns = write_parquet(data, file, options)
        dataset = Dataset((DataFile(file.name, rows),), tuple(columns), file.stat().st_size, created=0, id=name)
        storage = JobStorage(store.url, "local", name, dataset, stored)
        store.write(storage.folder.prefix + "job.json", records.EMPTY)  # the workers serve a job while it is open
        return _SplitSource(dataset.columns, self.client, storage, partitions, storage.open_inputs())

    def _stored_input(self, store: Store, source: Supplied, options: ReadOptions) -> Dataset:
        """An OMX file is linked and not copied, since it may be far larger than what the model uses of it."""
        found = self._stack.enter_context(identified(source, options))
        file = self.folder / "store" / secrets.token_hex(8)
        written = write_input(found, file, options)
        if written.path != file:
            file.symlink_to(written.path.absolute())
        entry = store.stat(file.name)
        assert entry is not None
        files = (DataFile(file.name, written.rows, entry.version),)
        return Dataset(files, written.columns, entry.size, 0, file_digest(file), name=found.label, kind=written.kind)
