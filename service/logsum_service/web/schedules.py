"""The list of schedules, and one schedule's estimates over time."""

from dataclasses import dataclass, field
from datetime import UTC
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from logsum_engine.core.errors import InputError, LogsumError
from logsum_proto.v1.schedules_pb2 import Run, RunEstimate, Schedule
from logsum_service.messages import state_name
from logsum_service.paging import Paging
from logsum_service.web.handler import Page, status_of

_WINDOWS = ("30", "100", "500")  # how many of the latest runs a reader may ask for
PLOTS_AT_ONCE = 12  # each takes about a tenth of a second to draw
_RUN_COLUMNS = ("time", "job", "data_version", "revision", "state", "flags")
_ESTIMATE_COLUMNS = ("name", "value", "lower", "upper", "change", "drift")


@dataclass
class _Trend:
    """One parameter or derived value in each run that has it, newest first."""

    name: str
    runs: list[tuple[Run, RunEstimate]] = field(default_factory=list)

    @property
    def drifts(self) -> int:
        return sum(estimate.drift for _, estimate in self.runs)

    def points(self, zone: ZoneInfo) -> list[dict[str, Any]]:
        return [
            {key: _value(estimate, key) for key in ("value", "lower", "upper", "drift")}
            | {"time": run.time.ToDatetime(zone).replace(tzinfo=None).isoformat()}
            | {"converged": "not_converged" not in run.flags}
            for run, estimate in reversed(self.runs)
        ]


def _value(estimate: RunEstimate, key: Any) -> Any:
    """None for a figure that is missing, which the message would give as 0."""
    return getattr(estimate, key) if key in ("name", "drift") or estimate.HasField(key) else None


def _trends(runs: list[Run], wanted: str) -> list[_Trend]:
    """Those that drifted come first, and among them those that did so in their latest run."""
    trends: dict[str, _Trend] = {}
    for run in runs:
        for estimate in run.estimates:
            if estimate.HasField("value") and wanted.casefold() in estimate.name.casefold():
                trends.setdefault(estimate.name, _Trend(estimate.name)).runs.append((run, estimate))
    return sorted(trends.values(), key=lambda trend: (not trend.runs[0][1].drift, not trend.drifts))


def _zone_of(schedule: Schedule) -> ZoneInfo:
    try:
        return ZoneInfo(schedule.time_zone)
    except ZoneInfoNotFoundError:  # the schedule's `problem` says so
        return ZoneInfo("UTC")


class ScheduleList(Page):
    section = "Schedules"

    async def get(self) -> None:
        listed = await self.site.blocking(self.access.schedules.page, Paging(0, self.query("after")), True)
        self.show("schedules.html", schedules=listed.items, more=listed.next_token)
        if listed.items and not self.is_refresh:
            await self.site.reports.warm_up()


class _HistoryPage(Page):
    section = "Schedules"

    @property
    def window(self) -> str:
        window = self.query("runs") or _WINDOWS[0]
        if window not in _WINDOWS:
            raise InputError(
                f"The page shows the latest {', '.join(_WINDOWS[:-1])} or {_WINDOWS[-1]} runs. Choose one."
            )
        return window

    def history(self, name: str) -> tuple[Schedule, list[Run], bool]:
        """The schedule, its latest runs, and whether it has earlier ones."""
        runs = self.access.schedules.runs(name, Paging(int(self.window)))
        return self.access.schedules.get(name), list(runs.items), bool(runs.next_token)


class SchedulePage(_HistoryPage):
    async def get(self, name: str) -> None:
        schedule, runs, has_earlier = await self.site.blocking(self.history, name)
        trends = await self.site.blocking(_trends, runs, self.query("q"))
        asked = self.query("from")
        first = int(asked) if asked.isdecimal() and len(asked) < 9 and int(asked) < len(trends) else 0
        shown = [] if self.is_refresh else trends[first : first + PLOTS_AT_ONCE]
        drawn, problem, zone = {"plots": [], "css": ""}, "", _zone_of(schedule)
        if shown:
            series = [trend.points(zone) for trend in shown]
            try:
                drawn = await self.site.rendered("history_plots", series=series)
            except LogsumError as error:
                self.set_status(status_of(error))
                problem = str(error)
        history = {"schedule": schedule, "runs": runs, "has_earlier": has_earlier, "windows": _WINDOWS}
        plots = {"trends": shown, "first": first, "total": len(trends), "step": PLOTS_AT_ONCE, "problem": problem}
        self.show("schedule.html", **history, **plots, **drawn, zone=zone.key)


class HistoryTable(_HistoryPage):
    async def get(self, name: str) -> None:
        rows = await self.site.blocking(self._rows, name)
        columns = (*_RUN_COLUMNS, *_ESTIMATE_COLUMNS)
        await self.send_file(f"{name} history", ".csv", "history_table", rows=rows, columns=columns)

    def _rows(self, name: str) -> list[list[Any]]:
        """A row for each estimate of each run, oldest first. A run without estimates has one row."""
        rows = []
        for run in reversed(self.history(name)[1]):
            time = run.time.ToDatetime(UTC).isoformat(timespec="seconds")
            head = [time, run.job_id, run.dataset_version, run.revision, state_name(run.state), " ".join(run.flags)]
            estimates = [[_value(each, key) for key in _ESTIMATE_COLUMNS] for each in run.estimates]
            rows += [head + each for each in estimates or [[None] * len(_ESTIMATE_COLUMNS)]]
        return rows
