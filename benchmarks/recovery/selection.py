"""Randomly made probits whose second equation is seen only where the first is 1."""

import numpy as np

from benchmarks.recovery.models import Design, Problem


def selection(random: np.random.Generator) -> Problem:
    """At the top level or under `outcomes`. The first index has a covariate that the second lacks."""
    design = Design(random, 2, random.integers(2500, 4000))

    def term(name: str, attribute: str) -> str:
        return f"{design.parameter(name, -0.9, -0.4, attribute)} * {attribute}_a"

    first = f"{design.parameter('s_0', 2.4, 3.2)} + {term('s_cost', 'cost')} + {term('s_time', 'time')}"
    second = f"{design.parameter('y_0', 0.8, 1.6)} + {term('y_time', 'time')}"
    equations = {"selected": first, "y": {"index": second, "when": "selected"}}
    probit = {"equations": equations, "correlation": design.parameter("rho", -0.6, 0.6)}
    is_top_level = random.random() < 0.5
    return design.sampled({"probit": probit} if is_top_level else {"outcomes": {"pair": {"type": "probit", **probit}}})
