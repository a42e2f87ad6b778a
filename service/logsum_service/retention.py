"""Deletes what has outlived the retention period."""

import logging
from contextlib import suppress

from logsum_service.datasets.catalogue import Catalogue
from logsum_service.job_manager import JobManager, skipping_unreadable
from logsum_workers.errors import NotFoundError, StateError
from logsum_workers.jobs import JobFolder
from logsum_workers.store import Store

log = logging.getLogger(__name__)


def sweep(store: Store, jobs: JobManager, cutoff: float) -> None:
    """Keeps unfinished jobs, the newest version of every name, and the data of every job and schedule that is kept."""
    for owner in sorted({*store.children("jobs/"), *store.children("data/"), *store.children("datasets/")}):
        needed, all_read = set(), True
        for job_id in jobs.ids(owner):
            folder, job, end = JobFolder(store, owner, job_id), None, None
            with skipping_unreadable(owner, job_id):
                job, end = folder.job(), folder.end()
            all_read &= job is not None or not folder.contents().job
            if job and end and end.time < cutoff:
                jobs.delete(job)
            elif job:
                needed.update(each.id for each in job.datasets)
        if not all_read:
            continue  # which data that job needs is unknown

        catalogue = Catalogue(store, owner)
        needed |= catalogue.pinned()
        for name in catalogue.names():
            for dataset in list(catalogue.published(name))[:-1]:
                if dataset.created < cutoff and not (dataset.id and dataset.id in needed):
                    catalogue.unpublish(dataset)
        for dataset in catalogue.unnamed():
            if dataset.created < cutoff and dataset.id not in needed:
                # A sweep is slow, so the data may have been given a job or a name since it looked.
                with suppress(StateError, NotFoundError):
                    catalogue.delete_upload(dataset.id)
                    log.info("data expired", extra={"owner": owner, "dataset": dataset.id})
