"""Samples drawn from each model family, and ways to run the units of a job by hand."""

import functools
import json

import numpy as np
import pandas as pd

import logsum
from logsum.results import open_output
from logsum_engine.core.monitor import Monitor
from logsum_engine.jobs.plan import next_stage, run_unit, stages_of
from logsum_engine.jobs.request import JobRequest
from logsum_engine.jobs.workspace import Workspace
from logsum_engine.likelihood.partition import LocalPartitions, Partition, TableSource
from support import families

FAMILIES = {
    "nested": families.NESTED,
    "long": families.as_long(families.NESTED),
    "genl": families.GENL,
    "mixed": families.LOGIT.changed(
        {"sd_cost": 0.7},
        utility={"all": "b_time * time_{alt} + thrift * cost_{alt}"},
        random={"thrift": {"distribution": "normal", "mean": "b_cost", "sd": "sd_cost"}},
        draws={"count": 32},
    ),
    "classes": families.LOGIT.changed(
        {"b_cost_rich": 0.2, "b_cost_poor": -1.8, "g_rich": -1.5, "g_income": 0.7},
        utility={"all": "b_time * time_{alt} + b_cost_{class} * cost_{alt}"},
        classes={"rich": "g_rich + g_income * income", "poor": 0},
    ),
    "probit": families.PROBIT,
}


@functools.cache
def drawn(name, size=1500):
    """The family's model and a sample of it. The weights are left out, for each test to set."""
    model, _, values = FAMILIES[name]
    model = model | {"data": {key: each for key, each in model["data"].items() if key not in ("weight", "panel")}}
    if name in ("mixed", "classes"):
        model = with_data(model, panel="person")
    table = families.trips(size)
    table = logsum.sample(model, families.long_form(table) if name == "long" else table, values, seed=1)
    return model, table.assign(copies=1 + table["person"] % 4, zone=table["person"] % 5)


def with_data(model, **keys):
    return model | {"data": model["data"] | keys}


def binary(chosen, **columns):
    """A logit of one constant, whose estimate is the log-odds, and its table."""
    model = {"alternatives": {"no": 0, "yes": 1}, "data": {"choice": "chosen"}, "constants": "no", "utility": {}}
    return model, pd.DataFrame({"chosen": chosen, **columns})


class BucketSource(TableSource):
    """Split by the buckets of a column of ids, as a cluster's partitions are. The last partition is empty."""

    def __init__(self, table, column):
        from logsum_engine.data.identifiers import mix

        super().__init__(table)
        part = (mix(table[column].to_numpy().astype(np.uint64)) >> np.uint64(54)) % np.uint64(3)
        self._tables = [table[part == index] for index in range(4)]

    def split(self, model):
        return LocalPartitions([Partition(model, lambda columns, each=each: each) for each in self._tables])


def run_job(model, source, task, seed=0, run=None):
    """`run(unit, attempt)` may stand between the runner and a unit, where `attempt(monitor)` runs it."""
    request, outputs = JobRequest(json.dumps(model), task, seed), {}
    workspace = Workspace(request, source)
    stages = stages_of(request)
    while (last := stages[-1].units[-1]) not in outputs:
        for unit in reversed(next_stage(stages, outputs)[1]):
            attempt = functools.partial(run_unit, unit, workspace, outputs.__getitem__)
            output = attempt(Monitor()) if run is None else run(unit, attempt)
            outputs[output.stands_for or unit] = output
    return open_output(outputs[last], warn=False)
