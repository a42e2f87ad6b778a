import numpy as np
import pytest
from scipy.special import expit

import logsum
from support.families import CLASSES, LOGIT, LONG_TOLL, MIXED, NESTED, NETWORK, TOLL, WIDE, as_long, codes

OUT_OF_ORDER = NETWORK.changed({"lambda_t": 1.4})
FAMILIES = WIDE | {"long": as_long(MIXED), "out of order": OUT_OF_ORDER, "no allocation": NETWORK.changed({"alpha": 0})}


@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
def test_simulated_shares_converge_to_enumerated_ones(family):
    weights = family.data.drop_duplicates("trip")["weight"]
    for count in (15, 1500):
        result = logsum.simulate(*family, LONG_TOLL if "cost" in family.data else TOLL, monte_carlo=count, seed=1)
        errors = np.sqrt(result.shares * (1 - result.shares) * (weights**2).sum() / count) / weights.sum()
        gaps = (result.by(measure="simulated") - result.shares).abs()
        assert (gaps < 4 * errors).all(axis=None) and (gaps > 0).all(axis=None)
    simulated, moves = result.by(measure="simulated"), result.moves("toll")
    np.testing.assert_allclose([moves.sum(axis=1), moves.sum(axis=0)], simulated)
    assert ("not_random_utility" in codes(result)) == (family is OUT_OF_ORDER)


@pytest.mark.parametrize("family", [LOGIT, NESTED, NETWORK, MIXED, CLASSES])
def test_a_fare_rise_moves_nobody_but_those_who_paid_it(family):
    result = logsum.simulate(*family, {"scenarios": {"fare": {"cost_bus": "cost_bus + 2"}}}, monte_carlo=50)
    moved = result.tables()["moves"].query("`from` != to")
    assert set(moved["from"]) == {"bus"} and set(moved["to"]) == {"car", "train", "bike"}


def test_the_movers_between_two_alternatives_are_the_difference_of_their_probabilities():
    model = {"alternatives": ["a", "b"], "parameters": ["k"], "utility": {"a": "k * x"}}
    data, scenarios = LOGIT.data.assign(x=1.0), {"scenarios": {"less": {"x": "-0.5"}}}
    moves = logsum.simulate(model, data, {"k": 1}, scenarios, monte_carlo=2000).moves("less")
    np.testing.assert_allclose(moves, [[expit(-0.5), expit(1) - expit(-0.5)], [0, expit(-1)]], atol=0.004)


def test_a_person_keeps_one_draw():
    family = MIXED.changed({"sd_transit": 1e6})
    result = logsum.simulate(*family, segments="person", monte_carlo=1).by(None, "person", "simulated")
    assert set((result["bus"] + result["train"]).round(9)) == {0, 1}


def test_choices_depend_on_the_seed_and_the_ids_alone():
    family = as_long(MIXED)

    def moves(data, seed):
        return logsum.simulate(*family.on(data), LONG_TOLL, monte_carlo=4, seed=seed).moves("toll")

    np.testing.assert_allclose(moves(family.data.sample(frac=1, random_state=0), 3), moves(family.data, 3))
    assert not np.allclose(moves(family.data, 3), moves(family.data, 4))
