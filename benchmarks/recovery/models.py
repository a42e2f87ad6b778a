"""Randomly made models of a choice or a probit, each with the values that made its simulated sample.

Attributes are correlated with each other, and each comes in a unit between a hundredth and a thousand.
"""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import logsum

ATTRIBUTES = ("cost", "time", "wait", "walk")
DRAWS = {"count": 256}
_TASKS = 8  # of a person in a panel


@dataclass(frozen=True)
class Problem:
    model: dict[str, Any]
    data: pd.DataFrame
    truth: dict[str, float]


class Design:
    """A sample without choices, and the true values of the parameters named so far."""

    def __init__(self, random: np.random.Generator, alternatives: int, cases: int, attributes: int = 3) -> None:
        self.random, self.truth = random, dict[str, float]()
        self.alternatives, self.attributes = list("abcdef"[:alternatives]), ATTRIBUTES[:attributes]
        self.unit = {name: 10 ** random.uniform(-2, 3) for name in (*ATTRIBUTES, "income")}
        person = np.arange(cases) // _TASKS
        columns = {"person": person, "female": random.integers(0, 2, cases)[person]}
        columns["income"] = random.lognormal(0, 0.5, cases)[person] * self.unit["income"]
        common = random.normal(size=(alternatives, cases))
        for name in self.attributes:
            loading = random.uniform(-0.85, 0.85)
            normal = loading * common + (1 - loading**2) ** 0.5 * random.normal(size=common.shape)
            for alternative, values in zip(self.alternatives, 2 * np.exp(0.45 * normal), strict=True):
                columns[f"{name}_{alternative}"] = values * self.unit[name]
        self.data = pd.DataFrame(columns)

    def parameter(self, name: str, low: float, high: float, per: str | None = None) -> str:
        self.truth[name] = self.random.uniform(low, high) / (self.unit[per] if per else 1)
        return name

    def log_parameter(self, name: str, low: float, high: float, unit: float) -> str:
        self.truth[name] = np.log(self.random.uniform(low, high) / unit)
        return name

    def linear(self, names: tuple[str, ...] | None = None) -> str:
        names = self.attributes if names is None else names
        return " + ".join(f"{self.parameter(f'b_{name}', -1.4, -0.4, name)} * {name}_{{alt}}" for name in names)

    def problem(self, utility: str, panel: bool = False, **keys: Any) -> Problem:
        utilities = {"all": utility} | {
            each: self.parameter(f"asc_{each}", -0.7, 0.7) for each in self.alternatives[1:]
        }
        data = {"choice": "choice"} | ({"panel": "person"} if panel else {})
        return self.sampled({"alternatives": self.alternatives, "data": data, "utility": utilities, **keys})

    def sampled(self, model: dict[str, Any]) -> Problem:
        model = {"parameters": {}} | model
        model["parameters"] = {name: {} for name in self.truth} | model["parameters"]
        data = logsum.sample(model, self.data, self.truth, seed=int(self.random.integers(2**31)))
        return Problem(model, data, self.truth)


def _closed_form(random: np.random.Generator, fewest: int, most: int) -> Design:
    return Design(random, random.integers(fewest, most + 1), random.integers(1500, 3000), random.integers(2, 5))


def _panel(random: np.random.Generator, attributes: int = 3) -> Design:
    return Design(random, random.integers(2, 4), _TASKS * random.integers(200, 320), attributes)


def wtp_space(random: np.random.Generator) -> Problem:
    """Better alternatives cost more, so that price alone seems to attract."""
    design = _closed_form(random, 2, 4)
    terms, unit = [], design.unit
    for name in design.attributes[1:]:
        worth = design.truth[f"w_{name}"] = random.choice([-1, 1]) * random.uniform(0.5, 3) * unit["cost"] / unit[name]
        terms.append(f"w_{name} * {name}_{{alt}}")
        markup = random.uniform(0, 0.9)
        for each in design.alternatives:
            design.data[f"cost_{each}"] += markup * worth * design.data[f"{name}_{each}"]
    scale = design.parameter("lam", 0.3, 1.2, "cost")
    if random.random() < 0.4:
        scale = f"(lam + {design.parameter('lam_female', -0.1, 0.5, 'cost')} * female)"
    return design.problem(f"{random.choice(['', '-'])}{scale} * ({' + '.join(terms)} - cost_{{alt}})")


def _lognormal(design: Design, name: str, unit: float) -> dict[str, Any]:
    mean = design.log_parameter(f"m_{name}", 0.4, 1.4, unit)
    return {"distribution": "lognormal", "mean": mean, "sd": design.parameter(f"s_{name}", 0.4, 1.0)}


def mixed_wtp_space(random: np.random.Generator) -> Problem:
    design = _panel(random)
    unit = design.unit
    terms = {f"v_{name}": _lognormal(design, name, unit[name] / unit["cost"]) for name in ("time", "wait")}
    if random.random() < 0.5:
        terms, scale = {"scale": _lognormal(design, "cost", unit["cost"])} | terms, "-scale"
    else:
        scale = design.parameter("b_cost", -1.4, -0.5, "cost")
    utility = f"{scale} * (cost_{{alt}} + v_time * time_{{alt}} + v_wait * wait_{{alt}})"
    return design.problem(utility, panel=True, random=terms, draws=DRAWS)


def lognormal(random: np.random.Generator) -> Problem:
    design = _panel(random)
    names = design.attributes[: random.integers(1, 4)]
    terms = {f"r_{name}": _lognormal(design, name, design.unit[name]) | {"sign": -1} for name in names}
    parts = [*(f"r_{name} * {name}_{{alt}}" for name in names), design.linear(design.attributes[len(names) :])]
    return design.problem(" + ".join(filter(None, parts)), panel=True, random=terms, draws=DRAWS)


def within_person(random: np.random.Generator) -> Problem:
    """A taste that varies between people, and from one of a person's cases to the next."""
    design = Design(random, 3, _TASKS * int(random.integers(120, 200)), 2)
    taste = {"mean": design.parameter("b_time", -1.4, -0.6, "time"), "sd": design.parameter("s_time", 0.4, 1.0, "time")}
    mood = {"sd": design.parameter("s_mood", 0.6, 1.2, "time"), "per": "case"}
    terms = {"taste": {"distribution": "normal"} | taste, "mood": {"distribution": "normal"} | mood}
    utility = f"(taste + mood) * time_{{alt}} + {design.linear(('cost',))}"
    return design.problem(utility, panel=True, random=terms, draws={"count": 64, "case_count": 8})


def correlated(random: np.random.Generator) -> Problem:
    design = _panel(random, random.integers(2, 4))
    terms: dict[str, Any] = {}
    for name in design.attributes:
        terms[f"r_{name}"] = {
            "distribution": "normal",
            "mean": design.parameter(f"m_{name}", -1.4, -0.4, name),
            "sd": design.parameter(f"s_{name}", 0.2, 1.2, name),
            "loadings": {each: design.parameter(f"l_{name}_{each}", -1.2, 1.2, name) for each in terms},
        }
    utility = " + ".join(f"r_{name} * {name}_{{alt}}" for name in design.attributes)
    return design.problem(utility, panel=True, random=terms, draws=DRAWS)


def classes(random: np.random.Generator) -> Problem:
    design = Design(random, 3, _TASKS * random.integers(300, 500))
    labels = list("pqrs"[: random.integers(2, 5)])
    for name in design.attributes:
        for label, taste in zip(labels, random.permutation(np.linspace(-2, 0.3, len(labels))), strict=True):
            design.parameter(f"b_{name}_{label}", taste - 0.3, taste + 0.3, name)
    membership: dict[str, Any] = {label: design.parameter(f"share_{label}", -0.8, 0.8) for label in labels[:-1]}
    if random.random() < 0.5:
        membership["p"] += f" + {design.parameter('g_income', -0.7, 0.7, 'income')} * income"
    utility = " + ".join(f"b_{name}_{{class}} * {name}_{{alt}}" for name in design.attributes)
    return design.problem(utility, panel=True, classes=membership | {labels[-1]: 0})


def nested(random: np.random.Generator) -> Problem:
    design = _closed_form(random, 5, 6)
    design.parameter("lambda_outer", 0.55, 0.9)
    nests = {
        "inner": {"lambda": design.parameter("lambda_inner", 0.2, 0.5), "members": ["a", "b"]},
        "outer": {"lambda": "lambda_outer", "members": ["inner", "c"]},
        "other": {"lambda": design.parameter("lambda_other", 0.25, 0.9), "members": ["d", "e"]},
    }
    return design.problem(design.linear(), nests=nests)


def cross_nested(random: np.random.Generator) -> Problem:
    """The nests form a chain, or a ring, in which each shares an alternative with the next."""
    design = _closed_form(random, 4, 5)
    ring, names = random.random() < 0.5, design.alternatives
    members: list[dict[str, Any]] = [{} for _ in range(3 if ring else len(names) - 2)]
    shared = names[:3] if ring else names[1:-2]
    for position, name in enumerate(shared):
        members[position][name] = design.parameter(f"a_{name}", 0.25, 0.75)
        members[(position + 1) % len(members)][name] = f"1 - a_{name}"
    for position, name in enumerate(each for each in names if each not in shared):
        members[0 if position == 0 else -1][name] = 1
    nests = {
        f"n{number}": {"lambda": design.parameter(f"lambda_{number}", 0.2, 0.7), "members": each}
        for number, each in enumerate(members)
    }
    return design.problem(design.linear(), nests=nests)


def paired(random: np.random.Generator) -> Problem:
    design = _closed_form(random, 3, 4)
    for first, second in itertools.combinations(design.alternatives, 2):
        design.parameter(f"lambda_{first}_{second}", 0.15, 0.9)
    return design.problem(design.linear(), structure={"type": "pcl", "lambda": "lambda_{nest}"})


def het_genl(random: np.random.Generator) -> Problem:
    design = _closed_form(random, 4, 5)
    extra = f"exp({design.parameter('d_0', -0.3, 1.0)} + {design.parameter('d_female', -0.7, 0.7)} * female)"
    scale = f"exp({design.parameter('g_income', -0.3, 0.3, 'income')} * income)"
    structure = {"type": "genl", "sizes": [1, 2], "extra_scale": extra}
    return design.problem(design.linear(), scale=scale, structure=structure)


def probit(random: np.random.Generator) -> Problem:
    design = Design(random, 1, random.integers(1000, 2000))

    def index(prefix: str, names: tuple[str, ...]) -> str:
        slopes = [f"{design.parameter(f'{prefix}_{name}', -0.7, -0.2, name)} * {name}_a" for name in names]
        return " + ".join([design.parameter(f"{prefix}_0", 1.4, 2.2), *slopes])

    equations = {
        "drive": index("d", ("cost", "time")),
        "peak": f"{index('p', ('time', 'wait'))} + {design.parameter('p_drive', -1, 1)} * drive",
    }
    return design.sampled({"probit": {"equations": equations, "correlation": design.parameter("rho", -0.75, 0.75)}})


def non_linear(random: np.random.Generator) -> Problem:
    design = Design(random, random.integers(3, 5), random.integers(2000, 3500))
    truth, unit = design.truth, design.unit["time"]
    design.parameter("b_curve", -1.8, -0.8)
    form = random.integers(5)
    if form == 0:
        term = f"b_curve * boxcox(time_{{alt}}, {design.parameter('power', -0.3, 1.3)})"
        truth["b_curve"] /= unit ** truth["power"]
    elif form == 1:
        term = f"b_curve * time_{{alt}} * income ** {design.parameter('power', -0.9, 0.6)}"
        truth["b_curve"] /= unit * design.unit["income"] ** truth["power"]
    elif form == 2:
        term = f"b_curve * exp({design.parameter('decay', -0.9, -0.4, 'time')} * time_{{alt}})"
        truth["b_curve"] *= -4
    elif form == 3:
        weight = design.log_parameter("g_wait", 0.4, 2.5, design.unit["wait"] / unit)
        term, truth["b_curve"] = f"b_curve * log(time_{{alt}} + exp({weight}) * wait_{{alt}})", -2 * truth["b_curve"]
    else:
        term = (
            f"b_curve * time_{{alt}} + {design.parameter('b_late', -2.2, -1.2, 'time')} * max(time_{{alt}} - knot, 0)"
        )
        truth["b_curve"], truth["knot"] = 0.2 * truth["b_curve"] / unit, random.uniform(1.5, 2.6) * unit
    return design.problem(f"{term} + {design.linear(('cost',))}")
