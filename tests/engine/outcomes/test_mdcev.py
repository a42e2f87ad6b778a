"""MDCEV outcomes, on simulated days, against formulas and optimisers that share nothing with the engine."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq, minimize

import logsum
from logsum_engine.outcomes.mdcev_demand import Consumers, Demand
from support.engine import assert_gradient_is_exact, loglik, objective_of, point_of

GOODS = ["home", "work", "shop", "play"]
QUANTITIES, PREDICTED = [f"t_{good}" for good in GOODS], [f"day.{good}" for good in GOODS]
TRUTH = {"asc_work": -2.0, "asc_shop": -3.0, "asc_play": -2.5, "b_income": 0.5, "sigma": 0.7, "alpha": 0.2}
TRUTH |= {"gamma_work": 4.0, "gamma_shop": 1.0, "gamma_play": 2.0, "gamma_home": 3.0}
TRUTH |= {"sd_taste": 0.8, "b_keen": 1.0, "b_idle": -0.5, "m_income": 0.7}


def model(top=None, **changes):
    day = {"type": "mdcev", "alternatives": GOODS, "outside": "home", "quantity": "t_{alt}", "constants": "home"}
    day |= {"price": {"not home": "p_{alt}"}, "available": {"work": "has_job"}, "budget": "budget"}
    day |= {"utility": {"play": "b_income * income"}, "gamma": "gamma_{alt}", "alpha": "alpha", "sigma": "sigma"}
    day = {key: value for key, value in (day | changes).items() if value is not None}
    used = [name for name in ("b_*", "gamma_*", "alpha*", "sigma", "sd_*", "m_*") if name[:-1] in str([day, top])]
    return {"parameters": used, "outcomes": {"day": day}} | (top or {})


MIXED = model(
    {
        "data": {"panel": "person"},
        "random": {"taste": {"distribution": "normal", "mean": 0, "sd": "sd_taste"}},
        "classes": {"keen": "m_income * income", "idle": 0},
        "draws": {"count": 16},
    },
    utility={"play": "b_income * income + taste", "shop": "b_{class}"},
)
MODELS = {"outside": model(), "no outside": model(outside=None), "mixed": MIXED}
WITH_COVARIATES = {"gamma": "gamma_{alt} * exp(income / 5)", "alpha": "alpha + income / 20"}
WITH_COVARIATES |= {"sigma": "sigma * exp(income / 4)"}


def days(count, seed=0):
    generator = np.random.default_rng(seed)
    table = pd.DataFrame({f"p_{good}": generator.uniform(0.5, 2, count) for good in GOODS[1:]})
    table = table.assign(person=np.arange(count) // 4, income=generator.normal(size=count // 4).repeat(4))
    table = table.assign(has_job=generator.integers(0, 4, count).clip(0, 1), budget=generator.uniform(10, 24, count))
    return table.assign(p_work=table.p_work.where(table.has_job == 1))


def values_for(spec):
    names = objective_of(spec, days(8).assign(t_home=lambda t: t.budget, t_work=0, t_shop=0, t_play=0))
    return {name: TRUTH[name] for name in names.model.parameter_names}


def simulated(spec, count=200):
    return logsum.sample(spec, days(count), values_for(spec), seed=1)


def described(row):
    """The utilities, prices and gammas of a day."""
    utility = [0, TRUTH["asc_work"] if row.has_job else -np.inf, TRUTH["asc_shop"], TRUTH["asc_play"] + row.income / 2]
    prices = [1, row.p_work if row.has_job else 1, row.p_shop, row.p_play]
    return np.array(utility), np.array(prices), np.array([TRUTH[f"gamma_{good}"] for good in GOODS])


@pytest.mark.parametrize("has_outside", [True, False])
def test_the_likelihood_is_bhats(has_outside):
    spec, total, alpha, sigma = MODELS["outside" if has_outside else "no outside"], 0.0, TRUTH["alpha"], TRUTH["sigma"]
    table = simulated(spec)
    for row, x in zip(table.itertuples(), table[QUANTITIES].to_numpy(), strict=True):
        utility, price, gamma = described(row)
        v, f = utility + (alpha - 1) * np.log(x / gamma + 1) - np.log(price), (1 - alpha) / (x + gamma)
        if has_outside:
            v[0], f[0] = (alpha - 1) * np.log(x[0]), (1 - alpha) / x[0]
        e, m = np.exp(v / sigma), int((x > 0).sum())
        jacobian = f[x > 0].prod() * (price / f)[x > 0].sum()
        total += math.log(math.factorial(m - 1) / sigma ** (m - 1) * jacobian * e[x > 0].prod() / e.sum() ** m)
    assert loglik(spec, table, TRUTH) == pytest.approx(total, rel=1e-11)


@pytest.mark.parametrize("name", MODELS)
def test_the_gradient_is_exact(name):
    objective = objective_of(MODELS[name], simulated(MODELS[name]))
    assert_gradient_is_exact(objective, point_of(objective, TRUTH))


@pytest.mark.parametrize("name", ["outside", "no outside"])
def test_the_truth_is_recovered(name):
    fit = logsum.estimate(MODELS[name], simulated(MODELS[name], 3000), starts=1).to_dict()
    assert fit["converged"]
    assert not fit["warnings"]
    for key, each in fit["parameters"].items():
        assert abs(each["value"] - TRUTH[key]) < 4 * each["se"]


@pytest.mark.parametrize("unit", [1e-4, 1e6])
def test_no_start_is_needed_in_any_unit(unit):
    spec, table = model(alpha=None), simulated(model(alpha=None), 600)
    scaled = table.assign(**{name: table[name] * unit for name in [*QUANTITIES, "budget"]})
    fit, other = (logsum.estimate(spec, each, starts=1).to_dict() for each in (table, scaled))
    assert other["converged"]
    assert not other["warnings"]
    assert other["loglik"] - other["null_loglik"] == pytest.approx(fit["loglik"] - fit["null_loglik"], abs=1e-3)


@pytest.mark.parametrize("outside", [0, None])
def test_the_quantities_maximise_utility(outside):
    generator = np.random.default_rng(3)
    utility, alpha = generator.normal(size=(4, 6)), generator.uniform(-1, 0.9, (4, 6))
    price, gamma = generator.uniform(0.5, 3, (2, 4, 6))
    shift = (np.arange(4) != outside) * 1.0
    gamma[shift == 0] = 1
    found = Demand(Consumers(utility, price, gamma, alpha, np.full(6, 5.0)), outside).quantities
    assert (found == 0).any()
    for x, u, p, g, a in zip(found.T, utility.T, price.T, gamma.T, alpha.T, strict=True):
        best = minimize(
            lambda x, u=u, g=g, a=a: -(np.exp(u) * g / a * (x / g + shift) ** a).sum(),
            1.25 / p,
            bounds=[(1e-9, None)] * 4,
            constraints={"type": "eq", "fun": lambda x, p=p: p @ x - 5},
            tol=1e-14,
        )
        assert x == pytest.approx(best.x, abs=1e-4)


def test_expected_quantities_are_those_of_plain_simulation():
    row = days(4).assign(has_job=1, p_work=1.5).iloc[[0] * 40]
    (utility, price, gamma), shift = described(next(row.itertuples())), np.array([0, 1, 1, 1])
    gamma[0], draws = 1, []
    for psi in np.exp(utility + TRUTH["sigma"] * np.random.default_rng(0).gumbel(size=(3000, 4))):

        def quantities(lam, psi=psi):
            return np.maximum(gamma * ((psi / price / lam) ** (1 / (1 - TRUTH["alpha"])) - shift), 0)

        draws.append(quantities(brentq(lambda lam: price @ quantities(lam) - row.budget.iloc[0], 1e-4, 1e4)))
    found = logsum.predict(model(), row, values_for(model()))[PREDICTED].mean().to_numpy()
    assert (np.abs(found - np.mean(draws, axis=0)) < 4 * np.std(draws, axis=0) / math.sqrt(len(draws))).all()


def test_mixed_forecasts_are_the_mean_of_samples_and_spend_the_budget():
    table = simulated(MIXED, 400)
    forecast = logsum.predict(MIXED, table, values_for(MIXED))[PREDICTED].to_numpy()
    prices = table.assign(p_home=1)[[f"p_{good}" for good in GOODS]].fillna(0).to_numpy()
    assert (forecast * prices).sum(axis=1) == pytest.approx(table.budget.to_numpy())
    assert not forecast[table.has_job == 0, 1].any()
    errors = (table[QUANTITIES] - forecast).groupby(table.person).mean()
    assert (errors.mean().abs() < 4 * errors.sem()).all()


def test_without_a_budget_the_quantities_give_it():
    table, values = simulated(model(), 20), values_for(model())
    given, implied = (logsum.predict(each, table, values)[PREDICTED] for each in (model(), model(budget=None)))
    assert implied.to_numpy() == pytest.approx(given.to_numpy())
    with pytest.raises(logsum.LogsumError, match="give `budget`"):
        logsum.predict(model(budget=None), days(20), values)


def test_cases_outside_when_need_no_values():
    table = simulated(model())
    blanked = table.assign(**{name: table[name].where(table.income > 0) for name in [*QUANTITIES, "p_shop", "budget"]})
    spec = model(when="income > 0")
    assert loglik(spec, blanked, TRUTH) == pytest.approx(loglik(model(), table[table.income > 0], TRUTH))
    objective = objective_of(spec, blanked)
    assert_gradient_is_exact(objective, point_of(objective, TRUTH))
    assert logsum.predict(spec, blanked, values_for(spec))["day.shop"].isna().equals(table.income <= 0)


@pytest.mark.parametrize(
    ("spec", "cells", "message"),
    [
        (model(), {"t_shop": -1}, r"quantity of shop \(column 't_shop'\) is negative"),
        (model(), {"t_home": 0}, r"quantity of home \(column 't_home'\) is 0"),
        (model(), {"t_work": 1, "has_job": 0}, r"'t_work'\) is above 0 although the good is unavailable"),
        (model(outside=None), dict.fromkeys(QUANTITIES, 0), r"every quantity \(columns 't_home'.*\) is 0"),
        (model(), {"p_shop": 0}, r"price of shop \(column 'p_shop'\) is not positive"),
        (model(), {"t_play": np.nan}, "'t_play' is blank"),
        (model(), {"budget": 99}, "do not add up to the budget"),
    ],
)
def test_bad_data_are_refused(spec, cells, message):
    table = simulated(spec, 20)
    table.loc[2, list(cells)] = list(cells.values())
    with pytest.raises(logsum.LogsumError, match=rf"{message}.*data row 3\)"):
        logsum.estimate(spec, table)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"gamma": {"work": 1}}, "has no `gamma`"),
        ({"gamma": {"home": 1, "not home": 1}}, "outside good 'home' has no gamma"),
        ({"alpha": {"all": 0, "home": 0.5}}, "two entries select 'home'"),
        ({"quantity": "t_home"}, "same quantity"),
    ],
)
def test_a_wrong_model_file_is_refused(changes, message):
    with pytest.raises(logsum.LogsumError, match=message):
        logsum.estimate(model(**changes), days(20))


@pytest.mark.parametrize("column", ["income", "p_shop", "budget"])
@pytest.mark.parametrize("name", ["no outside", "mixed"])
def test_marginal_effects_are_those_of_the_forecast(name, column):
    spec = MODELS[name] | {"outcomes": {"day": MODELS[name]["outcomes"]["day"] | WITH_COVARIATES}}
    table, values = days(8), values_for(spec)
    up, down = (
        logsum.predict(spec, table.assign(**{column: table[column] + step}), values)[PREDICTED].mean().to_numpy()
        for step in (1e-7, -1e-7)
    )
    found = logsum.elasticities(spec, table, values, column).tables()["outcome_elasticities"]
    assert found.marginal_effect.to_numpy() == pytest.approx((up - down) / 2e-7, abs=1e-4)


def test_a_dearer_good_leaves_the_budget_as_it_was():
    table, values = simulated(model(), 20), values_for(model())
    scenarios = {"scenarios": {"dear": {"p_shop": "2 * p_shop"}}}
    means = logsum.simulate(model(budget=None), table, values, scenarios).tables()["outcome_means"]
    expected = logsum.predict(model(), table.assign(p_shop=2 * table.p_shop), values)[PREDICTED].mean()
    assert means[means.scenario == "dear"]["mean"].to_numpy() == pytest.approx(expected.to_numpy())


def test_a_forecast_does_not_depend_on_the_other_cases():
    table, values = days(80), values_for(MIXED)
    whole, part = (logsum.predict(MIXED, table, values, filter=each)[PREDICTED] for each in ("", "income > 0"))
    assert part.to_numpy() == pytest.approx(whole.to_numpy()[table.income > 0], rel=1e-8)


@pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")
@pytest.mark.parametrize(
    ("changes", "cells", "code", "words"),
    [
        ({}, {}, "unidentified", "where prices do not vary"),
        ({"alpha": "alpha_{alt}", "sigma": None}, {}, "gamma_and_alpha", "free for work, shop and play"),
        ({"alpha": None}, {"t_shop": 0}, "never_chosen", "No case consumes shop"),
        ({"alpha": None, "utility": {"all": "b_income * income"}}, {}, "unidentified", "only differences"),
    ],
)
def test_the_usual_mistakes_are_named(changes, cells, code, words):
    table = simulated(model(price=None), 600).assign(**cells)
    warnings = logsum.estimate(model(price=None, budget=None, **changes), table, starts=1).to_dict()["warnings"]
    assert any(each["code"] == code and words in each["message"] for each in warnings)
