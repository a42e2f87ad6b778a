"""A probit whose second equation has covariates only in the cases that are selected."""

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.stats import norm

import logsum
from examples.outcomes.sample import travellers
from logsum_engine.loading.binding import bind, bind_for_prediction
from logsum_engine.loading.differences import differences
from logsum_engine.loading.loader import load_spec
from logsum_engine.outcomes.dependence import outcomes_read
from support.commuters import quietly

TRUTH = {"p_0": 1.0, "p_cost": -0.5, "d_0": 0.8, "d_price": -0.5, "d_card": 0.6, "rho": 0.4}
HOUR = {"type": "normal", "value": "hour", "mean": "8 - distance", "sd": 1}
both_places = pytest.mark.parametrize("named", [False, True])


def model(named, when="peak", **outcomes):
    second = {"index": 'd_0 + d_price * price + d_card * (ticket == "card")', "when": when}
    probit = {"equations": {"peak": "p_0 + p_cost * cost_bus", "toll": second}, "correlation": "rho"}
    outcomes = {"hour": HOUR} | outcomes | ({"commute": probit | {"type": "probit"}} if named else {})
    return {"parameters": list(TRUTH), "outcomes": outcomes} | ({} if named else {"probit": probit})


def surveys(written, size=300):
    """With all covariates, and with those of the selected alone."""
    table = travellers(size, 0)
    table = table.assign(price=table.cost_car, ticket=np.where(table.female, "card", "cash"))
    whole = logsum.sample(written, table, TRUTH, seed=1)
    return whole, whole.assign(price=whole.price.where(whole.peak == 1), ticket=whole.ticket.where(whole.peak == 1))


@both_places
def test_a_prediction_gives_all_that_the_covariates_allow(named):
    written, prefix = model(named), "commute." * named
    whole, blanked = surveys(written)
    with pytest.warns(logsum.LogsumWarning, match="unseen_covariates"):
        predicted = logsum.predict(written, blanked, TRUTH)
    np.testing.assert_allclose(predicted.pop(f"{prefix}p1"), norm.cdf(1 - 0.5 * whole.cost_bus))
    expected = logsum.predict(written, whole, TRUTH)
    expected.loc[whole.peak == 0, expected.columns.str.startswith(f"{prefix}p")] = np.nan
    pd.testing.assert_frame_equal(predicted, expected)


@both_places
def test_a_sample_borrows_covariates_whole_and_can_be_estimated(named):
    written = model(named)
    blanked = surveys(written, 3000)[1]
    with pytest.warns(logsum.LogsumWarning, match="unseen_covariates"):
        drawn = logsum.sample(written, blanked, TRUTH, seed=2)
    known = blanked[["price", "ticket"]].dropna()
    pd.testing.assert_frame_equal(drawn.loc[known.index, list(known)], known, check_dtype=False)
    assert set(zip(drawn.price, drawn.ticket, strict=True)) == set(zip(known.price, known.ticket, strict=True))
    table = logsum.estimate(written, drawn, starts=1).parameters
    assert ((table.value - pd.Series(TRUTH)).abs() < 3.5 * table.se).all()


def test_a_parametric_bootstrap_keeps_the_information_of_the_second_equation():
    """Leaving out the cases without covariates would make those errors 1.4 times as large."""
    written = model(named=True)
    blanked = surveys(written, 1000)[1]
    result = quietly(logsum.bootstrap, logsum.estimate(written, blanked, starts=1), blanked, 100, parametric=True)
    assert "bootstrap_borrows_covariates" in [each.code for each in result.warnings]
    slopes = result.parameters.loc[["p_cost", "d_price", "d_card"]]
    np.testing.assert_allclose(slopes.bootstrap_se, slopes.se, rtol=0.22)


@both_places
def test_a_score_has_the_shares_that_every_case_shows(named):
    written = model(named)
    whole, blanked = surveys(written)
    expected = [np.nan, np.nan, (whole.toll == 0).mean(), (whole.toll == 1).mean()]
    for data in (whole, blanked):
        score = logsum.score(written, data, TRUTH)
        means = score.tables()["outcome_means"].set_index("outcome")
        np.testing.assert_allclose((means.iloc[1:] if named else score.shares).observed, expected)
        assert means.predicted["hour"] == pytest.approx(8 - whole.distance.mean())


@both_places
@pytest.mark.parametrize("binding", [bind, bind_for_prediction])
def test_an_edit_of_the_selection_is_seen(named, binding):
    bound = binding(load_spec(yaml.safe_dump(model(named), sort_keys=False)), list(surveys(model(named), 8)[0]))
    edits = [yaml.safe_dump(model(named, when), sort_keys=False) for when in ("(peak)", "not peak")]
    assert [bool(differences(bound, each)) for each in edits] == [False, True]


@both_places
@pytest.mark.parametrize(
    ("when", "other", "expected"),
    [
        ("weekend", {"mean": "weekend"}, []),
        ("peak", {"mean": "toll"}, ["toll"]),
        ("hour < 9", {}, ["hour"]),
        ("peak", {"value": "cost_car / cost_bus"}, []),
        ("peak", {"value": "price / cost_bus"}, ["price", "cost_bus"]),
        ("peak", {"value": "price / age", "mean": "age"}, ["price"]),
    ],
)
def test_one_outcome_reads_another_only_through_what_that_explains(named, when, other, expected):
    spec = load_spec(yaml.safe_dump(model(named, when, other=HOUR | {"value": "income"} | other), sort_keys=False))
    assert outcomes_read(bind(spec, list(surveys(model(named), 8)[0]))) == expected
