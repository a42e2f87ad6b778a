"""The jobs on rankings and counts, and on one model that has an outcome of every kind."""

import numpy as np
import pytest
import yaml

import logsum
from examples.outcomes.sample import MODES, travellers
from logsum_engine.loading.binding import bind, bind_for_prediction
from logsum_engine.loading.differences import differences
from logsum_engine.loading.loader import load_spec
from support.attitudes import HYBRID, HYBRID_TRUTH
from support.commuters import LOGIT, estimate, model, quietly

DAY = {
    "type": "mdcev",
    "alternatives": ["home", "fun"],
    "outside": "home",
    "quantity": "hours_{alt}",
    "budget": 24,
    "price": {"fun": "cost_bus"},
    "utility": {"fun": "d_fun + 0.5 * attitude"},
    "gamma": 1,
    "when": "age < 6",
}
COMMUTE = {
    "type": "probit",
    "equations": {"peak": "d_peak - cost_bus / 4", "toll": {"index": "d_toll - cost_car / 4", "when": "peak"}},
    "correlation": 0.3,
}
STATED = {
    "type": "choice",
    "choice": "answer",
    "alternatives": ["car", "bus"],
    "utility": {"all": "b_cost * cost_{alt}"},
    "when": "stated",
}
EVERY = model(
    HYBRID,
    outcomes=HYBRID["outcomes"] | {"day": DAY, "commute": COMMUTE, "answer": STATED},
    parameters=HYBRID["parameters"] | {"d_*": {}},
)
COLUMNS = [*travellers(4, 0), "mode", "hour", "rating", "hours_home", "hours_fun", "peak", "toll", "answer"]
RANKING = {"choice": None, "ranking": ["first", "second"]}
COUNTS = {"choice": None, "counts": "n_{alt}"}
TRUTH = HYBRID_TRUTH | {"d_fun": -2.0, "d_peak": 1.0, "d_toll": 0.5}
TASTES = {name: TRUTH[name] for name in ("asc_bus", "asc_train", "asc_walk", "b_time", "b_cost")}


def observing(base, **data):
    return base | {"data": {key: each for key, each in (base["data"] | data).items() if each is not None}}


def drawn(written, values):
    """Some cases have no trip to count."""
    totals = {f"n_{mode}": 0 for mode in MODES} | {"n_car": np.arange(400) % 5}
    return logsum.sample(written, travellers(400, 0).assign(**totals), values, seed=1)


def test_a_model_of_every_kind_has_the_slopes_of_its_scenarios_and_predicts_its_own_sample():
    every = observing(EVERY, **RANKING)
    data = drawn(every, TRUTH)
    moved = logsum.simulate(every, data, TRUTH, {"scenarios": {"unit": {"cost_bus": "cost_bus + 1e-6"}}})
    slopes = logsum.elasticities(every, data, TRUTH, "cost_bus").outcome_matrix("marginal_effect").iloc[0]
    np.testing.assert_allclose(slopes, moved.means(measure="change").iloc[1] * 1e6, atol=1e-4)
    assert (slopes[["day.fun", "commute.p11", "answer.bus"]] < -0.01).all()
    means = logsum.score(every, data, TRUTH).tables()["outcome_means"].set_index("outcome")
    np.testing.assert_allclose(means.predicted, moved.means().iloc[0])
    assert (means.z.drop(means.filter(like="commute", axis=0).index).abs() < 3.5).all()


def test_slopes_follow_a_column_through_the_shares_of_classes():
    late = '("{class}" == "late")'
    outcomes = {
        "hour": {"type": "normal", "value": "hour", "mean": f"8 + 2 * {late} + age / 10", "sd": 1},
        "rating": {"type": "ordered", "value": "rating", "levels": [1, 2], "index": late, "thresholds": [0]},
        "day": DAY | {"utility": {"fun": f"{late} - 2"}, "when": 1},
        "commute": COMMUTE | {"equations": {"peak": late, "toll": "d_toll"}},
    }
    written = {"parameters": ["d_toll"], "classes": {"early": 0, "late": "age - 4"}, "outcomes": outcomes}
    data, values = travellers(40, 0), {"d_toll": 0.5}
    moved = logsum.simulate(written, data, values, {"scenarios": {"unit": {"age": "age + 1e-6"}}})
    slopes = logsum.elasticities(written, data, values, "age").outcome_matrix("marginal_effect").iloc[0]
    np.testing.assert_allclose(slopes, moved.means(measure="change").iloc[1] * 1e6, atol=1e-5)


@pytest.mark.parametrize("response", [RANKING, COUNTS])
def test_a_parametric_bootstrap_redraws_every_stage_of_every_copy(response):
    written = observing(LOGIT, **response, weight="1.5 + female", weight_type="frequency")
    data = drawn(written, TASTES)
    table = quietly(logsum.bootstrap, estimate(written, data), data, 60, parametric=True).parameters
    np.testing.assert_allclose(table.bootstrap_se, table.se, rtol=0.3)


@pytest.mark.parametrize("response", [RANKING, COUNTS])
def test_scores_and_folds_have_the_likelihood_and_null_of_the_fit(response):
    written = observing(LOGIT, **response)
    data = drawn(written, TASTES)
    fit = estimate(written, data)
    scored, folds = logsum.score(written, data, fit, segments="female"), logsum.cross_validate(written, data, folds=3)
    assert scored.segments[["loglik", "null_loglik"]].sum().tolist() == pytest.approx([fit.loglik, fit.null_loglik])
    assert folds.statistics["null_loglik"] == pytest.approx(fit.null_loglik)
    counts = data.filter(like="n_")
    shares = (data["first"] == "bus") if response is RANKING else counts.n_bus / counts.sum(axis=1)
    assert [scored.shares.observed["bus"], folds.shares.observed["bus"]] == pytest.approx([shares.mean()] * 2)
    assert (scored.shares.z.abs() < 3).all()
    assert 0.4 < scored.statistics["hit_rate"] < 0.7


@pytest.mark.parametrize(
    ("name", "edit"),
    [
        ("day", {}),
        ("day", {"gamma": 2}),
        ("day", {"price": 1}),
        ("commute", {"correlation": 0.2}),
        ("commute", {"equations": COMMUTE["equations"] | {"toll": {"index": "d_toll - cost_car", "when": "peak"}}}),
        ("answer", {"scale": 2}),
        ("answer", {"available": {"bus": "distance > 0"}}),
    ],
)
@pytest.mark.parametrize("binding", [bind, bind_for_prediction])
def test_an_edit_of_any_kind_of_outcome_is_seen(name, edit, binding):
    outcomes = EVERY["outcomes"] | {name: EVERY["outcomes"][name] | edit}
    edited = binding(load_spec(yaml.safe_dump(EVERY | {"outcomes": outcomes}, sort_keys=False)), COLUMNS)
    found = differences(edited, "# the fit's\n" + yaml.safe_dump(EVERY, sort_keys=False))
    assert bool(found) == bool(edit)
    assert all(f"'{name}'" in each for each in found)
