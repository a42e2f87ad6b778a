"""The probit under `outcomes`, in mixtures and with sample selection, on simulated people."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal, norm

import logsum
from logsum_engine.diagnostics.absorbed_terms import absorbed_notices
from support.engine import assert_gradient_is_exact, loglik, model_of, objective_of, point_of

TRUTH = {"w_0": 0.3, "w_z": 0.9, "d_0": -0.2, "d_x": 0.7, "d_works": 0.6, "rho": 0.5}
TRUTH |= {"sd_u": 0.8, "d_a": 0.8, "d_b": -0.8, "m_x": 0.5}
CELLS = ["p00", "p01", "p10", "p11"]
RANDOM = {"random": {"u": {"distribution": "normal", "mean": 0, "sd": "sd_u"}}, "draws": {"count": 64}}
CLASSES = {"classes": {"a": "m_x * x", "b": 0}}
SELECTED = {"index": "d_0 + d_x * x", "when": "works"}


def model(named, drives="d_0 + d_x * x + d_works * works", works="w_0 + w_z * z", top=None, **keys):
    probit = {"equations": {"works": works, "drives": drives}, "correlation": "rho"}
    used = ["w_*", "d_*", "rho", *(name for name in ("sd_u", "m_x") if name in str(top))]
    body = {"outcomes": {"pair": {"type": "probit", **probit, **keys}}} if named else {"probit": probit}
    return {"parameters": used} | body | (top or {})


def mixed(named):
    top = RANDOM | CLASSES | {"data": {"panel": "person"}}
    return model(named, "d_{class} + d_works * works + u", "w_0 + w_z * z + u", top)


def people(count=400):
    generator = np.random.default_rng(0)
    x = generator.normal(size=count // 4).repeat(4)
    return pd.DataFrame({"person": np.arange(count) // 4, "x": x, "z": generator.normal(size=count)})


def truth_of(spec):
    names = objective_of(spec, people(8).assign(works=1, drives=1)).model.parameter_names
    return {name: TRUTH[name] for name in names}


def simulated(spec, count=400):
    return logsum.sample(spec, people(count), truth_of(spec), seed=2)


def section(fit):
    record = fit.to_dict()
    return record.get("probit") or record["outcomes"]["pair"]["probit"]


both_places = pytest.mark.parametrize("named", [False, True])


def test_a_probit_under_outcomes_is_the_top_level_one():
    table = simulated(model(False))
    top, named = (logsum.estimate(model(each), table) for each in (False, True))
    for key in ("loglik", "null_loglik", "constants_loglik"):
        assert named.to_dict()[key] == pytest.approx(top.to_dict()[key], abs=1e-6)
    for key in ("joint", "marginal", "effect"):
        assert section(named)[key] == pytest.approx(section(top)[key], abs=1e-4)
    assert "works on P(drives = 1)" in str(named)


@both_places
def test_unseen_cases_contribute_the_marginal_and_need_no_values(named):
    spec = model(named, SELECTED)
    table = simulated(spec, 100)
    assert table.drives.isna().equals(table.works == 0)
    table["x"] = table.x.where(table.works == 1)
    first, second, seen = 0.3 + 0.9 * table.z, -0.2 + 0.7 * table.x, table.works == 1
    expected = norm.logcdf(-first[~seen]).sum()
    for one, two, sign in zip(first[seen], second[seen], 2 * table.drives[seen] - 1, strict=True):
        expected += multivariate_normal(cov=[[1, sign / 2], [sign / 2, 1]]).logcdf([one, sign * two])
    assert loglik(spec, table, TRUTH) == pytest.approx(expected, abs=1e-7)
    objective = objective_of(spec, table)
    assert_gradient_is_exact(objective, point_of(objective, TRUTH))
    fit = logsum.estimate(spec, table)
    assert section(fit)["marginal"] == {"works": pytest.approx(seen.mean(), abs=0.02), "drives": None}
    with pytest.raises(logsum.LogsumError, match=r"'x'\) is blank .* also where it is not seen"):
        logsum.simulate(spec, table, fit)


@both_places
def test_selection_recovers_its_truth(named):
    spec = model(named, SELECTED)
    fit = logsum.estimate(spec, simulated(spec, 4000)).to_dict()
    assert fit["converged"]
    assert not fit["warnings"]
    assert fit["null_loglik"] < fit["constants_loglik"] < fit["loglik"]
    for key, each in fit["parameters"].items():
        assert abs(each["value"] - TRUTH[key]) < 4 * each["se"]


def test_cases_outside_when_count_for_nothing():
    table, spec = simulated(model(True)), model(True, when="z > 0")
    blanked = table.assign(works=table.works.where(table.z > 0), x=table.x.where(table.z > 0))
    assert loglik(spec, blanked, TRUTH) == pytest.approx(loglik(model(False), table[table.z > 0], TRUTH), abs=1e-9)
    assert sum(section(logsum.estimate(spec, blanked))["joint"].values()) == pytest.approx(1)


@both_places
def test_a_mixtures_gradient_is_exact(named):
    objective = objective_of(mixed(named), simulated(mixed(named), 100))
    assert_gradient_is_exact(objective, point_of(objective, TRUTH))


@both_places
def test_a_shared_normal_term_predicts_as_a_larger_correlation(named):
    spec = model(named, "d_0 + d_x * x + u", "w_0 + w_z * z + u", RANDOM | {"draws": {"count": 2048}})
    table, size = people(8), np.sqrt(1.64)
    plain = {name: TRUTH[name] / size for name in ("w_0", "w_z", "d_0", "d_x")} | {"rho": 1.14 / 1.64}
    expected = logsum.predict(model(False, "d_0 + d_x * x"), table, plain)[CELLS].to_numpy()
    found = logsum.predict(spec, table, truth_of(spec)).filter(regex="p[01]{2}$").to_numpy()
    assert found == pytest.approx(expected, abs=1e-3)


@both_places
def test_the_effect_in_latent_classes_and_its_error(named):
    spec = model(named, "d_{class} + d_works * works", top=CLASSES | {"data": {"panel": "person"}})
    table = simulated(spec, 1200)
    fit = logsum.estimate(spec, table, starts=1)
    record = fit.to_dict()
    values = pd.Series({name: each["value"] for name, each in record["parameters"].items()})

    def effect(at):
        share = 1 / (1 + np.exp(-at.m_x * table.x))
        a, b = (norm.cdf(constant + at.d_works) - norm.cdf(constant) for constant in (at.d_a, at.d_b))
        return (share * a + (1 - share) * b).mean()

    gradient = np.array([effect(values + step) - effect(values - step) for step in 1e-6 * np.eye(len(values))]) / 2e-6
    assert section(fit)["effect"]["value"] == pytest.approx(effect(values))
    assert section(fit)["effect"]["se"] == pytest.approx(np.sqrt(gradient @ record["covariance"] @ gradient), rel=1e-5)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (model(False, {"index": "d_0", "when": "not blank(drives)"}), "cannot read drives itself"),
        (model(True, SELECTED, "w_0 + w_z * drives"), "not always seen"),
        (model(False, works={"index": "w_0", "when": "x > 0"}), "only the second equation"),
        (model(True), r"'drives'\) must be 0 or 1, but is 2 in 1 case \(data row 3\)"),
        (model(True, SELECTED), r"'drives'\) must be 0 or 1"),
        (model(False, SELECTED), r"'drives'\) must be 0 or 1"),
    ],
)
def test_refusals(spec, message):
    with pytest.raises(logsum.LogsumError, match=message):
        logsum.estimate(spec, people(4).assign(works=1, drives=[0, 1, 2, 0]))


def test_the_correlation_takes_in_a_shared_term():
    spec = model(False, "d_0 + d_x * x + u", "w_0 + w_z * z + u", RANDOM)
    tables = logsum.correlations(spec, people(8), truth_of(spec)).tables()
    assert tables["correlations"].correlation.item() == pytest.approx(1.14 / 1.64)
    spec = model(False, "d_0 + u * works", top=RANDOM)
    with pytest.raises(logsum.LogsumError, match="no one correlation"):
        logsum.correlations(spec, people(8), truth_of(spec))


def test_simulated_choices_follow_a_mixtures_probabilities():
    tables = logsum.simulate(mixed(False), people(200), truth_of(mixed(False)), monte_carlo=200).tables()
    assert tables["shares"].simulated.to_numpy() == pytest.approx(tables["shares"].share.to_numpy(), abs=0.01)


@both_places
@pytest.mark.parametrize(
    ("drives", "data", "is_named"),
    [
        ("d_0 + d_x * x + u", {}, True),
        (SELECTED | {"index": "d_0 + d_x * x + u"}, {}, True),
        ("d_0 + d_x * x + u", {"panel": "person"}, False),
        ("d_0 + (d_x + u) * x", {}, False),
        ("d_0 + x + u", {}, False),
    ],
)
def test_a_random_constant_needs_a_panel(named, drives, data, is_named):
    spec = model(named, drives, top=RANDOM | {"data": data})
    notices = absorbed_notices(model_of(spec, [*people(4), "works", "drives"]), set())
    assert [each.parameters for each in notices] == [("d_0", "d_x", "rho", "sd_u")] * is_named


@both_places
def test_a_score_under_selection_needs_no_unseen_covariates(named):
    spec = model(named, SELECTED)
    table = simulated(spec, 100)
    score = logsum.score(spec, table.assign(x=table.x.where(table.works == 1)), truth_of(spec))
    assert score.loglik == pytest.approx(loglik(spec, table, TRUTH))
