"""Randomly made models of rankings, best and worst, counts, and revealed with stated choices."""

from typing import Any

import numpy as np

from benchmarks.recovery.models import Design, Problem


def ranking(random: np.random.Generator) -> Problem:
    """Full or partial, with a scale for each later stage."""
    design, choice = _choice(random)
    ranks = range(1, random.integers(2, len(design.alternatives)) + 1)
    scales = [1, *(design.parameter(f"mu_{rank}", 0.5, 1.1) for rank in ranks[1:])]
    return design.sampled(choice | {"data": {"ranking": [f"rank_{each}" for each in ranks]}, "stage_scales": scales})


def best_worst(random: np.random.Generator) -> Problem:
    design, choice = _choice(random)
    scales = [1, design.parameter("mu_worst", 0.5, 1.3)]
    return design.sampled(choice | {"data": {"choice": "best", "worst": "worst"}, "stage_scales": scales})


def counts(random: np.random.Generator) -> Problem:
    design, choice = _choice(random)
    for each in design.alternatives:  # only their total counts
        design.data[f"n_{each}"] = random.poisson(3, len(design.data))
    return design.sampled(choice | {"data": {"counts": "n_{alt}"}})


def revealed_and_stated(random: np.random.Generator) -> Problem:
    design, choice = _choice(random)
    design.data["stated"] = random.integers(0, 2, len(design.data))
    outcome = choice | {"type": "choice", "choice": "choice", "when": "not stated"}
    stated = outcome | {"choice": "answer", "when": "stated", "scale": design.parameter("mu", 0.5, 1.5)}
    return design.sampled({"outcomes": {"trip": outcome, "survey": stated}})


def _choice(random: np.random.Generator) -> tuple[Design, dict[str, Any]]:
    design = Design(random, random.integers(3, 7), random.integers(1500, 3000))
    constants = {each: design.parameter(f"asc_{each}", -0.7, 0.7) for each in design.alternatives[1:]}
    return design, {"alternatives": design.alternatives, "utility": {"all": design.linear()} | constants}
