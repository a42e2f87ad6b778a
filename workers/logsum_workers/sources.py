"""Where a job's units get their data: from one partition in this process, or from a Dask cluster."""

import logging
from functools import partial

from logsum_engine.likelihood.partition import LocalPartitions, Partition, Partitions
from logsum_engine.model.model import Model
from logsum_workers.cluster.grouping import numeric_bytes
from logsum_workers.jobs import Job
from logsum_workers.settings import WorkerSettings
from logsum_workers.stored_inputs import open_inputs
from logsum_workers.stored_rows import read_columns

log = logging.getLogger(__name__)


class StoredSource:
    """Only the columns that are asked for are read."""

    def __init__(self, job: Job, settings: WorkerSettings) -> None:
        self.columns = job.dataset.columns
        self.inputs = open_inputs(settings.store, job.inputs)
        self._job, self._settings = job, settings

    def split(self, model: Model) -> Partitions:
        job, settings = self._job, self._settings
        # An evaluation takes about as long for each zone as for each column.
        zones = 8 * job.dataset.rows * len(model.alternatives) if model.zones and not model.layout.sampled else 0
        large = numeric_bytes(job.dataset, model.columns) + zones > settings.dask_above_mb * 2**20
        if large if job.partitions is None else job.partitions > 1:
            if settings.dask_scheduler:
                return self._on_dask(model)
            log.warning("no Dask scheduler is set, so the sample is held whole", extra={"job": job.id})
        return LocalPartitions([Partition(model, partial(read_columns, settings.store, job.dataset), self.inputs)])

    def _on_dask(self, model: Model) -> Partitions:
        from logsum_workers.cluster.partitions import DaskPartitions
        from logsum_workers.cluster.rounds import shared_client
        from logsum_workers.cluster.shards import JobStorage

        job, settings = self._job, self._settings
        cluster = shared_client(settings.dask_scheduler, settings.dask_key, settings.dask_workers)
        storage = JobStorage(settings.store, job.owner, job.id, job.dataset, job.inputs)
        return DaskPartitions(cluster, storage, model, job.partitions)
