"""The moves that three fresh sets of draws predict are those that many refits show."""

import numpy as np
import pytest

from support.commuters import commuters, estimate, model, normal, only
from support.engine import loglik

TRIPS = commuters()
MIXED = model(
    utility={"all": "taste * time_{alt} + b_cost * cost_{alt}"},
    random={"taste": normal("sd_time", "b_time")},
    data={"panel": "person", "weight": "income"},
)


def test_the_moves_match_those_of_refits():
    specs = [model(MIXED, draws={"count": 60, "type": "pseudo", "seed": seed}) for seed in range(25)]
    results = [estimate(spec, TRIPS) for spec in specs]
    fresh, first = results[0].to_dict()["fresh_draws"], results[0].parameters
    assert fresh["logliks"] == pytest.approx([loglik(spec, TRIPS, first.value) for spec in specs[1:4]], abs=1e-8)
    # A deviation of 25 values is known to about 15%.
    assert fresh["loglik_move"] == pytest.approx(np.std([each.loglik for each in results], ddof=1), rel=0.35)
    moves = np.std([each.parameters.value for each in results], axis=0, ddof=1) / first.se
    assert fresh["parameter"] == moves.idxmax()
    assert fresh["estimate_move"] == pytest.approx(moves.max(), rel=0.35)


def test_too_few_draws_are_warned_of_and_enough_are_not():
    warning = only(estimate(model(MIXED, draws={"count": 5}), TRIPS), "few_draws")
    assert "5 draws are too few" in warning.message and "`count`" in warning.message
    assert not estimate(model(MIXED, draws={"count": 100}), TRIPS).warnings


def test_the_size_of_sampling_weights_does_not_raise_the_warning():
    assert not estimate(model(MIXED, draws={"count": 100}, data={"weight": "1000 * income"}), TRIPS).warnings


def test_the_move_with_many_draws_is_that_of_a_refit_and_the_advised_count_does():
    spec = model(MIXED, data={"weight": "1"}, draws={"count": 6, "type": "pseudo"})
    trips = commuters(6000)
    result, exact = estimate(spec, trips), estimate(model(spec, draws={"count": 1024}), trips, starts=1)
    moves = (result.parameters.value - exact.parameters.value).abs() / result.parameters.se
    fresh = result.to_dict()["fresh_draws"]
    assert moves.max() > 1.5 and fresh["many_draws_parameter"] == moves.idxmax()
    assert fresh["many_draws_move"] == pytest.approx(moves.max(), rel=0.2)
    advised = int(only(result, "few_draws").message.split("Try ")[1].split()[0].replace(",", ""))
    enough = estimate(model(spec, draws={"count": advised}), trips, starts=1)
    assert not enough.warnings and advised < 1024
