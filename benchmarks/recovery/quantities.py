"""Randomly made MDCEV models, with quantities and prices in any unit."""

import numpy as np

from benchmarks.recovery.models import Design, Problem


def mdcev(random: np.random.Generator) -> Problem:
    """With or without an outside good, and with an alpha that all goods share or none."""
    design = Design(random, random.integers(3, 6), random.integers(1500, 3000), 2)
    goods, size, has_outside = design.alternatives, 10 ** random.uniform(-2, 3), random.random() < 0.5
    design.data["budget"] = random.uniform(10, 30, len(design.data)) * size * design.unit["cost"]
    outcome = {"type": "mdcev", "alternatives": goods, "quantity": "x_{alt}", "price": "cost_{alt}", "budget": "budget"}
    outcome |= {"constants": goods[0], "utility": {"all": design.linear(("time",))}, "gamma": "gamma_{alt}"}
    outcome |= {"sigma": design.parameter("sigma", 0.5, 1.2)} | ({"outside": goods[0]} if has_outside else {})
    if random.random() < 0.5:
        outcome["alpha"] = design.parameter("alpha", 0.1, 0.5)
    # The outside good's marginal utility depends on its unit.
    level = (design.truth.get("alpha", 0) - 1) * np.log(5 * size) if has_outside else 0
    for good in goods[has_outside:]:
        design.parameter(f"gamma_{good}", 0.5 * size, 4 * size)
    design.truth |= {f"asc_{good}": level + random.uniform(-0.7, 0.7) for good in goods[1:]}
    return design.sampled({"outcomes": {"use": outcome}})
