"""Clusters and weights under which an error column misleads."""

import numpy as np
import pytest

from logsum_engine.jobs.request import Estimate
from support.commuters import LONG, PROBIT, TRANSIT, check, codes, commuters, estimate, long_form, model, normal, only
from support.resampling import BucketSource, run_job

TRIPS = commuters(1800).assign(town=lambda trips: trips.person // 5)
PILOT = {"utility": {"bus, train": "b_pilot * pilot"}, "data": {"cluster": "town"}}
MIXED = {"random": {"r": normal("sd_r")}, "draws": {"count": 64}, "utility": {"bus, train": "r + b_pilot * pilot"}}
EQUATIONS = PROBIT["probit"]["equations"]
FAMILIES = {
    "logit": model(**PILOT),
    "nested": model(**PILOT, nests=TRANSIT),
    "mixed": model(**MIXED, data={"cluster": "town", "panel": "person"}),
    "probit": PROBIT
    | {"data": {"cluster": "town"}}
    | {"probit": PROBIT["probit"] | {"equations": EQUATIONS | {"peak": EQUATIONS["peak"] + " + b_pilot * pilot"}}},
}


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("towns", [[7], [7, 20, 31]])
def test_a_dummy_in_very_few_clusters(name, towns):
    warning = only(estimate(FAMILIES[name], TRIPS.assign(pilot=TRIPS.town.isin(towns))), "lone_clusters")
    assert warning.parameters == ("b_pilot",) and any(f"in cluster {town})" in warning.message for town in towns)


@pytest.mark.parametrize("name", FAMILIES)
def test_a_dummy_in_a_fifth_of_the_clusters(name):
    assert "lone_clusters" not in codes(estimate(FAMILIES[name], TRIPS.assign(pilot=TRIPS.town % 5 == 0)))


def test_a_dummy_in_all_clusters_but_one_whatever_the_partitions():
    spec, table = model(LONG, **PILOT), long_form(TRIPS.assign(pilot=TRIPS.town != 7))
    warning = only(estimate(spec, table), "lone_clusters")
    assert "b_pilot" in warning.parameters and "b_time" not in warning.parameters
    assert only(run_job(spec, BucketSource(table, "town"), Estimate()), "lone_clusters") == warning


def test_a_dummy_of_one_person_whose_score_is_0():
    person = (TRIPS["mode"].isin(["bus", "train"]).groupby(TRIPS.person).sum() == 3).idxmax()
    result = estimate(model(**MIXED, data={"panel": "person"}), TRIPS.assign(pilot=TRIPS.person == person))
    assert f"in person {person})" in only(result, "lone_clusters").message


@pytest.mark.parametrize("changes", [{}, {"nests": TRANSIT}])
def test_weights_by_chosen_alternative(changes):
    table = TRIPS.assign(w=np.where(TRIPS["mode"] == "train", 0.6, 1.1) * (1 + 0.1 * TRIPS.female))
    assert "choice-based" in only(estimate(model(data={"weight": "w"}, **changes), table), "use_robust_errors").message
    assert not estimate(model(data={"weight": "w", "weight_type": "frequency"}, **changes), table).warnings


def test_other_weights_are_pointed_out_only_where_they_matter():
    for weight in ("7", "income"):
        assert not estimate(model(data={"weight": weight}), TRIPS).warnings
    result = estimate(model(data={"weight": "exp(1.5 * income)"}), TRIPS)
    ratios = result.parameters.robust_se / result.parameters.se
    assert (ratios[list(only(result, "use_robust_errors").parameters)] > 1.25).all()
    utility = {"all": "where(female, b_women, b_men) * time_{alt}"}
    result = estimate(model(data={"weight": "1 + 3 * female"}, utility=utility), TRIPS)
    assert "b_men" in only(result, "use_robust_errors").parameters
    assert result.parameters.se.b_men > 1.25 * result.parameters.robust_se.b_men


@pytest.mark.parametrize("mixture", [MIXED, {"classes": {"a": "g_a", "b": 0}, "utility": {"bus": "b_{class} * pilot"}}])
def test_a_mixture_with_cluster_but_no_panel(mixture):
    table = TRIPS.assign(pilot=TRIPS.income, trip=TRIPS.index)
    assert "cluster_without_panel" in codes(check(model(**mixture, data={"cluster": "person"}), table))
    for data in ({}, {"cluster": "trip"}, {"cluster": "town", "panel": "trip"}, {"panel": "person"}):
        assert "cluster_without_panel" not in codes(check(model(**mixture, data=data), table))
