"""The search that runs when `starts` is left out."""

import json

import numpy as np
import pytest

import logsum
from benchmarks.recovery.families import problem_of
from logsum_engine.core.monitor import Monitor
from logsum_engine.estimation.concavity import is_concave
from logsum_engine.jobs.request import Estimate
from logsum_engine.likelihood.objective import unit_scores
from logsum_engine.likelihood.partition import TableSource
from logsum_engine.likelihood.subsample import subsampled
from support import families
from support.commuters import LOGIT, PROBIT, TRANSIT, codes, commuters, estimate, model, normal, only
from support.engine import model_of, objective_of, point_of
from support.resampling import BucketSource, binary, run_job

FIXED = {"start": 0.5, "fixed": True}
OVERLAP = {name: {"lambda": 0.5, "members": {"bus": 0.5, name: 1}} for name in ("car", "train")}


@pytest.mark.parametrize(
    ("spec", "concave"),
    [
        (LOGIT, True),
        (model(scale="1 + female", constraints=["b_time <= b_cost"]), True),
        (model(utility={"bus": "b_1 * income ** g_1"}, parameters={"g_1": FIXED}), True),
        (model(nests=TRANSIT, parameters={"lambda_transit": FIXED}), True),
        (model(PROBIT, parameters={"rho": FIXED}), True),
        (PROBIT, False),
        (model(nests=TRANSIT), False),
        (model(nests=TRANSIT, parameters={"lambda_transit": {"start": 1.5, "fixed": True}}), False),
        (model(nests={f"with_{name}": nest for name, nest in OVERLAP.items()}), False),
        (model(scale="1 + g_1 * female"), False),
        (model(utility={"bus": "b_1 * income ** g_1"}), False),
        (model(utility={"bus": "b_1 * b_time * income"}), False),
        (model(utility={"bus": "liking"}, random={"liking": normal(1)}), False),
    ],
)
def test_concavity_is_read_from_the_model(spec, concave):
    assert is_concave(model_of(spec, commuters().columns)) == concave


def test_the_table_gives_the_evidence():
    assert "concave, so one start suffices" in str(estimate(LOGIT, commuters()))
    nested = model(nests=TRANSIT)
    assert "8 starts: 8 converged, to one optimum; 8 reached the best" in str(estimate(nested, commuters()))
    single = estimate(nested, commuters(), starts=1)
    assert "1 start, with no search" in str(single) and "multistart" not in single.to_dict()


@pytest.mark.parametrize(("family", "seed"), [("paired", 8), ("cross_nested", 6), ("classes", 32)])
def test_the_search_finds_what_many_random_starts_find_and_one_does_not(family, seed):
    problem = problem_of(family, seed)
    single, found, many = (estimate(problem.model, problem.data, starts=each) for each in (1, None, 65))
    assert found.converged and found.loglik > many.loglik - 0.05 and found.loglik > single.loglik + 0.5
    assert set(codes(found)) <= {"at_bound"}


def test_a_deviation_at_0_is_left_by_flipping_its_loadings():
    trips = commuters(2400)
    random = {
        "haste": normal("sd_time", "b_time"),
        "thrift": normal("sd_cost", "b_cost") | {"loadings": {"haste": "g_1"}},
    }
    spec = model(utility={"all": "haste * time_{alt} + thrift * cost_{alt}"}, random=random, data={"panel": "person"})
    truth = {"b_time": -1, "sd_time": 0.5, "b_cost": -0.6, "sd_cost": 0.2, "g_1": -0.9}
    spec = model(spec, constants=None, draws={"count": 64})
    trips = logsum.sample(spec, trips, truth, seed=1)
    wrong = model(spec, parameters={"g_1": 0.9, "sd_time": 0.01})
    stuck, wanted = estimate(wrong, trips, starts=1), estimate(model(spec, parameters=truth), trips, starts=1)
    assert stuck.loglik < wanted.loglik - 1
    assert estimate(wrong, trips).loglik > wanted.loglik - 0.05


def waves(utility, **bounds):
    spec, table = binary([1] * 80 + [0] * 20)
    return {key: spec[key] for key in ("alternatives", "data")} | {
        "parameters": {"b": bounds},
        "utility": {"yes": utility},
    }, table


def test_a_search_that_cannot_settle_says_so():
    result = estimate(*waves("0.3 * cos(4000 * b) + b ** 8", lower=0, upper=1))
    assert result.to_dict()["search"] == "budget" and len(result.starts) == 128
    assert "the budget ended the search" in str(result) and {"search_budget", "best_found_once"} & set(codes(result))


def test_a_best_that_only_the_default_start_reached_is_warned_of():
    result = estimate(*waves("0.5 * exp(-(b - 1) ** 2) + exp(-1e6 * (b - 3) ** 2)", start=3.0001, lower=-1, upper=4))
    assert "Only 1 of 128 starts" in only(result, "best_found_once").message


def test_folds_are_searched_too():
    problem = waves("0.5 * exp(-4 * (b - 1) ** 2) + exp(-4 * (b + 1) ** 2)", start=1.2, lower=-2, upper=2)
    folds = logsum.cross_validate(*problem, folds=3).to_dict()["folds"]
    assert [each["values"]["b"] for each in folds] == pytest.approx([-1] * 3, abs=1e-3)


class StopError(Exception):
    pass


def test_units_give_one_result_whatever_their_order_partitions_and_interruptions():
    problem, units = problem_of("paired", 8), []
    spec = problem.model | {"data": problem.model["data"] | {"cluster": "person"}}
    wanted = estimate(spec, problem.data)

    class Interrupted(Monitor):
        ticks = 0

        def tick(self, loglik=None):
            self.ticks += 1
            if self.ticks == 40:
                raise StopError(json.dumps(self.state, default=np.ndarray.tolist))

    def resumed(unit, attempt):
        units.append(unit)
        try:
            return attempt(Interrupted())
        except StopError as stop:
            return attempt(Monitor(json.loads(str(stop))))

    assert run_job(spec, TableSource(problem.data), Estimate(), run=resumed).starts.equals(wanted.starts)
    assert units[0] == "search" and "starts-9-12" in units and "fit" not in units
    split = run_job(spec, BucketSource(problem.data, "person"), Estimate())
    np.testing.assert_allclose(split.parameters.value, wanted.parameters.value, rtol=1e-4)


@pytest.mark.parametrize("family", [families.NESTED, families.MIXED])
def test_a_subset_of_a_sample_has_the_scores_of_its_units(family):
    table = families.trips(600).sample(frac=0.7, random_state=0)  # panels of several lengths
    objective = objective_of(family.model, table)
    (sample,), point = objective.partitions.map(lambda each: each.sample), point_of(objective, family.values)
    kept = np.random.default_rng(0).random(len(sample)) < 0.4
    np.testing.assert_allclose(unit_scores(sample.subset(kept), point), unit_scores(sample, point)[kept], rtol=1e-12)


def test_a_large_sample_is_raced_on_a_part_that_stands_for_it():
    objective = objective_of(model(nests=TRANSIT), commuters(30_000))
    (part, share), point = subsampled(objective), np.array([0, 0, 0, -1, -0.5, 0.7])
    assert share < 0.15 and part.at(point)[0] == pytest.approx(objective.at(point)[0], rel=0.05)
