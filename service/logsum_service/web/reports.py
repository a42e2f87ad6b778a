"""Comparisons of fits, and the downloads of a result or a comparison."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from logsum_engine.core.errors import InputError, LogsumError
from logsum_proto.v1.jobs_pb2 import Job
from logsum_service.web.display import title_of
from logsum_service.web.handler import Page, status_of

MOST_COMPARED = 20  # the tests of every pair then fill 190 rows


class ResultPage(Page):
    """About one job's result, or the comparison of several."""

    section = "Jobs"

    def chosen(self) -> list[str]:
        ids = self.queries("job")
        if len(ids) > MOST_COMPARED:
            raise InputError(f"A comparison holds up to {MOST_COMPARED} fits, and {len(ids)} are chosen. Choose fewer.")
        return ids

    def finished(self, ids: Sequence[str]) -> list[Job]:
        """Refuses unless the reader may see the result of each."""
        for job_id in ids:
            self.access.jobs.result(job_id)
        return [self.access.jobs.get(job_id) for job_id in ids]

    async def report_of(self, jobs: Sequence[Job]) -> dict[str, Any]:
        """What the template needs. Where no report can be made, the rest of the page is still of use."""
        try:
            report = await self.site.rendered("report", jobs=_labelled(jobs))
        except LogsumError as error:
            self.set_status(status_of(error))
            return {"report": None, "problem": str(error)}
        return {"report": report, "problem": "", "css": report["css"]}


def _labelled(jobs: Sequence[Job]) -> list[tuple[str, str, str]]:
    """Titles that repeat are numbered, as the page lists them."""
    labels = [title_of(job) for job in jobs]
    while max((counts := Counter(labels)).values()) > 1:
        labels = [f"{each} ({at})" if counts[each] > 1 else each for at, each in enumerate(labels, 1)]
    return [(label, job.owner, job.id) for label, job in zip(labels, jobs, strict=True)]


class Comparison(ResultPage):
    async def get(self) -> None:
        jobs = await self.site.blocking(self.finished, self.chosen())
        shown = await self.report_of(jobs) if len(jobs) > 1 else {"report": None, "problem": ""}
        self.show("comparison.html", jobs=jobs, **shown)


class _Download(ResultPage):
    async def subject(self, job_id: str | None) -> tuple[str, list[tuple[str, str, str]]]:
        """Its title, and its jobs."""
        ids = [job_id] if job_id else self.chosen()
        if not job_id and len(ids) < 2:
            raise InputError("A comparison needs two fits or more. Tick them in the list of jobs.")
        jobs = await self.site.blocking(self.finished, ids)
        return title_of(jobs[0]) if job_id else "Comparison", _labelled(jobs)


class Export(_Download):
    async def get(self, job_id: str | None, ending: str) -> None:
        title, jobs = await self.subject(job_id)
        await self.send_file(title, ending, "export", jobs=jobs, suffix=ending, title=title)


class Table(_Download):
    async def get(self, job_id: str | None, name: str) -> None:
        title, jobs = await self.subject(job_id)
        await self.send_file(f"{title[:60]} {name}", ".csv", "table", jobs=jobs, name=name)
