"""A fit with no finite maximum is never called converged."""

import numpy as np
import pytest
from scipy.optimize import linprog

from support.commuters import (
    GENERIC,
    LOGIT,
    MODES,
    PROBIT,
    TRANSIT,
    check,
    codes,
    commuters,
    estimate,
    model,
    normal,
    only,
)

TRIPS = commuters(600)
TRIPS["d"] = (TRIPS["mode"] == "car") & (TRIPS.index % 4 == 0)
TRIPS["solo_d"] = TRIPS.solo * (TRIPS.index % 4 == 0)
TIMES = TRIPS[[f"time_{mode}" for mode in MODES]].to_numpy()
FASTEST, SLOWEST = np.array(MODES)[TIMES.argmin(axis=1)], np.array(MODES)[TIMES.argmax(axis=1)]
SEPARATED = model(utility={"car": "b_d * d"})
MIXING = {"data": {"panel": "person"}, "draws": {"count": 32}}
TASTE = {"all": "taste * time_{alt} + b_cost * cost_{alt}"}
EQUATIONS = PROBIT["probit"]["equations"]


@pytest.mark.parametrize(
    "spec",
    [
        SEPARATED,
        model(SEPARATED, parameters={"b_d": 40}),
        model(utility={"car": "b_d * d * 1e-9"}),
        model(SEPARATED, nests=TRANSIT),
        model(SEPARATED, structure={"type": "ogev", "lambda": "lambda_a"}),
        model(SEPARATED, utility=TASTE, random={"taste": normal("sd_time", "b_time")}, **MIXING),
        model(
            SEPARATED,
            utility={"all": "b_time_{class} * time_{alt}"},
            classes={"a": "g_a", "b": 0},
            data={"panel": "person"},
        ),
        model(
            PROBIT,
            probit={"equations": EQUATIONS | {"solo": EQUATIONS["solo"] + " + b_d * solo_d"}, "correlation": "rho"},
        ),
    ],
    ids=["logit", "from a far start", "tiny unit", "nested", "ogev", "mixed", "classes", "probit"],
)
def test_everyone_with_d_picks_car(spec):
    result = estimate(spec, TRIPS)
    assert not result.converged and "not_converged" in codes(result) and "unidentified" not in codes(result)
    for warning in (only(result, "separation"), only(check(spec, TRIPS), "separation")):
        assert warning.parameters == ("b_d",) and "b_d runs off to +infinity" in warning.message
    assert result.to_dict()["parameters"]["b_d"]["se"] is None


def test_the_other_parameters_are_those_of_the_cases_that_are_left():
    result, wanted = estimate(SEPARATED, TRIPS).parameters, estimate(LOGIT, TRIPS[~TRIPS.d]).parameters
    np.testing.assert_allclose(result.loc[wanted.index, ["value", "se"]], wanted[["value", "se"]], rtol=1e-3)


def test_separation_by_a_combination_and_complete_separation():
    combined = estimate(model(utility={"car": "b_d * (1 - d)"}), TRIPS)
    assert set(only(combined, "separation").parameters) == {"asc_bus", "asc_train", "asc_walk", "b_d"}
    complete = estimate(LOGIT, TRIPS.assign(mode=FASTEST))
    assert codes(complete) == ["separation", "not_converged"] and "b_time" in complete.warnings[0].message
    assert complete.parameters.se.isna().all()


def test_a_bound_gives_a_finite_maximum():
    spec = model(SEPARATED, parameters={"b_d": {"upper": 5}})
    assert (result := estimate(spec, TRIPS)).converged and codes(result) == ["at_bound"]
    assert not check(spec, TRIPS).warnings


def test_an_alternative_that_nobody_chooses():
    trips = TRIPS[TRIPS["mode"] != "walk"]
    result = estimate(LOGIT, trips)
    assert not result.converged and codes(result) == ["never_chosen", "separation", "not_converged"]
    assert result.warnings[0].parameters == result.warnings[1].parameters == ("asc_walk",)
    assert f"walk (available in {len(trips)})" in only(check(LOGIT, trips), "never_chosen").message
    generic = estimate(model(constants=None), trips)
    assert generic.converged and codes(generic) == ["never_chosen"]
    assert not estimate(model(constants=None, available={"walk": 0}), trips).warnings


def test_nobody_chooses_the_base_or_one_of_a_full_set_of_constants():
    trips = TRIPS[TRIPS["mode"] != "car"]
    assert only(estimate(LOGIT, trips), "separation").parameters == ("asc_bus", "asc_train", "asc_walk")
    result = estimate(model(constants=None, utility={"all": GENERIC + " + asc_{alt}"}), trips)
    assert only(result, "separation").parameters == ("asc_car",)
    assert "full set of constants" in only(result, "unidentified").message


def test_an_empty_cell_of_a_probit():
    result = estimate(PROBIT, TRIPS[TRIPS.peak + TRIPS.solo < 2])
    assert "peak = 1 with solo = 1" in only(result, "never_chosen").message
    assert not result.converged and only(result, "separation").parameters == ("b_solo_peak",)


@pytest.mark.parametrize(
    ("spec", "choices", "parameter", "words"),
    [
        (model(scale="exp(g_1 * female)"), np.where(TRIPS.female, SLOWEST, TRIPS["mode"]), "g_1", "the scale"),
        (
            model(nests={"road": {"lambda": "1 / (1 + exp(g_1))", "members": ["bus", "car"]}}),
            TRIPS["mode"],
            "g_1",
            "a lambda",
        ),
        (model(utility={"all": "b_time * time_{alt} + exp(g_1) * cost_{alt}"}), TRIPS["mode"], "g_1", "the other sign"),
        (
            model(
                utility=TASTE, random={"taste": {"distribution": "lognormal", "mean": "g_1", "sd": "sd_1"}}, **MIXING
            ),
            TRIPS["mode"],
            "g_1",
            "`sign`",
        ),
        (
            model(utility={"bus, train": "liking"}, random={"liking": normal("sd_1")}, **MIXING),
            TRIPS.groupby("person")["mode"].transform("first"),
            "sd_1",
            "never change",
        ),
    ],
    ids=["scale", "lambda", "exp", "lognormal", "deviation"],
)
def test_other_ways_of_running_off(spec, choices, parameter, words):
    result = estimate(spec, TRIPS.assign(mode=choices))
    warning = only(result, "no_finite_maximum")
    assert not result.converged and parameter in warning.parameters and words in warning.message


@pytest.mark.parametrize("nests", [None, TRANSIT])
def test_verdicts_on_small_samples_agree_with_a_linear_program(nests):
    verdicts = set()
    for seed in range(30):
        random, trips = np.random.default_rng(seed), commuters(48, seed)
        trips["rare"], trips["skewed"] = random.random(48) < 0.08, random.lognormal(0, 2, 48) * 10.0 ** (seed % 9 - 4)
        terms = [(column, mode) for column in ("rare", "skewed", "female") for mode in MODES if random.random() < 0.3]
        design = np.zeros((48, 4, 5 + len(terms)))
        design[:, 1:, :3] = np.eye(3)
        design[:, :, 3], design[:, :, 4] = trips.filter(like="time_"), trips.filter(like="cost_")
        utility = dict.fromkeys(MODES, "0")
        for index, (column, mode) in enumerate(terms):
            design[:, MODES.index(mode), 5 + index] = trips[column]
            utility[mode] += f" + b_{index} * {column}"
        margins = (design[np.arange(48), trips["mode"].map(MODES.index)][:, None] - design).reshape(48 * 4, -1)
        margins /= np.abs(margins).max(axis=0) + 1e-300
        separated = linprog(-margins.sum(axis=0), -margins, np.zeros(len(margins)), bounds=(-1, 1)).fun < -1e-6
        collinear = np.linalg.matrix_rank(margins) < margins.shape[1]
        spec = model(utility=utility, nests=nests)
        result = estimate(spec, trips)
        assert result.converged != separated, seed
        assert ("unidentified" in codes(check(spec, trips))) == collinear, seed
        verdicts.add((bool(separated), bool(collinear)))
    assert len(verdicts) >= 3
