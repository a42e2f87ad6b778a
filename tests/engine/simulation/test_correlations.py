import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

import logsum
from logsum import InputError
from logsum_engine.simulation.random_utility import NestValues, RandomStreams, draw_errors
from support.families import CLASSES, GENL, LOGIT, MIXED, MODES, NESTED, NETWORK, PROBIT, as_long, codes

GUMBEL = np.pi**2 / 6
OGEV = {
    "dimensions": {"mode": ["drive", "transit"], "period": ["p1", "p2", "p3"]},
    "parameters": ["rho_*"],
    "utility": {"all": 0},
    "structure": {"type": "ogev", "order": "period", "lambda": "rho_p", "within": "mode", "within_lambda": "rho_b"},
}
# Table 1 of the MNL-OGEV paper: a row for each rho_p, in which rho_b falls from 1 to rho_p.
PRINTED = {
    1.0: [0.000],
    0.9: [0.094, 0.190],
    0.8: [0.175, 0.270, 0.360],
    0.7: [0.245, 0.344, 0.432, 0.510],
    0.6: [0.304, 0.405, 0.494, 0.572, 0.640],
    0.5: [0.353, 0.454, 0.545, 0.625, 0.693, 0.750],
    0.4: [0.392, 0.494, 0.585, 0.666, 0.735, 0.794, 0.840],
    0.3: [0.422, 0.524, 0.616, 0.698, 0.768, 0.827, 0.876, 0.910],
}
# The paper's row for 0.2 is off by up to 0.018.
CORRECTED = [0.4402, 0.5437, 0.6362, 0.7178, 0.7884, 0.8481, 0.8966, 0.9340, 0.9600]


def ogev(rho_p, rho_b):
    return logsum.correlations(OGEV, pd.DataFrame({"x": [0]}), {"rho_p": rho_p, "rho_b": rho_b}).matrix()


@pytest.mark.parametrize(("rho_p", "row"), [*PRINTED.items(), (0.2, CORRECTED)])
def test_the_mnl_ogev_papers_table_1(rho_p, row):
    ours = [ogev(rho_p, (10 - step) / 10).loc["drive.p1", "drive.p2"] for step in range(len(row))]
    np.testing.assert_allclose(ours, row, rtol=0, atol=0.004 if row is not CORRECTED else 5e-5)


def test_the_mnl_ogev_papers_table_3():
    np.testing.assert_allclose(ogev(0.445, 0.812).loc["drive.p1"], [1, 0.5595, 0.3407, 0, 0, 0], rtol=0, atol=5e-5)


@pytest.mark.parametrize("lambda_", [1, 0.7, 0.1, 0.01])
def test_a_nests_correlation_is_one_less_its_lambda_squared(lambda_):
    matrix = logsum.correlations(*NESTED.changed({"lambda_t": lambda_})).matrix()
    assert matrix.loc["bus", "train"] == pytest.approx(1 - lambda_**2, abs=1e-8) and matrix.loc["car", "bus"] == 0


def by_quadrature(generating, first, second):
    def g(a, b):
        return generating(**dict.fromkeys(MODES, 0.0) | {first: a, second: b})

    return -quad(lambda t: np.log(g(t / g(1, 0), (1 - t) / g(0, 1))) / (t * (1 - t)), 0, 1, limit=200)[0] / GUMBEL


def pooled(lambda_, *members):
    return sum(each ** (1 / lambda_) for each in members) ** lambda_


@pytest.mark.parametrize(("lambda_t", "alpha"), [(0.3, 0.3), (0.05, 0.9), (0.3, 0.0)])
def test_any_network_follows_its_generating_function(lambda_t, alpha):
    def generating(car, bus, train, bike):
        transit = pooled(lambda_t, 0.7 * bus, train)
        return pooled(0.6, car, alpha * transit, 0.3 * bus) + pooled(0.8, bike, (1 - alpha) * transit)

    matrix = logsum.correlations(*NETWORK.changed({"lambda_t": lambda_t, "alpha": alpha})).matrix()
    for pair in itertools.combinations(MODES, 2):
        assert matrix.loc[pair] == pytest.approx(by_quadrature(generating, *pair), abs=1e-6)


def test_errors_drawn_from_a_network_have_its_correlations():
    members = [[(1, 0.7), (2, 1)], [(0, 1), (4, 0.3), (1, 0.3)], [(3, 1), (4, 0.7)], [(5, 1), (6, 1)]]
    edges = itertools.count()
    nests = [
        NestValues(lambda_, [(next(edges), node, np.log(share)) for node, share in each])
        for lambda_, each in zip([0.3, 0.6, 0.8, 1.0], members, strict=True)
    ]
    errors = draw_errors(nests, 4, RandomStreams(np.arange(500, dtype=np.uint64), range(400), 0)).reshape(4, -1)
    np.testing.assert_allclose(np.cov(errors) / GUMBEL, logsum.correlations(*NETWORK).matrix(), atol=0.02)


def test_het_genl_has_a_correlation_and_scales_for_each_case():
    data, result = GENL.data[:12], logsum.correlations(*GENL.on(GENL.data[:12]))
    burden, weights = data["cost_car"] / np.sqrt(data["income"]), data["weight"]
    root = np.exp(0.15 * burden)
    nest = root + np.exp(0.2 * data["income"] - burden / 4)

    def generating(lambda_):
        return lambda car, bus, train, bike: car + pooled(lambda_, car, bus) + 2 * bus

    each = [by_quadrature(generating(lambda_), "car", "bus") for lambda_ in root / nest]
    pair = result.tables()["correlations"].iloc[0][["correlation", "lowest", "highest"]]
    np.testing.assert_allclose(pair.astype(float), [np.average(each, weights=weights), min(each), max(each)], atol=1e-6)
    assert result.matrix().loc["car", "train"] == 0
    for name, scale in (("(root)", root), ("car_bus", nest)):
        row, mean = result.scales.loc[name], np.average(scale, weights=weights)
        expected = [mean, np.average((scale - mean) ** 2, weights=weights) ** 0.5, scale.min(), scale.max()]
        np.testing.assert_allclose(row[["mean", "sd", "min", "max"]], expected)
        assert (
            weights[scale < row["median"] - 1e-9].sum()
            < weights.sum() / 2
            <= weights[scale < row["median"] + 1e-9].sum()
        )
        bins = result.tables()["scale_densities"].query("nest == @name")
        assert bins.eval("density * (high - low)").sum() == pytest.approx(1)


def test_a_large_sample_is_thinned_and_says_so(monkeypatch):
    family = GENL.on(pd.concat([GENL.data] * 20, ignore_index=True))
    monkeypatch.setattr("logsum_engine.simulation.covariate_patterns.MOST_CASES", 1000)
    result = logsum.correlations(*family)
    assert 900 < result.to_dict()["n_cases_used"] < 1100 and "picked at random" in result.to_text()
    np.testing.assert_allclose(result.matrix(), logsum.correlations(*GENL).matrix(), atol=0.005)


def test_error_components_add_to_the_networks_covariance():
    normal = {"distribution": "normal", "mean": 0}
    family = NESTED.changed(
        {"sd_t": 1.5, "sd_r": 0.8, "b_load": -0.5},
        scale=0.7,
        utility=NESTED.model["utility"] | {"bus, train": "public", "car, bus": "road"},
        random={"public": normal | {"sd": "sd_t"}, "road": normal | {"sd": "sd_r", "loadings": {"public": "b_load"}}},
    )
    loadings = np.array([[-0.5, 0.8], [1.0, 0.8], [1.5, 0], [0, 0]])
    network = np.eye(4)
    network[1, 2] = network[2, 1] = 0.75
    covariance = loadings @ loadings.T + network * GUMBEL / 0.7**2
    errors, result = np.sqrt(np.diag(covariance)), logsum.correlations(*family)
    np.testing.assert_allclose(result.matrix(), covariance / np.outer(errors, errors), atol=1e-8)
    assert result.tables()["correlations"]["network"].max() == pytest.approx(0.75)


@pytest.mark.parametrize("form", [lambda family: family, as_long], ids=["wide", "long"])
def test_random_coefficients_correlate_by_each_cases_attributes(form):
    data, matrix = MIXED.data.query("has_bike == 1"), logsum.correlations(*form(MIXED)).matrix()
    thrift, haste = (np.exp(0.36) - 1) * np.exp(2 * -0.7 + 0.36), 1 / 6

    def covariance(a, b):
        return thrift * data[f"cost_{a}"] * data[f"cost_{b}"] + haste * data[f"time_{a}"] * data[f"time_{b}"]

    variances = (covariance("bus", "bus") + 1.5**2 + GUMBEL) * (covariance("bike", "bike") + GUMBEL)
    expected = np.average(covariance("bus", "bike") / np.sqrt(variances), weights=data["weight"])
    assert matrix.loc["bus", "bike"] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(("terms", "tolerance"), [(1, 1e-8), (2, 1e-8), (6, 0.002)])
def test_shocks_that_hold_data_or_many_draws_are_integrated(terms, tolerance):
    spread = "income / 10" if terms < 6 else "0.3"
    random = {f"z{index}": {"distribution": "normal", "mean": 0, "sd": 1} for index in range(terms)}
    shock = f"exp({spread} * ({' + '.join(random)}))"
    family = LOGIT.changed(random=random, utility=LOGIT.model["utility"] | {"bus, train": shock})
    log_variance = terms * (family.data["income"] / 10 if terms < 6 else np.full(120, 0.3)) ** 2
    variance = np.expm1(log_variance) * np.exp(log_variance)
    expected = np.average(variance / (variance + GUMBEL), weights=family.data["weight"])
    assert logsum.correlations(*family).matrix().loc["bus", "train"] == pytest.approx(expected, abs=tolerance)


def test_latent_classes_have_a_matrix_each_where_they_differ():
    result = logsum.correlations(*CLASSES)
    assert [result.matrix(name).loc["bus", "train"] for name in result.classes] == pytest.approx([0.84, 0.19])
    assert result.scales.loc[("rich", "transit"), "mean"] == pytest.approx(2.5) and "class poor" in result.to_text()
    with pytest.raises(InputError, match="rich, poor"):
        result.matrix()
    assert logsum.correlations(*CLASSES.changed({"lambda_rich": 0.9})).classes == []


def test_a_probits_correlation_is_that_of_its_equations():
    assert logsum.correlations(*PROBIT).matrix().loc["solo", "peak"] == -0.5


def test_a_structure_that_the_formula_does_not_cover_is_flagged_or_refused():
    assert "not_random_utility" in codes(logsum.correlations(*NESTED.changed({"lambda_t": 1.2})))
    assert codes(logsum.correlations(*MIXED.changed(scale="exp(liking)"))) == ["random_structure"]
    with pytest.raises(InputError, match="lambda of transit is not positive"):
        logsum.correlations(*NESTED.changed({"lambda_t": -0.5}))
