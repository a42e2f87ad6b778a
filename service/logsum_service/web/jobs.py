"""The list of jobs, and one job's page."""

import json
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

from logsum_engine.core.errors import LogsumError
from logsum_engine.jobs.request import Task
from logsum_proto.v1.jobs_pb2 import JOB_STATE_SUCCEEDED, Job
from logsum_service.access.jobs import STATES, JobQuery
from logsum_service.paging import Paging
from logsum_service.web.handler import Page
from logsum_service.web.reports import ResultPage
from logsum_workers.errors import NotFoundError
from logsum_workers.jobs import RESULT, JobFolder
from logsum_workers.store import Store

PAGE_SIZE = 25
_GLANCE_BYTES = 8 * 2**20  # parsing a larger result would hold up gRPC for more than a tenth of a second


class _Glance(NamedTuple):
    """What the list tells of a result, so that a doubtful fit does not pass for a plain success."""

    is_fit: bool
    converged: bool
    loglik: float | None
    warnings: int


@lru_cache(maxsize=10_000)
def _glance(store: Store, owner: str, job_id: str) -> _Glance | None:
    folder = JobFolder(store, owner, job_id)
    if (entry := store.stat(folder.prefix + RESULT)) and entry.size > _GLANCE_BYTES:
        return None
    record = json.loads(folder.file(RESULT))
    is_fit = record["kind"] == "estimation"
    loglik = record["loglik"] if is_fit else None
    return _Glance(is_fit, record.get("converged") is not False, loglik, len(record["warnings"]))


class JobList(ResultPage):
    async def get(self) -> None:
        state = self.query("state")
        search = JobQuery(
            text=self.query("q"),
            tags=tuple(self.queries("tag")),
            states=(state,) if state else (),
            task=self.query("task"),
            owner=self.query("owner"),
            schedule=self.query("schedule"),
            shared=True,
        )
        found = await self.site.blocking(self._found, search, self.query("after"), self.chosen())
        tasks = sorted(kind.name for kind in Task.__subclasses__())
        self.show("jobs.html", search=search, states=STATES, tasks=tasks, **found)
        if any(job.state == JOB_STATE_SUCCEEDED for job in found["jobs"]) and not self.is_refresh:
            await self.site.reports.warm_up()

    def _found(self, search: JobQuery, after: str, ticked: list[str]) -> dict[str, Any]:
        listed = self.access.jobs.search(search, Paging(PAGE_SIZE, after))
        glances, elsewhere = {}, []
        for job in listed.items:
            if job.state == JOB_STATE_SUCCEEDED:
                with suppress(LogsumError, ValueError, LookupError, TypeError):  # the job's own page says what is wrong
                    glances[job.id] = _glance(self.site.backend.store, job.owner, job.id)
        for job_id in ticked:
            if all(job.id != job_id for job in listed.items):
                with suppress(NotFoundError):
                    elsewhere.append(self.access.jobs.get(job_id))
        found = {"jobs": listed.items, "older": listed.next_token, "glances": glances}
        return found | {"ticked": ticked, "ticked_elsewhere": elsewhere}


class JobPage(ResultPage):
    async def get(self, job_id: str) -> None:
        job, shown = await self.site.blocking(self._described, job_id)
        if job.state == JOB_STATE_SUCCEEDED and not self.is_refresh:
            shown |= await self.report_of([job])
        self.show("job.html", job=job, **shown)

    def _described(self, job_id: str) -> tuple[Job, dict[str, Any]]:
        job = self.access.jobs.get(job_id)
        # A fit's report has the model file already, but the others' reports do not.
        model = "" if self.is_refresh else self.access.jobs.submission(job_id).request.model
        teams = self.access.sharing.teams_of("job", job_id)
        return job, {"model": model, "teams": teams, "report": None, "problem": ""}


class Cancel(Page):
    section = "Jobs"

    async def post(self, job_id: str) -> None:
        job = await self.site.blocking(self.access.jobs.cancel, job_id)
        self.redirect(f"/jobs/{job.id}", status=303)
