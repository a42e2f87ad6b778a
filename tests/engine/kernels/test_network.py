"""The kernel against a network written from the definition, and against finite differences."""

import numpy as np
import pandas as pd
import pytest

import logsum
from logsum_engine.core.threads import set_threads
from support.engine import assert_gradient_is_exact, log_probabilities, objective_of, point_of


class RandomNetwork:
    """Nests of any depth that share members, scales and lambdas that vary by case, blanks where unavailable."""

    def __init__(self, seed, spread=1.0, smallest_lambda=0.3):
        rng = np.random.default_rng(seed)
        self.names = [f"a{index}" for index in range(rng.integers(2, 7))]
        size = 40
        self.available = rng.random((size, len(self.names))) < 0.7
        self.chosen = rng.integers(len(self.names), size=size)
        self.available[np.arange(size), self.chosen] = True
        self.x = np.where(self.available, spread * rng.normal(size=self.available.shape), np.nan)
        self.z = rng.random(size)
        self.values = {"b": rng.uniform(0.5, 1.5), "g": 0.3 * rng.normal()} | {
            f"c_{a}": rng.normal() for a in self.names
        }
        self.members = {}
        for nest in (f"n{index}" for index in range(rng.integers(1, 5))):
            options = [*self.names, *self.members]
            self.members[nest] = list(map(str, rng.choice(options, rng.integers(1, min(len(options), 4) + 1), False)))
            self.values[f"l_{nest}"] = rng.uniform(smallest_lambda, 3 * smallest_lambda)
            self.values |= {f"s_{nest}_{member}": rng.uniform(0.1, 1) for member in self.members[nest]}
        self.varying = set(list(self.members)[::2])

    @property
    def model(self):
        return {
            "alternatives": self.names,
            "data": {"choice": "choice"},
            "parameters": ["b", "g", "c_*", "l_*", "s_*"],
            "utility": {"all": "c_{alt} + b * x_{alt}"},
            "available": {"all": "has_{alt}"},
            "scale": "exp(g * z)",
            "nests": {
                nest: {
                    "lambda": f"l_{nest} / (1 + z)" if nest in self.varying else f"l_{nest}",
                    "members": {member: f"s_{nest}_{member}" for member in members},
                }
                for nest, members in self.members.items()
            },
        }

    @property
    def table(self):
        columns = {f"x_{a}": self.x[:, j] for j, a in enumerate(self.names)}
        columns |= {f"has_{a}": self.available[:, j] for j, a in enumerate(self.names)}
        return pd.DataFrame(columns | {"z": self.z, "choice": np.array(self.names)[self.chosen]})

    def log_probabilities(self, values):
        rows = []
        for x, z in zip(self.x, self.z, strict=True):
            mu = np.exp(values["g"] * z)
            utilities = {
                a: mu * (values[f"c_{a}"] + values["b"] * x[j]) for j, a in enumerate(self.names) if x[j] == x[j]
            }
            nests = {
                nest: (
                    values[f"l_{nest}"] / (1 + z * (nest in self.varying)),
                    {m: values[f"s_{nest}_{m}"] for m in members},
                )
                for nest, members in self.members.items()
            }
            logs = log_probabilities(utilities, nests)
            rows.append([logs.get(a, -np.inf) for a in self.names])
        return np.array(rows)


@pytest.mark.parametrize("seed", range(10))
def test_random_networks_match_the_definition(seed):
    network = RandomNetwork(seed)
    objective, wanted = objective_of(network.model, network.table), network.log_probabilities(network.values)
    assert objective.at(point_of(objective, network.values))[0] == pytest.approx(
        wanted[np.arange(len(wanted)), network.chosen].sum(), rel=1e-12
    )
    predicted = logsum.predict(network.model, network.table, network.values)
    np.testing.assert_allclose(predicted[network.names], np.exp(wanted), rtol=1e-11)


@pytest.mark.parametrize("seed", range(60))
def test_gradients_match_finite_differences_on_random_networks(seed):
    network = RandomNetwork(seed)
    objective = objective_of(network.model, network.table)
    assert_gradient_is_exact(objective, point_of(objective, network.values))


@pytest.mark.parametrize("seed", range(6))
def test_utilities_of_a_thousand_with_lambdas_of_a_hundredth(seed):
    network = RandomNetwork(seed, spread=1000, smallest_lambda=0.01)
    objective, wanted = objective_of(network.model, network.table), network.log_probabilities(network.values)
    point = point_of(objective, network.values)
    assert objective.at(point)[0] == pytest.approx(wanted[np.arange(len(wanted)), network.chosen].sum(), rel=1e-11)
    assert_gradient_is_exact(objective, point, step=1e-7)


ZERO_ALLOCATION = """
alternatives: [a, b, c]
data: {choice: choice}
parameters: [beta, alpha, l_*]
utility: {all: "beta * x_{alt}"}
available: {b: has_b, c: has_c}
nests:
  inner: {lambda: l_inner, members: {a: alpha, b: 1}}
  outer: {lambda: l_outer, members: {inner: 0.7, c: 0.5}}
  other: {lambda: l_other, members: {a: 1 - alpha, c: 0.5}}
"""


@pytest.mark.parametrize("alpha", [0.0, 1.0])
@pytest.mark.parametrize("lambdas", [(0.3, 0.4, 0.4), (1, 1, 1), (0.4, 1, 0.3), (1, 0.4, 1)])
def test_the_one_sided_derivative_at_an_allocation_of_zero(alpha, lambdas):
    rng = np.random.default_rng(1)
    table = pd.DataFrame(rng.normal(size=(200, 3)), columns=["x_a", "x_b", "x_c"])
    table = table.assign(has_b=rng.random(200) < 0.5, has_c=rng.random(200) < 0.5, choice=rng.choice(list("abc"), 200))
    table.loc[(table.choice == "b") & ~table.has_b | (table.choice == "c") & ~table.has_c, "choice"] = "a"
    objective = objective_of(ZERO_ALLOCATION, table)
    values = {"beta": 0.8, "alpha": alpha} | dict(zip(["l_inner", "l_outer", "l_other"], lambdas, strict=True))
    step = 1e-8 * (1 - 2 * alpha)
    loglik, gradient = objective.at(point_of(objective, values))
    moved = objective.at(point_of(objective, values | {"alpha": alpha + step}))[0]
    slope = gradient[objective.model.parameter_names.index("alpha")]
    assert abs(slope) > 1
    assert slope == pytest.approx((moved - loglik) / step, rel=1e-4)


@pytest.mark.parametrize(
    ("expression", "function"),
    [
        ("p * boxcox(x, q)", lambda p, q, x: p * (x**q - 1) / q),
        ("p * x ** q - q / x", lambda p, q, x: p * x**q - q / x),
        ("(p - x) ** 2 + (q - x) ** 3", lambda p, q, x: (p - x) ** 2 + (q - x) ** 3),
        ("log(p + q * x) / sqrt(x + q)", lambda p, q, x: np.log(p + q * x) / np.sqrt(x + q)),
        ("-exp(p * x) / 10 + x / (p + q)", lambda p, q, x: -np.exp(p * x) / 10 + x / (p + q)),
        (
            "min(p * x, q, 2) + max(x, p) * abs(q - x)",
            lambda p, q, x: np.minimum(p * x, q) + np.maximum(x, p) * abs(q - x),
        ),
        ("where(x > 1, p * log(x - 1), q)", lambda p, q, x: np.where(x > 1, p * np.log(abs(x - 1)), q)),
        ("p * (x >= q and not x > 2 * p or x == q) + q", lambda p, q, x: p * ((x >= q) & (x <= 2 * p)) + q),
        (
            "-p * (x + q * x * x) - (p + q * x) * x + 2 * p + p",
            lambda p, q, x: -p * (x + q * x * x) - (p + q * x) * x + 3 * p,
        ),
    ],
)
def test_utilities_that_are_not_linear(expression, function):
    rng = np.random.default_rng(2)
    x, offered = rng.uniform(0.1, 3, 100), rng.random(100) < 0.8
    picked = offered & (rng.random(100) < 0.5)
    table = pd.DataFrame({"x": np.where(offered, x, rng.choice([0, np.nan, -1], 100)), "offered": offered, "y": picked})
    model = {
        "alternatives": {"no": 0, "yes": 1},
        "data": {"choice": "y"},
        "parameters": ["p", "q"],
        "utility": {"yes": expression},
        "available": {"yes": "offered"},
    }
    objective, utility = objective_of(model, table), function(0.7, 0.4, x)
    assert objective.at(np.array([0.7, 0.4]))[0] == pytest.approx(
        (picked * utility - np.logaddexp(0, utility))[offered].sum()
    )
    assert_gradient_is_exact(objective, np.array([0.7, 0.4]))


def test_a_negative_lambda_or_allocation_gives_no_likelihood():
    network = RandomNetwork(3)
    objective = objective_of(network.model, network.table)
    for name in (name for name in network.values if name[:2] in ("l_", "s_")):
        assert np.isnan(objective.at(point_of(objective, network.values | {name: -0.5}))[0])


def test_threads_change_no_bit():
    network = RandomNetwork(4)
    objective = objective_of(network.model, pd.concat([network.table] * 1500, ignore_index=True))
    results = []
    try:
        for threads in (1, 2, 5):
            set_threads(threads)
            sums = objective.scores(point := point_of(objective, network.values), meat=True)
            results.append(np.concatenate([objective.at(point)[1], sums.meat.ravel(), [sums.loglik]]).tobytes())
    finally:
        set_threads(None)
    assert len(set(results)) == 1
