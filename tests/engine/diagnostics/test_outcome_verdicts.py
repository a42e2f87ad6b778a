"""The usual mistakes in models with several outcomes are named, and sound models get no warning."""

import pytest

import logsum
from logsum_engine.diagnostics.before_fit import sample_notices
from logsum_engine.diagnostics.latent import check_latent_variables
from logsum_engine.estimation.first_point import first_point
from logsum_engine.likelihood.objective import Objective
from logsum_engine.likelihood.partition import TableSource
from support.commuters import GENERIC, MODES, check, codes, estimate, model, normal, only
from support.engine import model_of
from support.resampling import BucketSource
from support.respondents import PARAMETERS, alone, continuous, latent, measures, ordered, questions, respondents

CUTS = ("answer_cut_1", "answer_cut_2", "answer_cut_3")
TWO_FACTORS = {
    f"y{each}": continuous(f"l_{each} * attitude + l_other_{each} * other", 0.7, f"y{each}", per="person")
    for each in range(3)
}


@pytest.mark.parametrize(
    ("spec", "words", "name"),
    [
        (alone(ordered("b_0 + b_x * x")), "a constant in the index", "b_0"),
        (alone(ordered("b_f * female + b_m * (1 - female)")), "thresholds act as a constant", "b_m"),
        (alone(None, outcomes={"a": ordered(when="x > 100"), "b": continuous("b_0")}), "counts in no case", "b_x"),
        (latent(questions(), sd="s_attitude"), "'attitude' has no scale", "s_attitude"),
        (latent(questions(), mean="g_0"), "no origin", "g_0"),
        (latent(measures(2), mean=0), "too few indicators", "s_1"),
        (latent({"answer": ordered("b_x * x + attitude")}, 0, "s_a", data={}), "own error", "s_a"),
        (latent(TWO_FACTORS, random={"attitude": normal(1), "other": normal(1)}), "from each other", "l_other_0"),
    ],
)
def test_what_is_not_identified_is_named(spec, words, name):
    notice = only(estimate(spec, respondents(), starts=1), "unidentified")
    assert words in notice.message and name in notice.parameters


@pytest.mark.parametrize(
    "spec",
    [
        latent(questions()),
        latent(measures(), mean=0),
        latent({"answer": ordered("b_x * x + l_q * attitude")} | questions()),
        alone(ordered(), data={"weight": "income", "cluster": "person", "weight_type": "frequency"}),
        model(parameters=PARAMETERS, outcomes={"hour": continuous(value="hour * 1e30")}),  # a tiny density
    ],
)
def test_a_sound_model_gets_no_warning(spec):
    assert not codes(check(spec, respondents()))
    assert set(codes(estimate(spec, respondents(), starts=1))) <= {"few_draws"}


def test_a_covariate_of_the_latent_variable_stands_in_for_a_third_indicator():
    assert codes(check(latent(measures(2), mean=0), respondents())) == ["unidentified"]
    assert not codes(check(latent(measures(2)), respondents()))


@pytest.mark.parametrize(("levels", "named"), [([0, 1, 2, 3, 7], ("answer_cut_4",)), ([0, 7, 1, 2, 3], CUTS[:2])])
def test_an_empty_level_is_named(levels, named):
    for call in (check, estimate):
        notice = only(call(alone(ordered(levels=levels)), respondents()), "empty_level")
        assert "level 7" in notice.message and notice.parameters == named


def test_a_dummy_that_separates_the_levels_is_named():
    spec, table = alone(ordered("b_x * x + b_d * d")), respondents().eval("d = (level == 3) * female")
    result = estimate(spec, table)
    assert not result.converged
    assert only(result, "separation").parameters == only(check(spec, table), "separation").parameters == ("b_d",)


def test_a_dummy_that_another_outcome_holds_back_does_not_separate():
    spec = model(parameters=PARAMETERS, utility={"bus": "b_d * d"}, outcomes={"answer": ordered("b_d * d")})
    assert not codes(check(spec, respondents().eval("d = (level == 3) * female")))


def test_a_deviation_that_runs_to_zero_is_the_only_cause_named():
    result = estimate(alone(continuous()), respondents(60).eval("hour = 8 + x"), starts=1)
    assert codes(result) == ["vanishing_deviation", "not_converged"]


def test_thresholds_that_cross_in_some_cases_are_named():
    table = respondents().eval("odd = (level == 3) * female")
    spec = alone(ordered(thresholds=[-1, "0 - 2 * odd", 1.5]))
    assert "threshold 2 in the outcome 'answer'" in only(estimate(spec, table), "thresholds_cross").message.lower()


def test_a_level_that_the_model_rules_out_is_named():
    table = respondents(3000)
    table.loc[9, ["level", "x"]] = 0, 100
    assert "(answer.0) in 1 case (data row 10)" in only(estimate(alone(ordered()), table), "impossible_choice").message


def test_each_outcome_s_values_count_against_the_parameters():
    table = respondents(12)
    with pytest.raises(logsum.InputError, match="only 6 observed outcomes"):
        check(latent(questions()), table)
    several = {name: continuous(f"b_{name}", f"s_{name}", name) for name in ("hour", "x", "cost_car")}
    assert estimate(alone(None, outcomes=several), table.head(5)).converged


def test_partitions_change_no_value_and_no_verdict():
    table = respondents(300)
    spec = latent(measures(2) | {"answer": ordered(levels=[0, 7, 1, 2, 3])}, mean=0)
    whole, parts = (
        Objective(bound := model_of(spec, table.columns), each.split(bound))
        for each in (TableSource(table), BucketSource(table, "person"))
    )
    point = first_point(whole)
    assert first_point(parts) == pytest.approx(point)
    assert parts.at(point)[0] == pytest.approx(whole.at(point)[0], rel=1e-12)
    for verdicts in (sample_notices, lambda objective: check_latent_variables(objective, set())):
        assert verdicts(parts) == verdicts(whole) != []


def test_a_text_need_appear_in_only_one_alternative_s_column():
    table = respondents(60).assign(brand_car="plain", brand_bus="plain", brand_train="plain")
    table["brand_walk"] = table.female.map({0: "plain", 1: "green"})
    for text, expected in (("green", 0), ("geen", 4)):
        spec = model(utility={"all": f'b_brand * (brand_{{alt}} == "{text}")'})
        assert codes(check(spec, table)).count("unmatched_text") == expected


def further_choice(utility=GENERIC, **keys):
    choice = {
        "type": "choice",
        "choice": "mode",
        "alternatives": MODES,
        "constants": "car",
        "utility": {"all": utility},
    }
    return alone(choice | keys)


@pytest.mark.parametrize(
    ("spec", "code", "words"),
    [
        (further_choice(GENERIC + " + b_income * income"), "unidentified", "so it cancels"),
        (further_choice(GENERIC + " + b_{alt} * income"), "unidentified", "in every alternative"),
        (further_choice(scale="s_all"), "unidentified", "the scale trades off"),
        (further_choice(nests={"n": {"lambda": "l_n", "members": ["bus"]}}), "unidentified", "has one member"),
        (further_choice(nests={"n": {"lambda": 1.5, "members": ["bus", "car"]}}), "lambda_range", "outcome 'answer'"),
        (further_choice(GENERIC + ' + b_d * (mode == "bus") * ("{alt}" == "bus")'), "separation", "b_d runs off"),
        (further_choice(GENERIC + ' - 999 * (x > 2) * ("{alt}" == "bus")'), "impossible_choice", "(answer.bus)"),
    ],
)
def test_a_further_choice_gets_the_verdicts_of_a_top_level_one(spec, code, words):
    assert words in only(estimate(spec, respondents(), starts=1), code).message
