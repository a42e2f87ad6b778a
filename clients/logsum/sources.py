"""The data of a job that runs in this process."""

import contextlib
from collections.abc import Iterator

from logsum.submission import Submission
from logsum_engine.likelihood.partition import Source, TableSource
from logsum_engine.tables.options import ReadOptions
from logsum_engine.tables.reading import read_table


@contextlib.contextmanager
def open_source(submission: Submission) -> Iterator[Source]:
    yield TableSource(read_table(submission.data, ReadOptions.from_mapping(submission.read)))
