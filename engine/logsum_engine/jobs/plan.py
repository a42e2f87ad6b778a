"""The units of a job, and how to run one."""

import importlib
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol, cast

from logsum_engine.core.errors import InputError, LimitError
from logsum_engine.core.monitor import Monitor
from logsum_engine.core.threads import single_threaded_blas
from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.jobs.request import JobRequest

if TYPE_CHECKING:
    from logsum_engine.jobs.workspace import Workspace


@dataclass(frozen=True)
class Stage:
    """Units that may run side by side once all earlier stages have ended.

    Unit names match `[a-z0-9-]+` and are unique in the job. A unit's record may hold `loglik`, for progress.
    """

    label: str  # what is counted, such as "starts" or "replicates"
    units: tuple[str, ...]
    total: int = 1  # how many of them the units hold together


Earlier = Callable[[str], UnitOutput]


class Plan(Protocol):
    """A module that carries out one kind of task."""

    def stages(self, request: JobRequest) -> list[Stage]: ...

    def run(self, unit: str, workspace: "Workspace", earlier: Earlier, monitor: Monitor) -> UnitOutput: ...


def _plan_of(request: JobRequest) -> Plan:
    """Imported on demand, so that a command loads only what its task needs."""
    return cast(Plan, importlib.import_module(f"logsum_engine.jobs.plans.{request.task.name}"))


def stages_of(request: JobRequest) -> list[Stage]:
    """Depends on the request alone, and refuses bad options. The last stage is one unit, which gives the result."""
    if not 0 <= request.seed < 2**63:
        raise InputError(f"The seed is {request.seed}. Give a whole number from 0 to 2**63 - 1.")
    return _plan_of(request).stages(request)


def next_stage(stages: Sequence[Stage], finished: Container[str]) -> tuple[Stage, list[str]]:
    """The stage to work on, and its unfinished units. The last unit ends the job, so it is never among the finished."""
    reached = max((index for index, stage in enumerate(stages) for unit in stage.units if unit in finished), default=0)
    for stage in stages[reached:-1]:
        if pending := [unit for unit in stage.units if unit not in finished]:
            return stage, pending
    return stages[-1], list(stages[-1].units)


def run_unit(unit: str, workspace: "Workspace", earlier: Earlier, monitor: Monitor) -> UnitOutput:
    """Runs one unit. `earlier` gives the output of any unit of an earlier stage. Same input, same output."""
    with single_threaded_blas():
        return _plan_of(workspace.request).run(unit, workspace, earlier, monitor)


def require_count(count: int, least: int, most: int, what: str) -> None:
    if count < least:
        raise InputError(f"The number of {what} is {count}. Give at least {least}.")
    if count > most:
        raise LimitError(f"{count:,} {what} are more than the limit of {most:,}. Ask for fewer.")


def batch_stage(label: str, numbers: range, size: int) -> Stage:
    units = tuple(f"{label}-{first}-{min(first + size - 1, numbers[-1])}" for first in numbers[::size])
    return Stage(label, units, len(numbers))
