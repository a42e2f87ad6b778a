"""Verdicts on latent variables, thresholds and small tables of counts, and starts that need care."""

import numpy as np
import pandas as pd
import pytest

import logsum
from examples.outcomes.sample import FOLDER, MODES, travellers, trips, truth
from support.commuters import quietly
from support.engine import objective_of

LEVELS = [0, 1, 2, 3]
ATTITUDE = {"z": {"distribution": "normal", "sd": 1}}


def answers(error=0.7, size=500):
    """`first` measures the attitude with this error, and `split` has two classes and no attitude."""
    random = np.random.default_rng(0)
    z, x, *noise = random.normal(size=(6, size))
    table = pd.DataFrame({"x": x, "first": z + error * noise[0], "second": z + 0.7 * noise[1]})
    table = table.assign(third=noise[2] - 0.8 * z, split=noise[3] + 4 * (random.random(size) < 0.4))
    return table.assign(level=np.digitize(x + random.logistic(size=size), [-1, 0, 1]))


def indicators(*names, **others):
    outcomes = {
        f"of_{each}": {"type": "normal", "value": each, "mean": f"c_{each} + l_{each} * z", "sd": f"s_{each}"}
        for each in names
    }
    return {"parameters": ["c_*", "l_*", "s_*"], "random": ATTITUDE, "outcomes": outcomes | others}


def named(result, code):
    return [set(each.parameters) for each in result.warnings if each.code == code]


@pytest.mark.parametrize(
    ("mean", "additions"),
    [
        ("c_{class}", {"classes": {"a": 0, "b": "c_0"}}),
        ("c_0 + u", {"random": ATTITUDE | {"u": {"distribution": "lognormal", "mean": "c_u", "sd": "s_u"}}}),
    ],
)
@pytest.mark.parametrize("names", [("first", "second"), ("first", "second", "third")])
def test_two_indicators_are_too_few_beside_classes_and_other_terms(mean, additions, names):
    split = {"type": "normal", "value": "split", "mean": mean, "sd": "s_split"}
    found = named(quietly(logsum.check, indicators(*names, of_split=split) | additions, answers()), "unidentified")
    assert found == [{"l_first", "l_second", "s_first", "s_second"}] * (len(names) == 2)


@pytest.mark.parametrize(
    ("thresholds", "levels", "expected"),
    [
        (["t_1", "t_2", "t_3", "t_4"], [0, 1, 9, 2, 3], {"t_2", "t_3"}),
        (["t_1", "t_2", "t_3", "t_3 + exp(t_4)"], [*LEVELS, 9], {"t_4"}),
        (["-t_1 - t_2", "-t_1", "t_1", "t_1 + t_2"], [0, 1, 9, 2, 3], {"t_1", "t_2"}),
        (["-t_1 - t_2", "-t_1", "t_1", "t_1 + t_2"], [*LEVELS, 9], None),
    ],
)
def test_an_empty_level_is_named_unless_others_settle_its_thresholds(thresholds, levels, expected):
    outcome = {"type": "ordered", "value": "level", "levels": levels, "index": "t_x * x", "thresholds": thresholds}
    checked = quietly(logsum.check, {"parameters": ["t_*"], "outcomes": {"answer": outcome}}, answers())
    assert named(checked, "empty_level") == ([expected] if expected else [])


def test_one_row_of_counts_gives_the_log_odds_and_their_errors():
    written = {"alternatives": ["a", "b", "c"], "data": {"counts": "n_{alt}"}, "constants": "a"}
    row = pd.DataFrame({"n_a": [500], "n_b": [200], "n_c": [100], "x": [1]})
    fit = quietly(logsum.estimate, written, row)
    np.testing.assert_allclose(fit.parameters.value, np.log([0.4, 0.2]), atol=1e-6)
    np.testing.assert_allclose(fit.parameters.se, np.sqrt(1 / 500 + 1 / np.array([200, 100])), rtol=1e-3)
    assert [each.code for each in fit.warnings] == ["few_clusters"]
    with pytest.raises(logsum.ModelError, match="3 parameters"):
        logsum.estimate(written | {"parameters": ["b_x"], "utility": {"b": "b_x * x"}}, row)


@pytest.mark.parametrize("sign", ["+", "-"])
def test_one_start_finds_the_sign_of_a_loading_beside_a_free_deviation(sign):
    """With the wrong sign the deviation runs to 0 and the loading to infinity, far below the optimum."""
    text = (FOLDER / "departure.yaml").read_text().replace("+ h_liking", f"{sign} h_liking")
    fit = quietly(logsum.estimate, text, trips("departure", 800), starts=1)
    found, expected = fit.parameters.loc[["sd_liking", "h_liking"]], pd.Series(truth("departure"))
    expected["h_liking"] *= float(f"{sign}1")
    assert ((found.value - expected[found.index]).abs() < 3.5 * found.se).all()


def test_one_start_crosses_to_a_negative_scale_of_a_further_choice():
    """The two surveys disagree on the sign, and the larger one draws the shared coefficient its own way at first."""

    def choice(when, **keys):
        utility = {"all": "b_cost * cost_{alt}"}
        return {
            "type": "choice",
            "choice": "mode",
            "alternatives": list(MODES),
            "utility": utility,
            "when": when,
        } | keys

    written = {
        "parameters": ["b_cost", "mu"],
        "outcomes": {"rp": choice("not stated"), "sp": choice("stated", scale="mu")},
    }
    data = logsum.sample(written, travellers(1200, 0), {"b_cost": 0.4, "mu": -2})
    fit = quietly(logsum.estimate, written, data, starts=1)
    assert fit.converged
    assert fit.parameters.value.to_dict() == pytest.approx({"b_cost": 0.4, "mu": -2}, rel=0.35)


def test_a_long_ranking_has_only_the_stages_that_the_data_reach():
    random, names = np.random.default_rng(0), [f"zone{each}" for each in range(12)]
    table = pd.DataFrame({"trip": np.repeat(range(100), 12), "zone": names * 100, "time": random.random(1200)})
    written = {"alternatives": names, "data": {"case": "trip", "alternative": "zone", "rank": "rank"}}
    written |= {"parameters": ["b_time"], "utility": {"all": "b_time * time"}}
    stated = written | {"stage_scales": [1, 1, 1]}
    data = logsum.sample(stated, table, {"b_time": -2})
    (partition,) = objective_of(written, data).partitions.map(lambda each: each)
    assert len(partition.sample.runner.compiled.program.factors) == 3
    fits = [logsum.estimate(each, data).to_dict() for each in (written, stated, written | {"stage_scales": [1] * 11})]
    assert fits[0]["sample_fingerprint"] == fits[1]["sample_fingerprint"] == fits[2]["sample_fingerprint"]
    for key in ("loglik", "null_loglik"):
        assert [each[key] for each in fits] == pytest.approx([fits[0][key]] * 3)
