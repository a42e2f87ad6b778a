import numpy as np
import pandas as pd
import pytest
from scipy import stats

import logsum
from support.engine import assert_gradient_is_exact, loglik, model_of, objective_of, point_of

MODEL = """
variables: {both: drive * x}
parameters: [p_*, d_*, rho]
probit:
  equations:
    peak: p_0 + p_x * x + p_drive * drive + p_both * both
    drive: d_0 + d_w * w
  correlation: rho
"""
VALUES = {"p_0": -0.3, "p_x": 0.5, "p_drive": 0.8, "p_both": -0.2, "d_0": 0.2, "d_w": 1.0, "rho": -0.5}


def trips(size=60):
    """Drawn from the latent equations themselves."""
    rng = np.random.default_rng(0)
    x, w = rng.normal(size=(2, size))
    first, second = rng.multivariate_normal([0, 0], [[1, -0.5], [-0.5, 1]], size).T
    drive = 0.2 + w + second > 0
    return pd.DataFrame({"x": x, "w": w, "drive": drive, "peak": -0.3 + 0.5 * x + (0.8 - 0.2 * x) * drive + first > 0})


def test_predictions_set_the_dummy_to_each_outcome_and_need_none_observed():
    table = trips(8)
    predicted = logsum.predict(MODEL, table[["x", "w"]], VALUES)
    for peak, drive in np.ndindex(2, 2):
        q1, q2 = 2 * peak - 1, 2 * drive - 1
        limits = np.stack([q1 * (-0.3 + 0.5 * table.x + (0.8 - 0.2 * table.x) * drive), q2 * (0.2 + table.w)], axis=1)
        wanted = stats.multivariate_normal([0, 0], [[1, -0.5 * q1 * q2], [-0.5 * q1 * q2, 1]]).cdf(limits)
        np.testing.assert_allclose(predicted[f"p{peak}{drive}"], wanted, atol=1e-9)


def test_no_correlation_gives_two_probits():
    t = trips()
    first = stats.norm.logcdf((2 * t.peak - 1) * (-0.3 + 0.5 * t.x + (0.8 - 0.2 * t.x) * t.drive))
    second = stats.norm.logcdf((2 * t.drive - 1) * (0.2 + t.w))
    assert loglik(MODEL, t, VALUES | {"rho": 0}) == pytest.approx((first + second).sum(), rel=1e-12)


@pytest.mark.parametrize("changes", [{}, {"rho": 0.99}, {"d_w": -12}])
def test_gradient(changes):
    objective = objective_of(MODEL, trips())
    assert_gradient_is_exact(objective, point_of(objective, VALUES | changes))


def test_the_truth_is_recovered():
    estimates = logsum.estimate(MODEL, trips(8000)).parameters
    assert (abs(estimates.value - pd.Series(VALUES)) < 3 * estimates.se).all()
    assert (estimates.se < 0.25 * pd.Series(VALUES).abs()).all()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("d_w * w", "d_w * peak", "each appear in the other's index"),
        ("d_w * w", "d_w * both", "own index"),
        ("    drive: d_0 + d_w * w\n", "", "1 equation"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(old, new, message):
    with pytest.raises(logsum.ModelError, match=message) as refusal:
        model_of(MODEL.replace(old, new), trips().columns)
    assert refusal.value.code == "unsupported"


def test_an_outcome_under_another_spelling_is_warned_of_and_refused_both_ways():
    table = trips(400).rename(columns={"drive": "drove"})
    model = MODEL.replace("{both: drive * x}", "{drive: drove == 1, both: drove * x}")
    for call in (lambda: logsum.estimate(model, table), lambda: logsum.predict(model, table, VALUES)):
        with pytest.warns(logsum.LogsumWarning, match="outcome_as_covariate.*'drove'"):
            call()
    with pytest.raises(logsum.ModelError, match="each appear"):
        model_of(model.replace("p_drive * drive", "0").replace("d_w * w", "d_w * peak"), table.columns)
