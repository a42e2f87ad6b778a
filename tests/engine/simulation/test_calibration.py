import numpy as np
import pandas as pd
import pytest

import logsum
from logsum import InputError
from support.families import CLASSES, LOGIT, MIXED, MODES, NESTED, PROBIT, WIDE, as_long, codes, predicted_shares

TARGETS = {"car": 0.7, "bus": 0.001, "train": 0.099, "bike": 0.2}
NETWORKS = {name: family for name, family in WIDE.items() if family is not PROBIT} | {"long": as_long(MIXED)}


def changes(result):
    return result.tables()["constants"].set_index("name")["change"]


@pytest.mark.parametrize("family", NETWORKS.values(), ids=NETWORKS)
def test_only_the_constants_move_and_the_shares_meet_the_targets(family):
    result = logsum.calibrate(*family, TARGETS)
    np.testing.assert_allclose(predicted_shares(family._replace(values=result)), list(TARGETS.values()), rtol=1e-8)
    moved = {name for name, value in result.values.items() if value != family.values[name]}
    assert moved == {"asc_bus", "asc_train", "asc_bike"} and not result.warnings


@pytest.mark.parametrize("start", [{}, {"asc_bus": -60.0, "asc_train": 25.0}])
def test_known_constants_are_recovered(start):
    targets = pd.Series(predicted_shares(NESTED), MODES)
    result = logsum.calibrate(*NESTED.changed(dict.fromkeys(["asc_bus", "asc_train", "asc_bike"], 0) | start), targets)
    assert result.values == pytest.approx(NESTED.values)


def test_one_target_moves_its_own_alternative_even_if_that_is_the_base():
    assert (changes(logsum.calibrate(*NESTED, {"bus": 0.5})).abs() > 1e-9).tolist() == [True, False, False]
    assert np.ptp(changes(logsum.calibrate(*NESTED, {"car": 0.5}))) < 1e-9


def test_targets_by_level_shift_its_alternatives_alike():
    model = {
        "dimensions": {"mode": ["car", "bus"], "period": ["am", "noon", "pm"]},
        "parameters": ["b"],
        "constants": "car.am",
        "utility": {"am, pm": "b * cost_{mode}"},
    }
    values = dict.fromkeys(["b", "asc_car_noon", "asc_car_pm", "asc_bus_am", "asc_bus_noon", "asc_bus_pm"], -0.4)
    by_mode = changes(logsum.calibrate(model, LOGIT.data, values, {"car": 0.9, "bus": 0.1}))
    np.testing.assert_allclose(by_mode, np.array([0, 0, 1, 1, 1]) * by_mode["asc_bus_am"], atol=1e-9)
    both = logsum.calibrate(model, LOGIT.data, values, {"bus": 0.1, "am": 0.5, "noon": 0.2})
    shares = logsum.simulate(model, LOGIT.data, both)
    np.testing.assert_allclose([*shares.by("mode").iloc[0], *shares.by("period").iloc[0]], [0.9, 0.1, 0.5, 0.2, 0.3])


def test_written_constants_are_found_and_move_alike_in_every_class():
    family = CLASSES.changed(utility=CLASSES.model["utility"] | {"bus": "b_bus_{class}", "train": "b_train"})
    del family.model["constants"]
    values = {name: value for name, value in family.values.items() if "asc" not in name}
    family = family._replace(values=values | {"b_bus_rich": -1, "b_bus_poor": 1, "b_train": 0})
    moved = changes(logsum.calibrate(*family, {"bus": 0.1, "train": 0.4}))
    assert len(moved) == 3 and moved["b_bus_rich"] == pytest.approx(moved["b_bus_poor"]) and moved["b_bus_rich"] < 0
    with pytest.raises(InputError, match="each has a constant"):
        logsum.calibrate(*family, TARGETS)


def test_a_probit_is_calibrated_by_its_equations():
    result = logsum.calibrate(*PROBIT, {"peak": 0.3, "solo": 0.8})
    shares = predicted_shares(PROBIT._replace(values=result))
    assert [shares[2] + shares[3], shares[1] + shares[3]] == pytest.approx([0.3, 0.8])
    assert changes(logsum.calibrate(*PROBIT, {"peak": 0.3}))["b_solo"] == pytest.approx(0)


def test_any_named_parameter_can_serve():
    target = predicted_shares(LOGIT.changed({"b_time": -2.5}))[3]
    result = logsum.calibrate(*LOGIT, {"bike": target}, constants="b_time")
    assert changes(result).to_dict() == pytest.approx({"b_time": -1})


def test_rounded_targets_are_scaled_with_a_warning():
    result = logsum.calibrate(*LOGIT, TARGETS | {"car": 0.702})
    assert codes(result) == ["targets_rescaled"] and result.tables()["targets"]["after"][0] == pytest.approx(
        0.702 / 1.002
    )


@pytest.mark.parametrize(
    ("targets", "options", "reason"),
    [
        ({"trian": 0.2}, {}, "Did you mean 'train'"),
        ({"car": 70}, {}, "from 0 to 1"),
        ({"car": "much"}, {}, "from 0 to 1"),
        ([0.2], {}, "map names to shares"),
        ({}, {}, "needs targets"),
        (TARGETS | {"car": 0.6}, {}, "add up to 0.9"),
        ({"car": 0.7, "bus": 0.7}, {}, "add up to 1.4"),
        ({"bike": 0.8}, {}, r"No constants give 'bike' a share of 0.8: 0\.\d+ of the sample can choose it"),
        ({"bus": 0}, {}, "strictly between"),
        ({"bus": 0.5, "train": 0.5}, {}, "Leave some share"),
        (TARGETS, {"constants": "asc_bus"}, "Moving asc_bus does not meet the targets"),
        (TARGETS, {"constants": "asc_buss"}, "Did you mean 'asc_bus'"),
    ],
)
def test_targets_that_cannot_be_met_are_refused(targets, options, reason):
    with pytest.raises(InputError, match=reason):
        logsum.calibrate(*LOGIT, targets, **options)


def test_a_model_without_constants_is_refused():
    model = {key: value for key, value in LOGIT.model.items() if key != "constants"}
    with pytest.raises(InputError, match="no free constants"):
        logsum.calibrate(model, LOGIT.data, LOGIT.values, TARGETS)
