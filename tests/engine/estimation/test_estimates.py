"""Estimates and their errors against closed forms, an independent logit and published values."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax

import logsum
from logsum_engine.core.errors import CancelledError
from logsum_engine.core.monitor import Monitor
from logsum_engine.estimation.fit import maximise
from logsum_engine.estimation.start import staged_start
from support.engine import objective_of

pytestmark = pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")
EXAMPLES = Path(__file__).parents[3] / "examples"
LOGIT = {
    "alternatives": {"a": 0, "b": 1, "c": 2},
    "data": {"choice": "y"},
    "parameters": ["b_*"],
    "constants": "a",
    "utility": {"all": "b_x * x_{alt} + b_w * w_{alt}"},
    "derived": {"ratio": "60 * b_x / b_w"},
}


@pytest.fixture(scope="module")
def trips():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(900, 6)), columns=[f"{v}_{a}" for v in "xw" for a in "abc"])
    utilities = [0, 0.5, -0.5] - table.iloc[:, :3].to_numpy() - 0.5 * table.iloc[:, 3:].to_numpy()
    y = (utilities + rng.gumbel(size=(900, 3))).argmax(axis=1)
    return table.assign(y=y, house=rng.integers(200, size=900), copies=rng.integers(4, size=900))


def with_data(**keys):
    return LOGIT | {"data": {"choice": "y", **keys}}


def scores_and_information(trips, values, weights):
    design = np.zeros((len(trips), 3, 4))
    design[:, 1, 0] = design[:, 2, 1] = 1
    design[:, :, 2], design[:, :, 3] = trips.iloc[:, :3], trips.iloc[:, 3:6]
    probabilities = softmax(design @ values, axis=1)
    centred = design - np.einsum("nj,njk->nk", probabilities, design)[:, None]
    return centred[np.arange(len(trips)), trips.y], np.einsum(
        "n,nj,njk,njl->kl", weights, probabilities, centred, centred
    )


@pytest.mark.parametrize(
    "keys",
    [{}, {"cluster": "house"}, {"panel": "house"}, {"weight": "copies"}, {"weight": "copies", "cluster": "house"}],
)
def test_errors_match_the_analytic_sandwich(trips, keys):
    result = logsum.estimate(with_data(**keys), trips)
    weights = (trips.copies / trips.copies.mean()).to_numpy() if "weight" in keys else np.ones(len(trips))
    values = result.parameters.value.to_numpy()
    scores, information = scores_and_information(trips, values, weights)
    assert np.abs(weights @ scores).max() < 1e-7
    groups = trips.house if {"cluster", "panel"} & keys.keys() else trips.index
    sums, bread = pd.DataFrame(scores * weights[:, None]).groupby(groups).sum().to_numpy(), np.linalg.inv(information)
    np.testing.assert_allclose(result.covariance, bread, rtol=1e-5, atol=1e-8)
    np.testing.assert_allclose(result.robust_covariance, bread @ sums.T @ sums @ bread, rtol=1e-5, atol=1e-8)
    slopes = np.array([0, 0, 60 / values[3], -60 * values[2] / values[3] ** 2])
    assert result.derived.se["ratio"] == pytest.approx(np.sqrt(slopes @ bread @ slopes), rel=1e-5)


def test_sampling_weights_times_1000_change_no_error_and_no_statistic(trips):
    small, large = (logsum.estimate(with_data(weight=f"{factor} * copies"), trips) for factor in (1, 1000))
    pd.testing.assert_frame_equal(small.parameters, large.parameters, rtol=1e-7)
    assert large.loglik == pytest.approx(1000 * small.loglik)
    for key in ("aic", "bic", "adjusted_rho_squared", "adjusted_rho_squared_constants"):
        assert large.statistics[key] == pytest.approx(small.statistics[key])


@pytest.mark.parametrize("keys", [{}, {"cluster": "house"}])
def test_a_frequency_weight_equals_copies_of_the_row(trips, keys):
    weighted = logsum.estimate(with_data(weight="copies", weight_type="frequency", **keys), trips)
    copied = logsum.estimate(with_data(**keys), trips.loc[trips.index.repeat(trips.copies)].reset_index(drop=True))
    pd.testing.assert_frame_equal(weighted.parameters, copied.parameters, rtol=1e-6)
    for key in ("loglik", "null_loglik", "constants_loglik", "bic", "adjusted_rho_squared"):
        assert weighted.statistics[key] == pytest.approx(copied.statistics[key])


def test_reference_logliks_respect_availability(trips):
    model = LOGIT | {"available": {"c": "y == 2 or copies > 1"}}
    statistics = logsum.estimate(model, trips).statistics
    three = ((trips.y == 2) | (trips.copies > 1)).sum()
    assert statistics.null_loglik == pytest.approx(-three * np.log(3) - (900 - three) * np.log(2))
    assert statistics.constants_loglik == pytest.approx(
        logsum.estimate(model | {"utility": {}, "derived": {}}, trips).loglik
    )
    assert statistics.adjusted_rho_squared == pytest.approx(1 - (statistics.loglik - 4) / statistics.null_loglik)
    assert statistics.bic == pytest.approx(4 * np.log(900) - 2 * statistics.loglik)


def test_a_parameter_on_a_bound_is_held_as_if_fixed(trips):
    bounded = logsum.estimate(LOGIT | {"parameters": {"b_*": 0, "b_w": {"lower": -0.2}}}, trips)
    fixed = logsum.estimate(LOGIT | {"parameters": {"b_*": 0, "b_w": {"start": -0.2, "fixed": True}}}, trips)
    assert bounded.converged
    assert [each.code for each in bounded.warnings] == ["at_bound"]
    assert bounded.to_dict()["parameters"]["b_w"]["se"] is None
    columns = ["value", "se", "robust_se"]
    pd.testing.assert_frame_equal(bounded.parameters[columns], fixed.parameters[columns], rtol=1e-6)


@pytest.mark.parametrize("constraint", ["b_w <= b_x", "b_x == b_w", "2 * b_x >= b_x + b_w"])
def test_an_active_constraint_gives_the_restricted_model(trips, constraint):
    constrained = logsum.estimate(LOGIT | {"constraints": [constraint]}, trips)
    restricted = logsum.estimate(LOGIT | {"utility": {"all": "b_x * (x_{alt} + w_{alt})"}, "derived": {}}, trips)
    assert constrained.converged
    assert constrained.loglik == pytest.approx(restricted.loglik, abs=1e-9)
    for name in ("b_x", "b_w"):
        pd.testing.assert_series_equal(
            constrained.parameters.loc[name], restricted.parameters.loc["b_x"], check_names=False
        )
    assert np.isnan(constrained.derived.se["ratio"])
    assert constrained.statistics.n_parameters == (3 if "==" in constraint else 4)


def test_a_start_is_found_inside_the_constraints_or_they_are_refused(trips):
    assert logsum.estimate(LOGIT | {"constraints": ["b_x + 0.1 <= b_w <= -0.1"]}, trips).loglik == pytest.approx(
        logsum.estimate(LOGIT, trips).loglik
    )
    with pytest.raises(logsum.ModelError, match="no values satisfy"):
        logsum.estimate(LOGIT | {"constraints": ["b_x + 1 <= b_w", "b_w <= b_x"]}, trips)


@pytest.mark.parametrize("factor", [1e-7, 1e9])
def test_units_change_only_the_coefficient(trips, factor):
    plain = logsum.estimate(LOGIT, trips)
    scaled = logsum.estimate(LOGIT, trips.assign(**{f"x_{a}": trips[f"x_{a}"] * factor for a in "abc"}))
    assert scaled.loglik == pytest.approx(plain.loglik, abs=1e-9)
    np.testing.assert_allclose(scaled.parameters.t, plain.parameters.t, rtol=1e-6)


def test_errors_stay_accurate_for_nearly_collinear_columns(trips):
    def slope(offset):
        model = LOGIT | {"utility": LOGIT["utility"] | {"b": f"b_year * ({offset} + copies)"}}
        return logsum.estimate(model, trips).parameters.loc["b_year", ["value", "se", "robust_se"]].astype(float)

    np.testing.assert_allclose(slope(20_000), slope(0), rtol=1e-4)


def test_the_nested_logit_of_greene_and_hensher_agrees_with_biogeme():
    result = logsum.estimate(EXAMPLES / "travelmode.yaml", EXAMPLES / "data" / "travelmode.csv")
    assert result.loglik == pytest.approx(-194.9439, abs=1e-4)
    found = result.parameters.loc[["b_gc", "lambda_ground"], ["value", "se", "robust_se"]]
    np.testing.assert_allclose(
        found, [[-0.01506367, 0.003326107, 0.003373193], [0.5170805, 0.1263082, 0.1753662]], rtol=1e-4
    )


def test_a_fit_resumed_from_any_checkpoint_gives_the_same_bits():
    objective = objective_of(
        (EXAMPLES / "travelmode.yaml").read_text(), pd.read_csv(EXAMPLES / "data" / "travelmode.csv")
    )

    class Interrupted(Monitor):
        def tick(self, loglik=None):
            self.saved = json.dumps(self.state, default=lambda value: value.tolist())
            self.left -= 1
            if not self.left:
                raise CancelledError("stop")

    def run(monitor):
        return maximise(objective, staged_start(objective, monitor), monitor)

    undisturbed = run(Monitor())
    for ticks in (1, 3, 8, 14):
        monitor = Interrupted()
        monitor.left = ticks
        with pytest.raises(CancelledError):
            run(monitor)
        resumed = run(Monitor(json.loads(monitor.saved)))
        assert (resumed.point.tobytes(), resumed.iterations) == (undisturbed.point.tobytes(), undisturbed.iterations)


@pytest.mark.parametrize(
    "constraints", [["b_x >= 0"], ["b_x >= b_w", "b_w >= 0"], ["b_x >= b_w", "b_x + 3 * b_w >= 0", "3 * b_w >= b_x"]]
)
@pytest.mark.parametrize("size", [150, 300, 450, 900])
def test_a_constraint_whose_terms_end_at_0_is_held(trips, constraints, size):
    model = LOGIT | {"constraints": constraints, "derived": {}}
    result = logsum.estimate(model, trips[:size])
    assert result.converged
    assert (result.parameters.value["b_x"], result.parameters.status["b_x"]) == (0, "at_bound")
    assert "at_bound" in [each.code for each in result.warnings]


def test_a_start_is_found_in_a_narrow_wedge(trips):
    model = LOGIT | {"parameters": {"b_x": 0.7, "b_w": 0.1}, "constraints": ["b_x == 60 * b_w", "b_w <= 0"]}
    tied = LOGIT | {"utility": {"all": "b_w * (60 * x_{alt} + w_{alt})"}, "derived": {}}
    assert logsum.estimate(model, trips).loglik == pytest.approx(logsum.estimate(tied, trips).loglik)
