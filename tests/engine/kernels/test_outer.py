import numpy as np
import pandas as pd
import pytest

from logsum_engine.likelihood.objective import unit_scores
from support.engine import objective_of


@pytest.mark.parametrize(("count", "cases"), [(1, 5), (2, 33), (7, 480), (12, 20_001)])
def test_the_outer_product_is_that_of_the_stored_scores(count, cases):
    rng = np.random.default_rng(count)
    table = pd.DataFrame(rng.normal(size=(cases, count))).add_prefix("x")
    utility = " + ".join(f"b_{name} * {name}" for name in table.columns)
    table = table.assign(y=rng.integers(2, size=cases), weight=np.arange(cases) % 3)
    model = {"alternatives": {"no": 0, "yes": 1}, "data": {"choice": "y", "weight": "weight"}, "parameters": ["b_*"]}
    objective, point = objective_of(model | {"utility": {"yes": utility}}, table), rng.normal(size=count)
    scores = unit_scores(objective.partitions.map(lambda partition: partition.sample)[0], point)[:, :-1]
    wanted = (scores.T * table.weight.to_numpy()) @ scores * objective.weight_scale
    np.testing.assert_allclose(objective.scores(point).outer, wanted, rtol=1e-10, atol=1e-10)
