"""The papers' tests and ratios, from their printed log-likelihoods and coefficients."""

import numpy as np
import pandas as pd
import pytest

import logsum
from logsum_engine.inference.fit_statistics import rho_squared

pytestmark = pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")

TRIPS = pd.DataFrame({"choice": ["a", "b", "b", "c"], "x": [1.0, 2.0, 3.0, 4.0]})
MODEL = {"alternatives": ["a", "b", "c"], "data": {"choice": "choice"}}


def printed(loglik, null_loglik, parameters):
    record = logsum.estimate(MODEL | {"constants": "a", "utility": {}}, TRIPS).to_dict()
    return record | {"loglik": loglik, "null_loglik": null_loglik, "n_parameters": parameters}


def test_the_bay_area_likelihood_ratio():
    """Bhat (1998), table 2."""
    comparison = logsum.compare({"nl": printed(-9116.13, -12174.82, 35), "ogev": printed(-9111.09, -12174.82, 36)})
    test = comparison.likelihood_ratio.iloc[0]
    assert (test["restricted"], test["general"], test["df"]) == ("nl", "ogev", 1)
    assert test["statistic"] == pytest.approx(10.08) and test["p_value"] == pytest.approx(0.0015, abs=5e-6)


@pytest.mark.parametrize(
    ("time", "cost", "factor", "expected"),
    [
        (-0.0274, -0.0061, 0.6, "2.70"),  # Bhat (1998), table 2: dollars an hour, with cost in cents
        (-0.0211, -0.0052, 0.6, "2.43"),
        (-0.0161, -0.0050, 0.6, "1.93"),
        (-0.0323, -0.0978, 1, "0.3303"),  # the Maryland cross-nested study, table 5: dollars a minute
        (-0.0180, -0.0526, 1, "0.3422"),
    ],
)
def test_values_of_time(time, cost, factor, expected):
    model = MODEL | {
        "parameters": {"b_time": {"start": time, "fixed": True}, "b_cost": {"start": cost, "fixed": True}},
        "constants": "a",
        "utility": {"a": "b_time * x + b_cost * x"},
        "derived": {"value_of_time": f"{factor} * b_time / b_cost"},
    }
    value = logsum.estimate(model, TRIPS).derived.loc["value_of_time", "value"]
    assert f"{value:.{len(expected) - 2}f}" == expected


def test_the_tokyo_null_and_adjusted_rho_squared():
    """Bajwa and others (2008), table 2: 1,324 commuters, each with three of six alternatives."""
    rows = np.arange(1324)
    trips = pd.DataFrame({"choice": rows % 6} | {f"offered_{each}": (each - rows) % 6 < 3 for each in range(6)})
    model = {
        "alternatives": {f"a{each}": each for each in range(6)},
        "data": {"choice": "choice"},
        "constants": "a0",
        "utility": {},
        "available": {f"a{each}": f"offered_{each}" for each in range(6)},
    }
    result = logsum.estimate(model, trips)
    assert round(result.null_loglik, 2) == -1454.56
    assert result.statistics["adjusted_rho_squared"] == pytest.approx(rho_squared(result.loglik, result.null_loglik, 5))
    assert round(rho_squared(-982.91, result.null_loglik, 10), 3) == 0.317


def test_the_florida_non_nested_test():
    """Table 3, non-workers. The printed equation 14 lacks the minus under the root."""
    fits = {"time first": printed(-7448.404, -8959.620, 20), "mode first": printed(-7440.233, -8959.620, 20)}
    test = logsum.compare(fits).non_nested.iloc[0]
    assert (test["better"], round(test["difference"], 6), f"{test['p_value']:.2e}") == (
        "mode first",
        0.000912,
        "2.64e-05",
    )


def test_the_florida_workers_rank_as_the_formula_has_it():
    """Table 3 prints 0.0984 for the second, which reverses the ranking."""
    assert round(rho_squared(-9912.779, -11016.881, 18), 5) == 0.09859
    assert round(rho_squared(-9908.679, -11016.881, 20), 5) == 0.09878
    fits = {"time first": printed(-9912.779, -11016.881, 18), "mode first": printed(-9908.679, -11016.881, 20)}
    test = logsum.compare(fits).non_nested.iloc[0]
    assert test["better"] == "mode first" and test["p_value"] == pytest.approx(0.00639, abs=1e-5)  # Phi(-sqrt(6.2))
