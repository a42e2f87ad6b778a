"""Removes what a process left half done when it died. No listing shows it to its owner, so nobody else would."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

from logsum_service.datasets.catalogue import USED, Catalogue
from logsum_service.job_manager import skipping_unreadable
from logsum_workers.data import ENDINGS, Dataset
from logsum_workers.errors import UnavailableError
from logsum_workers.jobs import SCRATCH, JobFolder, active_jobs
from logsum_workers.rollcall import ROLLCALLS
from logsum_workers.store import Entry, Store
from logsum_workers.temporary_files import clear_temporary_files

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Receipt:
    job_id: str


def clear_leftovers(store: Store, before: float) -> None:
    cleared = clear_temporary_files(before)
    for find in (_half_deleted_jobs, _half_deleted_schedules):
        for prefix in find(store, before):
            store.delete_all(prefix)
            cleared += 1
    for entry in (*_unrecorded_data(store, before), *_idle_receipts(store, before), *store.entries(ROLLCALLS)):
        # Asked again, since the same key may have been written anew during the search.
        if (now := store.stat(entry.key)) and now.modified < before:
            store.delete(entry.key)
            cleared += 1
    try:
        cleared += store.clear_unfinished_writes(before)
    except UnavailableError as error:  # the keys may lack this one right, and a bucket's own rule can stand in
        log.warning("unfinished writes not cleared", extra={"reason": str(error)})
    if cleared:
        log.info("leftovers cleared", extra={"count": cleared})


def _folders(store: Store, top: str) -> Iterator[tuple[str, str, dict[str, Entry]]]:
    """Each TOP/OWNER/NAME/, with its objects by the rest of their keys."""
    for owner in store.children(top):
        paths = ((entry.key.split("/", 3)[2:], entry) for entry in store.entries(f"{top}{owner}/"))
        for name, objects in groupby((each for each in paths if len(each[0]) == 2), lambda each: each[0][0]):
            yield owner, name, {path[1]: entry for path, entry in objects}


def _all_before(objects: dict[str, Entry], before: float) -> bool:
    return all(entry.modified < before for entry in objects.values())


def _half_deleted_jobs(store: Store, before: float) -> Iterator[str]:
    """Also the scratch that a unit wrote after its job had ended."""
    for owner, job_id, objects in _folders(store, "jobs/"):
        folder = JobFolder(store, owner, job_id)
        if "job.json" not in objects:
            if _all_before(objects, before) and not (store.stat(folder.marker) or folder.contents().job):
                yield folder.prefix
        elif "end.json" in objects:
            yield from (folder.prefix + part for part in SCRATCH if any(name.startswith(part) for name in objects))


def _half_deleted_schedules(store: Store, before: float) -> Iterator[str]:
    """Each under its own uid, which a new schedule of the same name does not share."""
    for owner, name, objects in _folders(store, "schedules/"):
        if "schedule.json" not in objects and _all_before(objects, before):
            uids = {key.partition("/")[0] for key in objects if "/" in key}
            if store.stat(f"schedules/{owner}/{name}/schedule.json") is None:
                yield from (f"schedules/{owner}/{name}/{uid}/" for uid in uids)


def _unrecorded_data(store: Store, before: float) -> Iterator[Entry]:
    """Content is stored before its record, and deleted after it."""
    for owner in {*store.children("data/"), *store.children(USED)}:
        prefix = f"data/{owner}/"
        for content_id, group in groupby(store.entries(prefix), lambda entry: entry.key.split("/")[2][:64]):
            entries = list(group)
            copies = [entry for entry in entries if entry.key.rpartition(".")[2] in ENDINGS.values()]
            if len(copies) == 1 and any(entry.key == f"{prefix}{content_id}.json" for entry in entries):
                continue
            with skipping_unreadable(owner, content_id):
                record = store.load(Dataset, f"{prefix}{content_id}.json")
                held = {file.key for file in record.files} if record else _needed_files(store, owner)
                yield from (entry for entry in copies if entry.key not in held and entry.modified < before)
        recorded = set(store.children(prefix))
        yield from (use for use in store.entries(f"{USED}{owner}/") if f"{use.key[-64:]}.json" not in recorded)


def _needed_files(store: Store, owner: str) -> set[str]:
    jobs = filter(None, (folder.job() for folder in active_jobs(store)))
    datasets = (*(dataset for job in jobs for dataset in job.datasets), *Catalogue(store, owner).published())
    return {file.key for dataset in datasets for file in dataset.files}


def _idle_receipts(store: Store, before: float) -> Iterator[Entry]:
    """A request id is tied to a job before the job is stored. Most owners have as many of each, and cost no read."""
    for owner in store.children("requests/"):
        receipts, job_ids = store.entries(f"requests/{owner}/"), set(store.children(f"jobs/{owner}/"))
        for entry in receipts if len(receipts) > len(job_ids) else ():
            with skipping_unreadable(owner, entry.key):
                receipt = store.load(_Receipt, entry.key) if entry.modified < before else None
                if receipt and receipt.job_id not in job_ids and not JobFolder(store, owner, receipt.job_id).job():
                    yield entry
