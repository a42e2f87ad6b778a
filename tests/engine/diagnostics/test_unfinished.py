"""Fits that end anywhere but at a maximum."""

import numpy as np
import pytest

from logsum_engine.estimation import fit
from support.commuters import LOGIT, codes, commuters, estimate, model, only

# The slope is 0 at the start of 0, which is the lowest point along b_root.
SADDLE = model(utility={"all": "b_time * time_{alt} - b_root ** 2 * cost_{alt}"}, parameters={"b_root": 0})


def test_the_search_leaves_a_saddle():
    result = estimate(SADDLE, commuters())
    assert not result.warnings and result.loglik == pytest.approx(estimate(LOGIT, commuters()).loglik)


def test_a_search_that_is_left_on_a_saddle_says_so(monkeypatch):
    monkeypatch.setattr(fit, "higher_point", lambda *_: None)
    result = estimate(SADDLE, commuters(), starts=1)
    assert not result.converged and codes(result) == ["saddle_point", "not_converged"]
    assert "b_root" in only(result, "saddle_point").parameters
    assert result.parameters.se.isna().all()


def test_a_search_that_is_cut_short_names_what_still_moves(monkeypatch):
    optimise = fit.optimise
    monkeypatch.setattr(fit, "optimise", lambda *given, **options: optimise(*given, **options | {"most_iterations": 0}))
    result = estimate(LOGIT, commuters())
    assert not result.converged and codes(result) == ["not_converged"]
    assert "b_time" in result.warnings[0].parameters and "still rises" in result.warnings[0].message


def test_a_computed_lambda_that_vanishes():
    trips = commuters(300)
    faster = np.where(trips.time_bus < trips.time_train, "bus", "train")
    trips["mode"] = trips["mode"].mask(trips["mode"].isin(["bus", "train"]), faster)
    nests = {"transit": {"lambda": "1 / (1 + exp(g_1))", "members": ["bus", "train"]}}
    result = estimate(model(nests=nests, constants=None, utility={"all": "b_time * time_{alt}"}), trips)
    assert not result.converged and only(result, "lambda_near_zero").parameters == ("g_1",)
