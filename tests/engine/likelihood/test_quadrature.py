"""Quadrature against SciPy's adaptive integrals, and in the jobs that use a model's draws."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import logsum
from support.commuters import MODES, codes, commuters, estimate, model, normal, only, quietly
from support.engine import assert_gradient_is_exact, loglik, objective_of, point_of

VALUES = {"b_time": -1, "b_cost": -0.5, "sd_time": 0.6, "asc_bus": 0, "asc_train": 0, "asc_walk": 0}
TERMS = {
    "normal": (normal("sd_time"), stats.norm(0, 0.6)),
    "lognormal": ({"distribution": "lognormal", "sd": "sd_time"}, stats.lognorm(0.6)),
    "uniform": ({"distribution": "uniform", "spread": "sd_time"}, stats.uniform(-0.6, 1.2)),
    "triangular": ({"distribution": "triangular", "spread": "sd_time"}, stats.triang(0.5, -0.6, 1.2)),
}


def mixed(random, **draws):
    utility = {"all": f"(b_time - {' - '.join(random)}) * time_{{alt}} + b_cost * cost_{{alt}}"}
    return model(data={"panel": "person"}, random=random, utility=utility, draws={"type": "quadrature"} | draws)


def probabilities(table, taste):
    times, costs = (table[[f"{name}_{mode}" for mode in MODES]].to_numpy() for name in ("time", "cost"))
    return special.softmax((-1 - taste) * times - 0.5 * costs, axis=1)


@pytest.mark.parametrize(("term", "law"), TERMS.values(), ids=TERMS)
def test_each_distribution_is_integrated_exactly(term, law):
    table = commuters(12)
    chosen = np.arange(12), table["mode"].map(MODES.index)

    def integrand(taste):
        found = probabilities(table.head(12), taste)
        return law.pdf(taste) * np.append(found[chosen].reshape(2, 6).prod(axis=1), found)

    means = integrate.quad_vec(integrand, law.ppf(1e-15), law.isf(1e-15), points=[law.median()], epsrel=1e-11)[0]
    assert loglik(mixed({"taste": term}), table, VALUES) == pytest.approx(np.log(means[:2]).sum(), rel=1e-7)
    predicted = quietly(logsum.predict, mixed({"taste": term}), table, VALUES)[MODES]
    np.testing.assert_allclose(predicted.to_numpy().ravel(), means[2:], rtol=1e-5)


def test_two_terms_take_every_pair_of_nodes():
    table, two = commuters(120), mixed({"taste": normal("sd_time"), "other": normal(0.8)}, count=30)
    assert loglik(two, table, VALUES) == pytest.approx(loglik(mixed({"taste": normal(1)}), table, VALUES), rel=1e-8)
    objective = objective_of(model(two, classes={"a": 0, "b": "b_cost * income"}), table)
    assert_gradient_is_exact(objective, point_of(objective, VALUES))


def test_a_fit_is_checked_against_more_nodes():
    table, term = commuters(), {"taste": normal("sd_time")}
    result = estimate(mixed(term), table)
    assert not codes(result) and result.to_dict()["fresh_draws"]["loglik_move"] < 1e-6
    wide = logsum.sample(mixed(term), table, VALUES | {"sd_time": 5}, seed=1)
    assert "3 nodes are too few" in only(estimate(mixed(term, count=3), wide), "few_draws").message


def test_samples_and_posteriors_do_not_rest_on_the_nodes():
    table, term = commuters(120), {"taste": normal("sd_time")}
    for call in (logsum.sample, logsum.posterior):
        by_nodes, by_draws = (quietly(call, each, table, VALUES) for each in (mixed(term), mixed(term, type="sobol")))
        assert by_nodes.equals(by_draws)


@pytest.mark.parametrize(
    ("random", "message"),
    [
        ({name: normal(1) for name in "abc"}, "one or two random terms"),
        ({"taste": normal(1) | {"per": "case"}}, "per: case"),
        ({"taste": normal(1) | {"distribution": "censored_normal"}}, "has a corner"),
    ],
)
def test_what_it_cannot_integrate_is_refused(random, message):
    with pytest.raises(logsum.InputError, match=message):
        estimate(mixed(random), commuters(60))
