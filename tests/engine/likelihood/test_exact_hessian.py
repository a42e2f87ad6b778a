"""The exact Hessian against differences of gradients, on simulated choices."""

import numpy as np
import pandas as pd
import pytest
import yaml

from logsum_engine.core import threads
from logsum_engine.estimation.first_point import generic_point
from logsum_engine.likelihood.hessian import exact_hessian
from logsum_engine.likelihood.objective import Objective
from logsum_engine.likelihood.partition import LocalPartitions, Partition
from logsum_engine.loading.binding import bind
from logsum_engine.loading.loader import load_spec

LINEAR = "b_x * x_{alt} + b_d_{alt} * (z > 1)"
TREE = {"ab": {"lambda": "l_1", "members": ["a", "b"]}, "abc": {"lambda": "l_2", "members": ["ab", "c"]}}
CROSSED = {
    "abc": {"lambda": "l_1", "members": {"a": 1, "b": "b_share", "c": 0.5}},
    "bcd": {"lambda": "l_2", "members": {"b": "1 - b_share", "c": 0.5, "d": 1}},
    "both": {"lambda": "l_3", "members": {"abc": 1, "bcd": 0.25}},
    "rest": {"lambda": 1, "members": {"bcd": 0.75}},
}
FORMS = {
    "logit": {},
    "weights": {"data": {"choice": "choice", "weight": "w"}},
    "tree": {"nests": TREE},
    "crossed": {"nests": CROSSED},
    "scale": {"nests": TREE, "scale": "exp(b_mu * z)"},
    "varying lambda": {"nests": {"ab": {"lambda": "1 / (1 + exp(b_0 + b_1 * z))", "members": ["a", "b"]}}},
    "size": {"utility": {"all": "b_x * x_{alt} + b_size * log(size_{alt} + exp(b_g) * size_{alt} * w)"}},
    "ranking": {"data": {"ranking": ["choice", "second"]}},
    "fixed": {"parameters": {"b_*": {}, "b_x": {"start": 1, "fixed": True}}},
}


def objective_of(changes, parts=1):
    random, size = np.random.default_rng(0), 1100
    data = pd.DataFrame(random.normal(size=(size, 5)), columns=["x_a", "x_b", "x_c", "x_d", "z"])
    order = np.array(list("abcd"))[random.random((size, 4)).argsort(axis=1)]
    data = data.assign(choice=order[:, 0], second=order[:, 1], w=random.integers(3, size=size))
    for alt in "abcd":
        data[f"size_{alt}"] = random.random(size) * ((order[:, :2] == alt).any(axis=1) | (random.random(size) < 0.5))
    written = {"alternatives": list("abcd"), "data": {"choice": "choice"}, "constants": "a"}
    written |= {"parameters": ["b_*", "l_*"], "utility": {"all": LINEAR}, "available": {"all": "size_{alt} > 0"}}
    model = bind(load_spec(yaml.safe_dump(written | changes, sort_keys=False)), list(data))
    pieces = [Partition(model, lambda _, first=first: data.iloc[first::parts]) for first in range(parts)]
    return Objective(model, LocalPartitions(pieces))


@pytest.mark.parametrize("form", FORMS)
def test_it_equals_differences_of_gradients(form):
    objective = objective_of(FORMS[form])
    point = generic_point(objective)
    free = np.array([not each.fixed for each in objective.model.parameters])
    steps = 1e-5 * np.diag(free)
    expected = (objective.at_many(point + steps)[1] - objective.at_many(point - steps)[1]) / 2e-5 * free
    np.testing.assert_allclose(exact_hessian(objective, point), expected, rtol=1e-6, atol=1e-5)


def test_threads_change_no_bit_and_partitions_only_rounding(monkeypatch):
    objective = objective_of(FORMS["crossed"])
    point, found = generic_point(objective), []
    for count in (1, 3):
        monkeypatch.setattr(threads, "_requested", count)
        found.append(exact_hessian(objective, point))
    np.testing.assert_array_equal(*found)
    np.testing.assert_allclose(exact_hessian(objective_of(FORMS["crossed"], 3), point), found[0], atol=1e-8)


@pytest.mark.parametrize(
    "changes",
    [
        {"utility": {"all": "b_x * (1 + size_{alt}) ** b_p"}},
        {"utility": {"a": "r * x_a"}, "random": {"r": {"distribution": "normal", "sd": "b_sd"}}},
    ],
)
def test_other_models_offer_none(changes):
    objective = objective_of(changes)
    assert exact_hessian(objective, generic_point(objective)) is None
