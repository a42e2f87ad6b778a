import json

import numpy as np
import pandas as pd
import pytest

import logsum
from support.families import CLASSES, LOGIT, MIXED, PROBIT, as_long, trips

pytestmark = pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")

TARGETS = {"work": {"car": 0.5, "bus": 0.1}, "shop": {"car": 0.2, "bike": 0.2}, "school": {"train": 0.6}}


def with_purposes(family):
    """Constants for shopping and school trips, at 0."""
    terms = 'b_shop_{alt} * (purpose == "shop") + b_school_{alt} * (purpose == "school")'
    added = {f"b_{purpose}_{mode}": 0 for purpose in ("shop", "school") for mode in ("bus", "train", "bike")}
    return family.changed(added, utility=family.model["utility"] | {"not car": terms})


def shares_by(family, values, column):
    cases, p = family.data.drop_duplicates("trip"), logsum.predict(family.model, family.data, values).iloc[:, 1:]
    weights, groups = cases["weight"].to_numpy(), cases[column].to_numpy()
    return p.mul(weights, axis=0).groupby(groups).sum().div(pd.Series(weights).groupby(groups).sum(), axis=0)


@pytest.mark.parametrize(
    "family", [LOGIT, MIXED.changed(draws={"count": 16}), CLASSES], ids=["logit", "mixed", "classes"]
)
def test_each_group_meets_its_targets_and_only_constants_move(family):
    family = with_purposes(family)
    calibrated = logsum.calibrate(*family, TARGETS, segment="purpose")
    shares = shares_by(family, calibrated, "purpose")
    for purpose, targets in TARGETS.items():
        assert shares.loc[purpose, list(targets)].tolist() == pytest.approx(list(targets.values()))
    moved = [name for name, value in calibrated.values.items() if value != family.values[name]]
    assert moved and all(name.startswith(("asc_", "b_shop", "b_school")) for name in moved)


def test_a_group_without_targets_keeps_its_shares_in_wide_and_long_data():
    wide = with_purposes(LOGIT)
    long = as_long(LOGIT)
    long = long.changed(wide.values, utility=long.model["utility"] | {"not car": wide.model["utility"]["not car"]})
    for family in (wide, long):
        calibrated = logsum.calibrate(*family, {"work": {"car": 0.5}}, segment="purpose")
        before, after = (shares_by(family, each, "purpose") for each in (family.values, calibrated))
        np.testing.assert_allclose(after.drop("work"), before.drop("work"), atol=1e-9)
        assert after.loc["work", "car"] == pytest.approx(0.5)


def test_a_probit_s_dummy_serves_and_the_other_equation_stays():
    calibrated = logsum.calibrate(*PROBIT, {0: {"solo": 0.3}, 1.0: {"solo": 0.6}}, segment="female")
    shares = shares_by(PROBIT, calibrated, "female")
    assert (shares["p01"] + shares["p11"]).tolist() == pytest.approx([0.3, 0.6])
    assert calibrated.values["b_peak"] == pytest.approx(PROBIT.values["b_peak"])


def test_a_file_and_a_table_give_the_same_result_which_saves_prints_and_reports(tmp_path):
    family = with_purposes(LOGIT)
    (tmp_path / "targets.json").write_text(json.dumps(TARGETS))
    first, second = (
        logsum.calibrate(*family, each, segment="purpose")
        for each in (tmp_path / "targets.json", pd.DataFrame(TARGETS).T)
    )
    first.save(tmp_path / "calibrated.json")
    assert logsum.load(tmp_path / "calibrated.json").to_text() == second.to_text()
    assert "Shares by purpose" in first.to_text() and "school" in first.export(tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("segment", "targets", "reason"),
    [
        ("purpose", TARGETS, "needs constants of its own"),
        ("purpose", {"wrok": {"car": 0.5}}, "no group 'wrok'. Did you mean 'work'"),
        ("purpose", {"car": 0.5}, "give each group its targets"),
        ("purpose", {"work": {}}, "needs targets"),
        ("female", {1: {"car": 0.5}, "1.0": {"bus": 0.1}}, "twice"),
        ("has_bike", {0: {"bike": 0.1}}, "Where `has_bike` is 0: No constants give 'bike'"),
    ],
)
def test_targets_that_cannot_be_met_are_refused(segment, targets, reason):
    with pytest.raises(logsum.InputError, match=reason):
        logsum.calibrate(LOGIT.model, trips(), LOGIT.values, targets, segment=segment)
