"""An estimation's units under `hold_unidentified`.

The first unit holds what no start could settle, and the others follow it. The unit that has the best fit holds
whatever that leaves unsettled, and then runs the units again by itself.
"""

import copy
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from logsum_engine.core.monitor import Monitor, PartMonitor
from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.diagnostics.held_coefficients import Hold
from logsum_engine.diagnostics.holding import HeldFit, Holder, held_notice
from logsum_engine.estimation.fit import Fit
from logsum_engine.jobs.plan import Earlier, Stage, next_stage
from logsum_engine.jobs.plans.search import Describe
from logsum_engine.jobs.workspace import Workspace
from logsum_engine.likelihood.objective import Objective

_SAME_LOGLIK = 0.05  # as the search draws the line between optima
_MOST_REPEATS = 2  # of the whole search, whose best optimum may each time have another parameter that runs away


def workspace_holding(workspace: Workspace, objective: Objective) -> Workspace:
    other = copy.copy(workspace)
    other.model, other.objective = objective.model, objective
    return other


@dataclass(frozen=True)
class HeldEstimate:
    workspace: Workspace
    stages: list[Stage]
    run_plain: Callable[[str, Workspace, Earlier, Monitor, Describe, Fit | None], UnitOutput]
    describe_plain: Callable[[Workspace, Fit, Monitor], UnitOutput]
    _described: dict[float, Fit] = field(default_factory=dict)  # by the log-likelihood in their records

    def run(self, unit: str, earlier: Earlier, monitor: Monitor) -> UnitOutput:
        holder, first, last = (
            Holder(self.workspace.objective, monitor),
            self.stages[0].units[0],
            self.stages[-1].units[0],
        )
        if unit == first:
            begun = holder.from_default_start()
            if first == last:
                return self._output(holder, holder.settled(begun), monitor)
            # Under holds the keys of the monitor's state would stand for other fits than they do so far.
            holds, part = begun.holds, PartMonitor(monitor, comparable=True, key="held") if begun.holds else monitor
            output = self._unit(unit, holder, holds, earlier, part, begun.fit)
        else:
            holds = {name: Hold.of(each) for name, each in earlier(first).record.get("held", {}).items()}
            output = self._unit(unit, holder, holds, earlier, monitor)
        if (output.stands_for or unit) != last:
            return replace(output, record=output.record | self._section(holds)) if unit == first else output
        scale = self.workspace.objective.weight_scale
        for repeat in range(_MOST_REPEATS + 1):
            settled = holder.settled(HeldFit(holds, self._described[output.record["loglik"]]))
            if settled.holds == holds:
                break
            holds, part = settled.holds, PartMonitor(monitor, comparable=True, key=f"repeat {repeat}")
            whole = self._all_units(holder, holds, part) if repeat < _MOST_REPEATS else None
            is_as_good = whole and whole.record["loglik"] > settled.fit.loglik / scale - _SAME_LOGLIK
            output = whole if whole and is_as_good else self._output(holder, settled, part)
        return replace(output, stands_for=None if unit == last else last)

    def _unit(
        self,
        unit: str,
        holder: Holder,
        holds: dict[str, Hold],
        earlier: Earlier,
        monitor: Monitor,
        first: Fit | None = None,
    ) -> UnitOutput:
        def describe(fit: Fit, part: Monitor) -> UnitOutput:
            return self._output(holder, HeldFit(holds, fit), part)

        return self.run_plain(
            unit, workspace_holding(self.workspace, holder.under(holds)), earlier, monitor, describe, first
        )

    def _all_units(self, holder: Holder, holds: dict[str, Hold], monitor: Monitor) -> UnitOutput:
        outputs: dict[str, UnitOutput] = {}
        while (last := self.stages[-1].units[0]) not in outputs:
            for unit in next_stage(self.stages, outputs)[1]:
                output = self._unit(unit, holder, holds, outputs.__getitem__, PartMonitor(monitor, True, key=unit))
                outputs[output.stands_for or unit] = output
                del monitor.state[unit]
        return outputs[last]

    def _output(self, holder: Holder, held: HeldFit, monitor: Monitor) -> UnitOutput:
        output = self.describe_plain(workspace_holding(self.workspace, holder.under(held.holds)), held.fit, monitor)
        self._described[output.record["loglik"]] = held.fit
        if not (section := self._section(held.holds)):
            return output
        notice = held_notice({name: held.holds[name] for name in section["held"]})
        return replace(
            output, record=output.record | section | {"warnings": [notice.to_record(), *output.record["warnings"]]}
        )

    def _section(self, holds: dict[str, Hold]) -> dict[str, Any]:
        names = [name for name in self.workspace.model.parameter_names if name in holds]
        return {"held": {name: holds[name].to_record() for name in names}} if names else {}
