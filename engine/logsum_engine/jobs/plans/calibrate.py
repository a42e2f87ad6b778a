"""Moves the constants until the shares meet their targets."""

from typing import cast

import numpy as np
import pandas as pd

from logsum_engine.core.errors import InputError
from logsum_engine.core.monitor import Monitor
from logsum_engine.core.notices import listing
from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.jobs.origin import origin_record
from logsum_engine.jobs.plan import Earlier, Stage
from logsum_engine.jobs.request import Calibrate, JobRequest, Origin
from logsum_engine.jobs.values import bounds_notices, checked_point, require_top_choice, sample_notices
from logsum_engine.jobs.workspace import Workspace
from logsum_engine.simulation.calibration import Calibrator
from logsum_engine.simulation.constants import constants_of, directions_of, segment_directions, segment_remedy
from logsum_engine.simulation.enumeration import Setup
from logsum_engine.simulation.records import policy_record, sample_record
from logsum_engine.simulation.segments import group_labels, segmentation_of
from logsum_engine.simulation.targets import segment_targets_of, targets_of

_MET = 1e-7  # relative to the target: far above the solver's tolerance, and finer than any published share


def stages(request: JobRequest) -> list[Stage]:
    task = cast(Calibrate, request.task)
    if task.targets if task.segment is not None else task.group_targets:
        raise InputError("Give either `targets`, or a `segment` with `group_targets`.", "bad_targets")
    if not all(each.targets for each in task.group_targets) or not (task.targets or task.group_targets):
        raise InputError("Calibration needs targets. Give a share for some alternatives or levels.", "bad_targets")
    return [Stage("calibrating", ("calibrate",))]


def run(unit: str, workspace: Workspace, earlier: Earlier, monitor: Monitor) -> UnitOutput:
    task, model = cast(Calibrate, workspace.request.task), workspace.model
    require_top_choice(model, "Constants are calibrated")
    start, notices = checked_point(model, task.values)
    found = segmentation_of(
        model, workspace.partitions, workspace.source.columns, () if task.segment is None else [task.segment]
    )
    summary, remedy = found.summary, ""
    if task.segment is None:
        names, effects = constants_of(model, start, task.constants)
        targets, about_targets = targets_of(task.targets, model, summary)
        ways = directions_of(model, targets, len(names), effects)
    else:
        by_group = [(each.group, each.targets) for each in task.group_targets]
        targets, about_targets = segment_targets_of(by_group, model, workspace.partitions, found)
        names, ways = segment_directions(model, workspace.partitions, found, targets, start, task.constants)
        remedy = f" {segment_remedy(found)}"
    moved = [model.parameter_names.index(name) for name in names]
    directions = np.eye(len(start))[:, moved] @ ways
    groups = group_labels(found.segments)["group"].iloc[targets.groups].tolist()

    calibrator = Calibrator(workspace.partitions, Setup(found.columns, found.segments, None), targets, monitor)
    before = calibrator.shares(start)
    point, steps = calibrator.solve(start, directions)
    after = calibrator.shares(point)
    if (misses := np.abs(after / targets.shares - 1)).max() > _MET:
        worst = int(misses.argmax())
        target = f"'{targets.names[worst]}'" + (f" in the group '{groups[worst]}'" if found.segments else "")
        raise InputError(
            f"Moving {listing(names)} does not meet the targets: {target} ends at {after[worst]:.6g}, "
            f"not {targets.shares[worst]:.6g}. Check that the targets agree with one another and with `available`, "
            f"and that each has a constant.{remedy}",
            "unreachable_targets",
        )
    notices += [
        *about_targets,
        *found.notices,
        *bounds_notices(model, point),
        *sample_notices(model, task.values, summary),
    ]
    parameters = {name: {"value": value} for name, value in zip(model.parameter_names, point.tolist(), strict=True)}
    record = policy_record(
        "calibration", model, sample_record(summary), notices, parameters=parameters, iterations=steps
    )
    record |= origin_record(task.values.origin or Origin())
    constants = {"name": names, "before": start[moved], "after": point[moved], "change": (point - start)[moved]}
    shares = {"name": targets.names, "target": targets.shares, "before": before, "after": after}
    if task.segment is not None:
        record["segment"], shares = task.segment, {"group": groups} | shares
    return UnitOutput(record, {"targets": pd.DataFrame(shares), "constants": pd.DataFrame(constants)})
