"""Runs a job's units one after another in this process."""

import contextlib
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from logsum.progress import Progress, progress_display
from logsum.submission import R, Submission
from logsum_engine.core.errors import InputError
from logsum_engine.core.monitor import Monitor
from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.jobs.plan import Stage, next_stage, run_unit, stages_of

if TYPE_CHECKING:
    from logsum_engine.likelihood.partition import Source

_QUIET_SECONDS = 1.0  # a bar would only flicker for a quicker job


def run(submission: Submission[R]) -> R:
    from logsum.results import open_output
    from logsum_engine.jobs.workspace import Workspace

    stages = stages_of(submission.request)
    outputs: dict[str, UnitOutput] = {}
    with open_source(submission) as source, contextlib.ExitStack() as stack:
        workspace, reporter = Workspace(submission.request, source), _Reporter(stack)
        while stages[-1].units[-1] not in outputs:
            stage, pending = next_stage(stages, outputs)
            for position, unit in enumerate(pending):
                reporter.begin(stage, position)
                output = run_unit(unit, workspace, outputs.__getitem__, reporter)
                outputs[output.stands_for or unit] = output
        result = outputs[stages[-1].units[-1]].in_memory()
    return open_output(result)


@contextlib.contextmanager
def open_source(submission: Submission) -> Iterator["Source"]:
    from logsum_engine.likelihood.partition import TableSource
    from logsum_engine.readers.input_files import open_input
    from logsum_engine.readers.options import about_input, options_by_input
    from logsum_engine.readers.reading import read_table

    for each in (submission.data, *submission.inputs.values()):
        if isinstance(each, str) and each.startswith(("dataset:", "s3://", "file://")):
            raise InputError(f"'{each}' names data that a service holds. Add --server, or use a client.")
    options, own_options = options_by_input(submission.read, submission.inputs)
    if submission.partitions in (None, 1):
        inputs = {}
        for name, source in submission.inputs.items():
            with about_input(name):
                inputs[name] = open_input(source, own_options[name])
        yield TableSource(read_table(submission.data, options), inputs)
        return
    from logsum.temporary_cluster import TemporaryCluster

    with TemporaryCluster(submission.partitions) as cluster:
        supplied = {name: (source, own_options[name]) for name, source in submission.inputs.items()}
        yield cluster.source(submission.data, options, submission.partitions, supplied)


class _Reporter(Monitor):
    """Shows progress once a job has run for a while."""

    def __init__(self, stack: contextlib.ExitStack) -> None:
        super().__init__()
        self._stack = stack
        self._display: Any = None
        self._due = time.monotonic() + _QUIET_SECONDS

    def begin(self, stage: Stage, position: int) -> None:
        self.state, self._stage, self._share = {}, stage, position / len(stage.units)
        if not position:
            self._started, self._best = time.monotonic(), -float("inf")
        self._share_at = time.monotonic()
        self.tick()

    def tick(self, loglik: float | None = None) -> None:
        if loglik is not None:
            self._best = max(self._best, loglik)
        if (now := time.monotonic()) < self._due:
            return
        self._due = now + 0.2
        self._display = self._display or self._stack.enter_context(progress_display("logsum", True))
        stage, share = self._stage, self._share
        left = max(self._started + (self._share_at - self._started) / share - now, 0) if share else None
        best = self._best if self._best > -float("inf") else None
        self._display.show(Progress(stage.label, round(share * stage.total), stage.total, best, left))
