import numpy as np
import pytest
from scipy.optimize import nnls

from logsum_engine.estimation.feasible_set import FeasibleSet


@pytest.mark.parametrize("seed", range(150))
def test_a_step_satisfies_the_optimality_conditions_even_from_a_degenerate_corner(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(1, 7)
    point = rng.choice([0.0, 0.5, 1.0], count)
    rows = rng.integers(-1, 2, (rng.integers(0, 8), count)).astype(float)
    feasible = FeasibleSet(
        np.zeros(count), np.ones(count), rows, rows @ point + rng.choice([0, 0, 0.3], len(rows)), np.full(count, np.inf)
    )
    root, gradient = rng.normal(size=(count + 1, count)), rng.normal(size=count)
    curvature = root.T @ root
    step = feasible.step(point, gradient, curvature)
    normals = np.vstack([rows, np.eye(count), -np.eye(count)])
    slack = np.concatenate([feasible.limits, feasible.upper, -feasible.lower]) - normals @ (point + step)
    assert slack.min() > -1e-10
    # What is left of the gradient pushes against active constraints only.
    assert nnls(np.vstack([normals[slack < 1e-9], np.zeros(count)]).T, gradient - curvature @ step)[1] < 1e-8
