"""Deletes what has outlived the retention period."""

import logging
import time
from contextlib import suppress

from logsum_service.datasets.catalogue import Catalogue
from logsum_service.job_manager import JobManager, skipping_unreadable
from logsum_workers.data import Dataset
from logsum_workers.errors import NotFoundError, StateError
from logsum_workers.jobs import JobFolder
from logsum_workers.store import Store

log = logging.getLogger(__name__)

_CLOCK_SECONDS = 2  # S3 gives times in whole seconds, by a clock that may be a second behind


def sweep(store: Store, jobs: JobManager, cutoff: float) -> None:
    """Keeps unfinished jobs, the newest version of every name, and the data of every job and schedule that is kept."""
    needed, unsure = set[str](), set[str]()  # the keys of files, since a job may read another owner's
    began = time.time() - _CLOCK_SECONDS
    for owner in store.children("jobs/"):
        for job_id in jobs.ids(owner):
            folder, job, end = JobFolder(store, owner, job_id), None, None
            with skipping_unreadable(owner, job_id):
                job, end = folder.job(), folder.end()
            if job is None and folder.contents().job:
                unsure.add(owner)  # which data that job needs is unknown
            if job and end and end.time < cutoff:
                jobs.delete(job)
            elif job:
                needed.update(file.key for dataset in job.datasets for file in dataset.files)
    for owner in sorted({*store.children("data/"), *store.children("datasets/")} - unsure):
        _sweep_data(Catalogue(store, owner), owner, needed, cutoff, min(cutoff, began))


def _sweep_data(catalogue: Catalogue, owner: str, needed: set[str], cutoff: float, unused_since: float) -> None:
    pinned = catalogue.pinned()

    def has_expired(dataset: Dataset) -> bool:
        return dataset.created < cutoff and not (
            dataset.id and (dataset.id in pinned or dataset.files[0].key in needed)
        )

    for name in catalogue.names():
        for dataset in filter(has_expired, list(catalogue.published(name))[:-1]):
            catalogue.unpublish(dataset)
    for dataset in filter(has_expired, catalogue.unnamed()):
        # A sweep is slow, so the data may have been given a job or a name since it looked.
        with suppress(StateError, NotFoundError):
            catalogue.expire(dataset, unused_since)
            log.info("data expired", extra={"owner": owner, "dataset": dataset.id})
