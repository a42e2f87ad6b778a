"""A policy unit that is stopped at any tick resumes from its checkpoint, does less, and gives the same result."""

import json

import pandas as pd
import pytest

import logsum
from logsum import in_process
from logsum_engine.core.monitor import Monitor
from logsum_engine.jobs.plan import run_unit
from logsum_engine.likelihood.partition import LocalPartitions
from logsum_engine.simulation import forecast
from support.service_models import NESTED, TRIPS

INTERVALS = {"intervals": "covariance", "interval_draws": 20}
SCENARIOS = {"scenarios": {"dearer": {"gc": {"air": "gc * 1.2"}}}}
JOBS = {
    "simulate": lambda fit: logsum.simulate(NESTED, TRIPS, fit, SCENARIOS, monte_carlo=3, **INTERVALS),
    "elasticities": lambda fit: logsum.elasticities(NESTED, TRIPS, fit, ["gc", "ttme"], **INTERVALS),
    "by case": lambda fit: logsum.elasticities(NESTED, TRIPS, fit, ["gc"], per_case=True, **INTERVALS),
    "calibrate": lambda fit: logsum.calibrate(NESTED, TRIPS, fit, {"air": 0.5, "train": 0.1, "bus": 0.1}),
}


class Recorder(Monitor):
    def __init__(self):
        super().__init__()
        self.checkpoints = []

    def tick(self, loglik=None):
        self.checkpoints.append(json.dumps(self.state, default=lambda array: array.tolist()))


@pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")
@pytest.mark.parametrize("job", JOBS)
def test_a_unit_resumes_from_any_checkpoint(job, monkeypatch):
    fit, passes, resumed, plain_map = logsum.estimate(NESTED, TRIPS), [], [], LocalPartitions.map

    def run_from_each_checkpoint(unit, workspace, earlier, monitor):
        whole, costs = run_unit(unit, workspace, earlier, recorder := Recorder()), []
        for checkpoint in dict.fromkeys(recorder.checkpoints):
            passes.clear()
            output = run_unit(unit, workspace, earlier, Monitor(json.loads(checkpoint)))
            costs.append(len(passes))
            assert json.dumps(output.record) == json.dumps(whole.record)
            for name, table in whole.tables.items():
                pd.testing.assert_frame_equal(output.tables[name], table, check_exact=True)
        resumed.extend([costs[-1] < costs[0]] if costs else [])
        return whole

    monkeypatch.setattr(forecast, "_CHOICES_IN_A_ROUND", 1)
    monkeypatch.setattr("logsum_engine.simulation.cache._ROUND_SECONDS", float("inf"))
    monkeypatch.setattr(LocalPartitions, "map", lambda *arguments: passes.append(1) or plain_map(*arguments))
    monkeypatch.setattr(in_process, "run_unit", run_from_each_checkpoint)
    JOBS[job](fit)
    assert resumed and all(resumed)
