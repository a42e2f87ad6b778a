import numpy as np
import pandas as pd
import pytest

import logsum
from support.engine import loglik
from support.families import LOGIT, MODES, WIDE, as_long, codes, long_form, trips

pytestmark = pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")

PLAIN = LOGIT.model | {"data": {"choice": "mode"}, "parameters": ["b_*"]}


@pytest.mark.parametrize("name", WIDE)
def test_figures_are_those_of_the_likelihood_and_of_predict(name):
    model, table, values = WIDE[name]
    score, p = logsum.score(model, table, values, segments="purpose"), logsum.predict(model, table, values).iloc[:, 1:]
    chosen = (table["peak"] * 2 + table["solo"] if name == "probit" else table["mode"].map(MODES.index)).to_numpy()
    weights, p = table["weight"].to_numpy(), p.to_numpy()
    assert score.loglik == pytest.approx(loglik(model, table, values))
    assert score.statistics["hit_rate"] == pytest.approx(np.average(p.argmax(axis=1) == chosen, weights=weights))
    for purpose, shares in score.by(segment="purpose").groupby("group"):
        inside = weights * (table["purpose"] == purpose).to_numpy()
        np.testing.assert_allclose(shares["predicted"], np.average(p, 0, inside))
        np.testing.assert_allclose(shares["observed"], np.bincount(chosen, inside, 4) / inside.sum())
        per_case = np.average(np.log(p[np.arange(len(p)), chosen]), weights=inside)
        assert score.segments.loc[("purpose", purpose), "loglik_per_case"] == pytest.approx(per_case)


def test_a_fit_scores_its_own_sample_as_it_fitted_it_and_a_filter_picks_the_hold_out():
    table = logsum.sample(PLAIN, trips(600), LOGIT.values)
    model = PLAIN | {"data": {"choice": "mode", "filter": "person < 100"}}
    fit = logsum.estimate(model, table)
    own, held_out = logsum.score(model, table, fit), logsum.score(model, table, fit, filter="person >= 100")
    assert own.statistics[["loglik", "rho_squared"]].tolist() == pytest.approx(
        fit.statistics[["loglik", "rho_squared"]].tolist()
    )
    np.testing.assert_allclose(own.shares["difference"], 0, atol=1e-7)
    assert held_out.loglik == pytest.approx(loglik(PLAIN, table[table.person >= 100], fit.parameters["value"]))
    assert not own.warnings and not held_out.warnings


def test_an_unseen_category_and_an_edited_model_are_reported():
    model = PLAIN | {"utility": PLAIN["utility"] | {"bus": 'b_shop * (purpose == "shop")'}}
    table = logsum.sample(model, trips(600), LOGIT.values | {"b_shop": 0.5})
    fit = logsum.estimate(model, table)
    assert codes(logsum.score(model, table.replace({"purpose": {"work": "leisure"}}), fit)) == ["unseen_category"]
    edited = model | {"utility": model["utility"] | {"bus": 'b_shop * (purpose == "work")'}}
    assert "model_changed" in codes(logsum.score(edited, table, fit))


def test_long_data_score_as_wide():
    wide, long = (logsum.score(*each, segments=["female", "income > 3"]) for each in (LOGIT, as_long(LOGIT)))
    for name, frame in wide.tables().items():
        pd.testing.assert_frame_equal(long.tables()[name], frame)
    assert len(long_form(LOGIT.data)) > long.statistics["n_observations"] == 120


def test_z_is_standard_under_the_model_and_finds_a_segment_that_it_misses():
    table = logsum.sample(PLAIN, trips(6000), LOGIT.values).assign(zone=np.arange(6000) % 200)
    weighted = PLAIN | {"data": {"choice": "mode", "weight": "weight"}}
    assert logsum.score(weighted, table, LOGIT.values, segments="zone").by(segment="zone")["z"].std() == pytest.approx(
        1, abs=0.1
    )
    table.loc[(table["female"] == 1) & (table["mode"] == "car") & (table["peak"] == 1), "mode"] = "bus"
    z = logsum.score(PLAIN, table, LOGIT.values, segments="female").by(segment="female")["z"]
    assert z["1", "bus"] > 10 and z["0"].abs().max() < 3


def test_copies_count_as_frequency_weights_but_not_within_a_cluster():
    table = logsum.sample(PLAIN, trips(900), LOGIT.values).assign(copies=4)
    copied = table.loc[table.index.repeat(4)]

    def errors(rows, **keys):
        return logsum.score(PLAIN | {"data": {"choice": "mode"} | keys}, rows, LOGIT.values).shares["se"]

    np.testing.assert_allclose(errors(table, weight="copies", weight_type="frequency"), errors(copied))
    np.testing.assert_allclose(errors(copied, cluster="trip"), errors(table), rtol=0.1)


def test_a_probit_is_scored_by_equation_and_the_result_saves_prints_and_reports(tmp_path):
    score = logsum.score(*WIDE["probit"], segments="female")
    women = trips().query("female == 1")
    assert score.by("peak", "female").loc[("1", "1"), "observed"] == pytest.approx(
        np.average(women.peak, weights=women.weight)
    )
    score.save(tmp_path / "score.json")
    assert logsum.load(tmp_path / "score.json").to_text() == score.to_text()
    assert "Shares of peak by female (%)" in score.to_text()
    assert "Fit by segment" in score.export(tmp_path / "score.html").read_text()


def test_an_impossible_choice_is_reported():
    model = PLAIN | {
        "nests": {"transit": {"lambda": 0.5, "members": {"bus": "alpha", "train": 1}}},
        "parameters": ["b_*", "alpha"],
    }
    score = logsum.score(model, trips(), LOGIT.values | {"alpha": 0})
    assert np.isnan(score.loglik) and "impossible_choice" in codes(score)


def test_bad_requests_are_refused():
    with pytest.raises(logsum.InputError, match="mode"):
        logsum.score(PLAIN, trips().drop(columns="mode"), LOGIT.values)
    with pytest.raises(logsum.InputError, match="named twice"):
        logsum.score(*LOGIT, segments=["female", "female"])
    with pytest.raises(logsum.InputError, match="Score with `segments`"):
        logsum.score(*LOGIT).by(segment="female")
