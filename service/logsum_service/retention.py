"""Deletes what has outlived the retention period."""

import logging

from logsum_service.datasets.catalogue import Catalogue
from logsum_service.desk import Desk
from logsum_workers.jobs import JobFolder
from logsum_workers.store import Store

log = logging.getLogger(__name__)


def sweep(store: Store, desk: Desk, cutoff: float) -> None:
    """Keeps unfinished jobs, the newest version of every name, and the data of every job that is kept."""
    for owner in sorted({*store.children("jobs/"), *store.children("data/"), *store.children("datasets/")}):
        needed = set()
        for job_id in desk.ids(owner):
            folder = JobFolder(store, owner, job_id)
            job, end = folder.job(), folder.end()
            if job and end and end.time < cutoff:
                desk.delete(job)
            elif job:
                needed.add(job.dataset.id)

        catalogue = Catalogue(store, owner)
        for name in catalogue.names():
            for dataset in list(catalogue.published(name))[:-1]:
                if dataset.created < cutoff and not (dataset.id and dataset.id in needed):
                    catalogue.unpublish(dataset)
        for dataset in catalogue.unnamed():
            if dataset.created < cutoff and dataset.id not in needed:
                catalogue.discard(dataset.id)
                log.info("data expired", extra={"owner": owner, "dataset": dataset.id})
