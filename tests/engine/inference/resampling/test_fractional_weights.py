"""A parametric replicate carries the information that its frequency weights stand for."""

import numpy as np
import pandas as pd
import pytest

from logsum_engine.inference.resampling.parametric import ParametricReplicates
from logsum_engine.jobs.request import Estimate, Resampling
from logsum_engine.likelihood.partition import TableSource
from support.engine import objective_of, point_of
from support.resampling import FAMILIES, BucketSource, binary, drawn, run_job, with_data


@pytest.mark.parametrize("name", ["long", "mixed", "probit"])
@pytest.mark.parametrize("weight", [0.25, 1.45])
def test_the_gradient_varies_over_replicates_as_the_information_says(name, weight):
    model, table = drawn(name, 300)
    objective = objective_of(with_data(model, weight=weight, weight_type="frequency"), table)
    point, replicates = point_of(objective, FAMILIES[name].values), ParametricReplicates(objective, 0)
    sums = [objective.through(replicates.view(number, point)).scores(point) for number in range(150)]
    variances = np.mean([each.gradient**2 for each in sums], axis=0) / objective.weight_scale
    assert np.mean(variances / np.mean([np.diag(each.outer) for each in sums], axis=0)) == pytest.approx(1, abs=0.15)


def test_the_error_of_a_log_odds_whatever_the_partitions():
    model, table = binary(np.arange(1000) % 2, w=0.3, trip=np.arange(1000))
    model = with_data(model, weight="w", weight_type="frequency", cluster="trip")
    task = Estimate(bootstrap=Resampling(300, parametric=True))
    whole, split = (run_job(model, source, task) for source in (TableSource(table), BucketSource(table, "trip")))
    assert whole.parameters.bootstrap_se.asc_yes == pytest.approx((300 / 4) ** -0.5, rel=0.12)
    pd.testing.assert_frame_equal(whole.replicates, split.replicates, atol=1e-6)
