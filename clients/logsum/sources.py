"""The data of a job that runs in this process."""

import contextlib
from collections.abc import Iterator

from logsum.submission import Submission
from logsum_engine.core.errors import InputError
from logsum_engine.likelihood.partition import Source, TableSource
from logsum_engine.readers.options import ReadOptions
from logsum_engine.readers.reading import read_table


@contextlib.contextmanager
def open_source(submission: Submission) -> Iterator[Source]:
    if isinstance(submission.data, str) and submission.data.startswith(("dataset:", "s3://", "file://")):
        raise InputError(f"'{submission.data}' names data that a service holds. Add --server, or use a client.")
    options = ReadOptions.from_mapping(submission.read)
    if submission.partitions in (None, 1):
        yield TableSource(read_table(submission.data, options))
        return
    from logsum.temporary_cluster import TemporaryCluster

    with TemporaryCluster(submission.partitions) as cluster:
        yield cluster.source(submission.data, options, submission.partitions)
