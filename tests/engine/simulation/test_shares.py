import contextlib

import numpy as np
import pandas as pd
import pytest

import logsum
from logsum import DataError, InputError, LimitError
from logsum_engine.likelihood.partition import LocalPartitions, Partition, TableSource
from support.families import CLASSES, GENL, LOGIT, MIXED, MODES, PROBIT, TOLL, as_long, codes, predicted_shares

JOINT = LOGIT._replace(
    model={
        "dimensions": {"mode": ["car", "bus"], "period": ["am", "pm"]},
        "data": {"choice": {"mode": "mode", "period": "period"}, "weight": "weight", "filter": "mode != 'train'"},
        "parameters": ["b_*"],
        "utility": {"all": "b_cost * cost_{mode}", "am": "b_time * time_{mode}"},
    },
    data=LOGIT.data.assign(period=np.where(LOGIT.data["peak"], "am", "pm")),
    values={"b_cost": -0.5, "b_time": -1.0},
)


def test_shares_by_dimension_add_up_the_alternatives():
    result = logsum.simulate(*JOINT, TOLL, monte_carlo=3)
    for measure in ("share", "change", "simulated"):
        each = result.by(measure=measure)
        np.testing.assert_allclose(result.by("period", measure=measure)["pm"], each["car.pm"] + each["bus.pm"])
    moves = result.moves("toll").to_numpy().reshape(2, 2, 2, 2)
    np.testing.assert_allclose(result.moves("toll", "mode"), moves.sum(axis=(1, 3)))
    np.testing.assert_allclose(result.moves("toll", "period"), moves.sum(axis=(0, 2)))


def test_a_probits_dimensions_are_its_equations():
    result, data = logsum.simulate(*PROBIT), PROBIT.data
    assert result.by("solo").loc["base", "1"] == pytest.approx(result.shares[["p01", "p11"]].sum(axis=1)["base"])
    observed = result.by("peak", measure="observed").loc["base", "1"]
    assert observed == pytest.approx(np.average(data["peak"], weights=data["weight"]))


@pytest.mark.parametrize("family", [GENL, as_long(MIXED)], ids=["wide", "long"])
def test_a_segments_shares_are_those_of_its_cases_alone(family):
    data = family.data.assign(purpose=family.data["purpose"].mask(family.data["trip"] % 7 == 0))
    result = logsum.simulate(*family.on(data), segments=["purpose", "income > 3"])
    assert list(result.by(segment="purpose").loc["base"].index) == ["school", "shop", "work", "(blank)"]
    for segment, group, rows in [
        ("purpose", "(blank)", data["purpose"].isna()),
        ("income > 3", "1", data["income"] > 3),
    ]:
        np.testing.assert_allclose(
            result.by(segment=segment).loc["base", group], predicted_shares(family.on(data[rows]))
        )
        chosen = data[rows].drop_duplicates("trip").groupby("mode")["weight"].sum().reindex(MODES, fill_value=0)
        np.testing.assert_allclose(result.by(None, segment, "observed").loc["base", group], chosen / chosen.sum())


def test_segments_are_those_of_the_base():
    result = logsum.simulate(*LOGIT, TOLL, segments="cost_car > 2")
    cheap = LOGIT.data.query("cost_car <= 2").eval("cost_car = cost_car + 2")
    np.testing.assert_allclose(result.by(segment="cost_car > 2").loc["toll", "0"], predicted_shares(LOGIT.on(cheap)))


def test_a_group_without_weight_has_no_shares():
    data = LOGIT.data.assign(weight=LOGIT.data["weight"] * LOGIT.data["female"])
    result = logsum.simulate(*LOGIT.on(data), TOLL, segments="female", monte_carlo=1, money="-b_cost")
    assert result.by(segment="female").notna().all(axis=1).tolist() == [False, True, False, True]
    assert "nan" not in result.to_text() + result.to_json().lower()


def test_observed_shares_need_choices_but_predictions_do_not():
    assert logsum.simulate(*LOGIT.on(LOGIT.data.drop(columns="mode"))).observed is None
    data = LOGIT.data.assign(mode=LOGIT.data["mode"].replace("train", "plane"))
    result = logsum.simulate(*LOGIT.on(data))
    assert codes(result) == ["observed_incomplete"] and result.observed.sum() == pytest.approx(1)
    np.testing.assert_allclose(result.shares.loc["base"], predicted_shares(LOGIT))


def test_each_cases_figures_average_to_the_shares():
    result = logsum.simulate(*CLASSES, TOLL, money="-b_cost_{class}", per_case=True)
    cases = result.cases.query("scenario == 'toll'").set_index("row").drop(columns="scenario")
    expected = [*result.welfare.loc["toll", ["logsum", "surplus_change"]], *result.shares.loc["toll"]]
    np.testing.assert_allclose(np.average(cases, axis=0, weights=CLASSES.data["weight"]), expected)


@pytest.mark.parametrize(
    ("family", "options", "error", "reason"),
    [
        (LOGIT, {"segments": "purpse"}, InputError, "segment `purpse`.*Did you mean 'purpose'"),
        (LOGIT, {"segments": ["female", "female"]}, InputError, "named twice"),
        (LOGIT, {"segments": 3}, InputError, "must be text"),
        (as_long(LOGIT), {"segments": "cost > 2"}, DataError, "differs between the rows"),
        (LOGIT.on(pd.concat([LOGIT.data] * 2).assign(trip=range(240))), {"segments": "trip"}, LimitError, "200 groups"),
        (LOGIT, {"monte_carlo": 10**6}, LimitError, "limit is 100,000"),
        (LOGIT, {"filter": "income > 9"}, DataError, "leaves none"),
    ],
)
def test_bad_options_are_refused(family, options, error, reason):
    with pytest.raises(error, match=reason):
        logsum.simulate(*family, **options)


class Scattered(TableSource):
    """Three partitions, one of them empty, that keep nothing between rounds."""

    def split(self, model):
        self._model = model
        return self

    def map(self, task, *arguments):
        parts = [self._table[self._table["person"] % 2 == index] for index in (1, 2, 0)]
        return LocalPartitions([Partition(self._model, lambda names, part=part: part[names]) for part in parts]).map(
            task, *arguments
        )


@pytest.mark.parametrize("family", [GENL, as_long(MIXED), PROBIT], ids=["genl", "long mixed", "probit"])
def test_partitions_change_no_result(family, monkeypatch):
    cost = "cost" if "cost" in family.data else "cost_car"
    scenarios = {"scenarios": {"dear": {cost: f"{cost} * (1 + (purpose == 'work'))"}}}

    def everything():
        results = [
            logsum.simulate(*family, scenarios, segments="person < 1", monte_carlo=5, money="2", per_case=True),
            logsum.elasticities(*family, cost, per_case=True),
            logsum.correlations(*family),
            logsum.calibrate(*family, {"solo" if family is PROBIT else "car": 0.5}),
        ]
        return [table for result in results for table in result.tables().values()]

    whole = everything()
    monkeypatch.setattr("logsum.in_process.open_source", lambda job: contextlib.nullcontext(Scattered(job.data)))
    for ours, theirs in zip(everything(), whole, strict=True):
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-9, atol=1e-12)


def test_an_id_of_several_columns_comes_out_as_those_columns():
    family = as_long(LOGIT)
    family = family.changed(data=family.model["data"] | {"case": ["person", "task"]})
    family = family.on(family.data.assign(task=(family.data["trip"] - 1000) % 3))
    ids = family.data[["person", "task"]].drop_duplicates().to_numpy()
    for table in (
        logsum.predict(*family),
        logsum.simulate(*family, per_case=True).cases,
        logsum.elasticities(*family, "cost", per_case=True).cases,
    ):
        np.testing.assert_array_equal(table.iloc[:, :2].drop_duplicates()[["person", "task"]], ids)
