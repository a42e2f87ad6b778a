"""Where a job's units get their data."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from logsum_engine.likelihood.partition import LocalPartitions, Partition, Partitions, Source
from logsum_engine.model.model import Model
from logsum_engine.tables.parquet_files import frame_of, stored_columns
from logsum_workers.data import Dataset, open_parquet
from logsum_workers.jobs import Job
from logsum_workers.settings import WorkerSettings


def source_of(job: Job, settings: WorkerSettings) -> Source:
    return StoredSource(settings.store, job.dataset)


class StoredSource:
    """The whole sample as one partition in this process. Only the columns that are asked for are read."""

    def __init__(self, store_url: str, dataset: Dataset) -> None:
        self.columns = dataset.columns
        self._load = partial(read_columns, store_url, dataset)

    def split(self, model: Model) -> Partitions:
        return LocalPartitions([Partition(model, self._load)])


def read_columns(store_url: str, dataset: Dataset, columns: Sequence[str]) -> pd.DataFrame:
    if not columns:
        return pd.DataFrame(index=pd.RangeIndex(dataset.rows))
    frames = []
    for file in dataset.files:
        with open_parquet(store_url, dataset, file) as parquet:
            table = parquet.read(stored_columns(parquet.schema_arrow, columns), use_threads=False)
            frames.append(frame_of(table)[list(columns)])
    return frames[0] if len(frames) == 1 else pd.concat(frames, ignore_index=True)
