"""Randomly made ordered, continuous and hybrid models, each with the values that made its simulated sample."""

from typing import Any

import numpy as np

from benchmarks.recovery.models import DRAWS, Design, Problem


def _ordered(design: Design, name: str, index: str) -> dict[str, Any]:
    count, link = int(design.random.integers(3, 7)), str(design.random.choice(["logit", "probit"]))
    for position, centre in enumerate(np.linspace(-1.2, 1.2, count - 1), 1):
        design.parameter(f"{name}_cut_{position}", centre - 0.15, centre + 0.15)
    return {"type": "ordered", "link": link, "value": name, "levels": list(range(count)), "index": index}


def _differences(design: Design) -> str:
    """Centred on 0, so that no level is empty."""
    terms = (f"{design.parameter(f'b_{name}', -0.6, 0.6, name)} * ({name}_a - {name}_b)" for name in design.attributes)
    return " + ".join(terms)


def ordered(random: np.random.Generator) -> Problem:
    design = Design(random, 2, int(random.integers(1000, 2000)))
    return design.sampled({"outcomes": {"answer": _ordered(design, "answer", _differences(design))}})


def continuous(random: np.random.Generator) -> Problem:
    design = Design(random, 2, int(random.integers(1000, 2000)))
    mean = f"{design.parameter('h_0', -20, 20)} + {_differences(design)}"
    sd = f"exp({design.parameter('s_0', -2, 2)} + {design.parameter('s_female', -0.7, 0.7)} * female)"
    return design.sampled({"outcomes": {"hour": {"type": "normal", "value": "hour", "mean": mean, "sd": sd}}})


def hybrid(random: np.random.Generator) -> Problem:
    """A choice, two ordered indicators and a continuous one share a latent attitude."""
    design = Design(random, 3, int(random.integers(3000, 5000)))
    first, second, third = (f"{design.parameter(f'l_{each}', 0.6, 1.3)} * attitude" for each in range(3))
    mean, sd = f"{design.parameter('h_0', -5, 5)} + {third}", design.parameter("sigma", 0.6, 1.2)
    outcomes = {
        "first": _ordered(design, "first", first),
        "second": _ordered(design, "second", second),
        "third": {"type": "normal", "value": "third", "mean": mean, "sd": sd},
    }
    attitude = {"distribution": "normal", "mean": f"{design.parameter('g_female', -0.8, 0.8)} * female", "sd": 1}
    return design.problem(
        f'{design.linear()} + {design.parameter("b_attitude", 0.4, 1.2)} * attitude * ("{{alt}}" == "a")',
        panel=True,
        random={"attitude": attitude},
        draws=DRAWS,
        outcomes={name: each | {"per": "person"} for name, each in outcomes.items()},
        constraints=["l_0 >= 0"],
    )


def joint(random: np.random.Generator) -> Problem:
    """A choice and a continuous outcome share a term whose deviation is free, and whose loading has either sign."""
    design = Design(random, 3, int(random.integers(1000, 1600)), 2)
    loading = f"{random.choice(['+', '-'])} {design.parameter('h_liking', 0.3, 0.9)} * liking"
    mean, sd = f"{design.parameter('h_0', -20, 20)} {loading}", design.parameter("sigma", 0.8, 1.5)
    return design.problem(
        f'{design.linear()} + liking * ("{{alt}}" == "a")',
        panel=True,
        random={"liking": {"distribution": "normal", "sd": design.parameter("sd_liking", 0.7, 1.5)}},
        draws=DRAWS,
        outcomes={"hour": {"type": "normal", "value": "hour", "mean": mean, "sd": sd}},
    )
