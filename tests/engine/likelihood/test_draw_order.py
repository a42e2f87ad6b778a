"""A term's draws follow its name, and a fit keeps the draws that it was made with."""

import pandas as pd
import pytest

import logsum
from support.commuters import codes, commuters, estimate, model, normal, only, quietly

TRIPS = commuters()


def mixed(time="haste", cost="thrift", reverse=False, **keys):
    terms = [(time, normal("sd_time", "b_time")), (cost, normal("sd_cost", "b_cost"))]
    utility = {"all": f"{time} * time_{{alt}} + {cost} * cost_{{alt}}"}
    random = dict(terms[:: -1 if reverse else 1])
    return model(utility=utility, random=random, data={"panel": "person"}, **{"draws": {"count": 32}} | keys)


@pytest.mark.parametrize("kind", ["sobol", "halton", "mlhs", "pseudo"])
def test_the_order_of_terms_changes_nothing(kind):
    first, second = (estimate(mixed(reverse=each, draws={"count": 32, "type": kind}), TRIPS) for each in (False, True))
    assert first.loglik == pytest.approx(second.loglik, abs=1e-6)


def test_a_fit_from_the_first_release_keeps_its_draws_by_position():
    # The names are in the file's order here, as they are not in the model that the record is then made to hold.
    fit, spec = estimate(mixed("a", "b"), TRIPS, starts=1), mixed("z", "y")
    stored = fit.to_dict() | {"model": estimate(spec, TRIPS, starts=1).to_dict()["model"]}
    stored["draws"] = {key: value for key, value in stored["draws"].items() if key != "order"}
    wanted = quietly(logsum.predict, mixed("a", "b"), TRIPS, fit)
    pd.testing.assert_frame_equal(quietly(logsum.predict, spec, TRIPS, stored), wanted)
    assert not quietly(logsum.predict, spec, TRIPS, fit.parameters.value).equals(wanted)
    replicates = (quietly(logsum.bootstrap, each, TRIPS, 3).replicates for each in (stored, fit))
    pd.testing.assert_frame_equal(*replicates)
    targets = {"car": 0.3, "bus": 0.2, "train": 0.3, "walk": 0.2}
    calibrated = quietly(logsum.calibrate, spec, TRIPS, stored, targets)
    shares = quietly(logsum.predict, spec, TRIPS, calibrated)[list(targets)].mean()
    assert shares.to_dict() == pytest.approx(targets, abs=1e-7)


def test_a_comparison_says_when_the_draws_could_turn_it():
    draws, plain = {"count": 8, "type": "pseudo"}, {"all": "haste * time_{alt} + b_cost * cost_{alt}"}
    small = model(mixed(draws=draws), utility=plain, random={"haste": normal("sd_time", "b_time")})
    held = mixed(cost="a", draws=draws, parameters={"sd_cost": {"fixed": True}})
    small, held, large = (estimate(each, TRIPS) for each in (small, held, mixed(cost="a", draws=draws)))
    assert "within the noise" in only(quietly(logsum.compare, small, large), "draw_noise").message
    assert "draw_noise" not in codes(quietly(logsum.compare, held, large))
    assert "draw_noise" not in codes(
        quietly(
            logsum.compare,
            estimate(model(data={"panel": "person"}), commuters(6000)),
            estimate(mixed(draws={"count": 128}), commuters(6000)),
        )
    )
