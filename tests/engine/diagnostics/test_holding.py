"""`hold_unidentified`, on simulated choices whose flat and separating directions are known."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import logsum
from logsum_engine.core.errors import CancelledError
from logsum_engine.core.monitor import Monitor
from logsum_engine.jobs.request import Estimate
from support.commuters import quietly
from support.resampling import BucketSource, run_job


@pytest.fixture(scope="module")
def trips():
    random, size = np.random.default_rng(0), 400
    data = pd.DataFrame(random.normal(size=(size, 4)), columns=["x_a", "x_b", "x_c", "z"])
    utilities = data[["x_a", "x_b", "x_c"]].to_numpy() + random.gumbel(size=(size, 3))
    data["choice"] = np.array(list("abc"))[utilities.argmax(axis=1)]
    data["d"] = ((data.choice == "b") & (random.random(size) < 0.2)) * 1.0  # all of whom choose b
    data["male"] = (random.random(size) < 0.5) * 1.0
    data["level"] = np.where(data.d == 1, 3, np.digitize(data.z + random.logistic(size=size), [-1, 1]) + 1)
    return data.assign(female=1 - data.male, zero=0.0, person=np.arange(size) // 4)


def model(starts=None, more=(), **utility):
    return {
        "alternatives": ["a", "b", "c"],
        "data": {"choice": "choice"},
        "parameters": {"b_*": {}} | {name: {"start": start} for name, start in (starts or {}).items()},
        "constants": "a",
        "utility": {"all": "b_x * x_{alt}"} | utility,
    } | dict(more)


def held_fit(written, data, **options):
    fit = quietly(logsum.estimate, written, data, hold_unidentified=True, **options)
    assert fit.converged
    assert (fit.parameters.status != "unidentified").all()
    assert fit.parameters.value.abs().max() < 10
    return fit


TROUBLED = model(
    {"b_d": 0.5, "b_zero": -0.25},
    b="b_d * d + b_zero * zero + b_male * male + b_female * female",
    **{"a, b, c": "b_z * z"},
)


def test_each_cause_is_named_and_the_rest_are_as_with_those_fixed(trips):
    fit = held_fit(TROUBLED, trips)
    causes = {"b_d": "separated", "b_zero": "no_effect", "b_z": "no_effect", "b_female": "collinear"}
    assert fit.held.cause.to_dict() == causes
    values = {"b_d": 0.5, "b_zero": -0.25, "b_z": 0, "b_female": 0}
    assert fit.held.value.to_dict() == values
    fixed = {name: {"start": value, "fixed": True} for name, value in values.items()}
    expected = logsum.estimate(TROUBLED | {"parameters": {"b_*": {}} | fixed}, trips)
    pd.testing.assert_frame_equal(fit.parameters, expected.parameters, check_like=True, rtol=1e-6)
    pd.testing.assert_series_equal(fit.statistics, expected.statistics)
    assert [(each.code, set(each.parameters)) for each in fit.warnings] == [("held", set(causes))]
    assert "its term is collinear with asc_b and b_male" in fit.to_text()


def test_the_report_lists_them(trips, tmp_path):
    logsum.report(held_fit(TROUBLED, trips), tmp_path / "fit.html")
    assert "its term is collinear with asc_b and b_male" in (tmp_path / "fit.html").read_text()


NESTED = {"nests": {"bc": {"lambda": "b_lambda", "members": ["b", "c"]}}}
MIXED = {"random": {"r": {"distribution": "normal", "sd": "b_sd"}}, "draws": {"count": 32}}


@pytest.mark.parametrize(("more", "starts"), [({}, None), (NESTED, None), (NESTED, 1), (NESTED, 3)])
def test_a_sound_model_is_unchanged(trips, more, starts):
    plain = quietly(logsum.estimate, model(more=more), trips, starts=starts)
    assert held_fit(model(more=more), trips, starts=starts).to_json() == plain.to_json()


@pytest.mark.parametrize(
    ("written", "starts"),
    [
        (model(more=NESTED, b="b_d * d"), None),
        (model(more=NESTED, b="b_d * d"), 3),
        (model(more=MIXED | {"data": {"choice": "choice", "panel": "person"}}, b="b_d * d", c="r * z"), 1),
        (model(more={"parameters": {"b_*": {}, "b_d": {"lower": 0}}}, b="b_d * d"), None),
        (model(b="exp(b_d) * d"), None),
        (
            {
                "parameters": ["b_*"],
                "outcomes": {
                    "o": {"type": "ordered", "value": "level", "levels": [1, 2, 3], "index": "b_z * z + b_d * d"}
                },
            },
            None,
        ),
    ],
    ids=["nested", "starts", "mixed", "bounded", "exponent", "ordered"],
)
def test_separation_is_held_in_every_family(trips, written, starts):
    assert list(held_fit(written, trips, starts=starts).held.index) == ["b_d"]


def test_a_constant_is_enough_where_nobody_chooses_an_alternative(trips):
    fit = held_fit(model(c="b_z * z"), trips[trips.choice != "c"])
    assert fit.held.cause.to_dict() == {"asc_c": "separated"}


def test_one_hold_replaces_two():
    """No choice loses where first and second are not negative, and shared lies between half their sum and all of it."""
    rows = [(2, -1, -1), (-1, 1, 1), (0, 1, 0), (0, 0, 1)]
    data = pd.DataFrame(rows * 5, columns=["shared", "first", "second"]).assign(choice="b")
    written = {"alternatives": ["a", "b"], "data": {"choice": "choice"}, "parameters": ["b_1", "b_2", "b_3"]}
    for order in ("b_1 * shared + b_2 * first + b_3 * second", "b_3 * shared + b_1 * first + b_2 * second"):
        assert list(held_fit(written | {"utility": {"b": order}}, data).held.index) == [order[:3]]


@pytest.mark.parametrize("seed", range(4))
def test_every_hold_is_needed_and_no_order_of_rows_changes_them(seed):
    random, size, count = np.random.default_rng(seed), 40, 26
    x = (random.random((size, 3, count)) < 0.05) * random.choice([1.0, 1.0, -1.0], (size, 3, count))
    x[..., -1] = x[..., 0] + x[..., 1]
    chosen = random.integers(3, size=size)
    data = pd.DataFrame({f"x{k}_{alt}": x[:, j, k] for k in range(count) for j, alt in enumerate("abc")})
    data["choice"] = np.array(list("abc"))[chosen]
    written = {"alternatives": list("abc"), "data": {"choice": "choice"}, "parameters": [f"b{k}" for k in range(count)]}
    written["utility"] = {"all": " + ".join(f"b{k} * x{k}_{{alt}}" for k in range(count))}
    contrasts = (x[np.arange(size), chosen][:, None] - x).reshape(-1, count)

    def has_one_maximum(free):
        rows = contrasts[:, free]
        best = linprog(-rows.sum(axis=0), -rows, np.zeros(len(rows)), bounds=(-1, 1))
        return np.linalg.matrix_rank(rows) == free.sum() and best.fun > -1e-7

    fit = held_fit(written, data)
    free = (fit.parameters.status == "estimated").to_numpy()
    assert has_one_maximum(free)
    assert not any(has_one_maximum(free | (np.arange(count) == each)) for each in np.flatnonzero(~free))
    pd.testing.assert_frame_equal(held_fit(written, data.sample(frac=1, random_state=1)).held, fit.held)


def test_a_column_that_repeats_another_up_to_rounding_is_held_and_a_year_is_not(trips):
    data = trips.assign(again=(trips.z / 3).astype("float32"), year=2000 + np.arange(len(trips)) % 7)
    fit = held_fit(model(b="b_z * z + b_again * again"), data)
    assert fit.held.cause.to_dict() == {"b_again": "collinear"}
    assert quietly(logsum.estimate, model(b="b_year * year"), data, hold_unidentified=True).held.empty


def test_a_lambda_that_runs_to_0_or_does_nothing_is_held(trips):
    data = trips.assign(choice=np.where(trips.choice == "a", "a", np.where(trips.x_b > trips.x_c, "b", "c")))
    fit = held_fit(model({"b_lambda": 0.7}, NESTED), data)
    assert fit.held[["value", "cause"]].T.to_dict("list") == {"b_lambda": [0.7, "runaway"]}
    lone = held_fit(model(more={"nests": {"only": {"lambda": "b_lambda", "members": ["b"]}}}), trips)
    assert "has one member" in lone.held.reason["b_lambda"]


def test_a_size_weight_that_vanishes_keeps_a_start_of_0(trips):
    sizes = {f"jobs_{alt}": np.exp(trips[f"x_{alt}"]) for alt in "abc"}
    sizes |= {f"farms_{alt}": np.exp(-trips[f"x_{alt}"]) * (trips.choice != alt) for alt in "abc"}
    written = model({"b_farms": 0.0}) | {"utility": {"all": "log(jobs_{alt} + exp(b_farms) * farms_{alt})"}}
    fit = held_fit(written, trips.assign(**sizes))
    assert fit.held[["value", "cause"]].T.to_dict("list") == {"b_farms": [0, "runaway"]}


def test_a_free_scale_is_held_before_a_coefficient(trips):
    assert list(held_fit(model(more={"scale": "b_mu"}), trips).held.index) == ["b_mu"]


def test_later_jobs_hold_them_too(trips):
    fit = held_fit(TROUBLED, trips, bootstrap=4)
    assert (fit.replicates["b_d"] == 0.5).all()
    again = quietly(logsum.bootstrap, held_fit(TROUBLED, trips), trips, 4)
    pd.testing.assert_frame_equal(again.replicates, fit.replicates)
    intervals = quietly(logsum.profile, fit, trips).profile_intervals
    assert set(intervals.index) == set(fit.parameters.index) - set(fit.held.index)
    assert np.isfinite(intervals[["lower", "upper"]]).all(axis=None)


def test_a_constant_is_held_before_a_threshold(trips):
    outcome = {"type": "ordered", "value": "level", "levels": [1, 2, 3], "index": "b_0 + b_z * z"}
    assert list(held_fit({"parameters": ["b_*"], "outcomes": {"o": outcome}}, trips).held.index) == ["b_0"]


def test_a_probit_whose_outcomes_agree_holds_its_correlation(trips):
    data = trips.assign(early=(trips.level > 1) * 1, drives=(trips.level > 1) * 1)
    probit = {"equations": {"early": "b_0 + b_1 * z", "drives": "b_2 + b_3 * z"}, "correlation": "b_rho"}
    fit = held_fit({"parameters": ["b_*"], "probit": probit}, data, starts=1)
    assert fit.held.cause.to_dict() == {"b_rho": "runaway"}


class Interrupting(Monitor):
    ticks = 0

    def tick(self, loglik=None):
        self.ticks += 1
        if self.ticks == 60:
            raise CancelledError("stopped")


def test_partitions_and_a_resumed_unit_give_the_same(trips):
    def resumed(unit, attempt):
        try:
            return attempt(monitor := Interrupting())
        except CancelledError:
            stopped.append(unit)
            return attempt(Monitor(json.loads(json.dumps(monitor.state, default=lambda each: each.tolist()))))

    written, stopped = TROUBLED | {"nests": {"only": {"lambda": "b_lambda", "members": ["b"]}}}, []
    whole = held_fit(written, trips)
    split = run_job(written, BucketSource(trips, "person"), Estimate(hold_unidentified=True), run=resumed)
    assert stopped
    assert len(whole.held) == 5
    pd.testing.assert_frame_equal(split.held, whole.held)
    pd.testing.assert_frame_equal(split.parameters, whole.parameters, rtol=1e-5)
