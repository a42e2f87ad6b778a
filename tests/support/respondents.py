"""Simulated commuters with an attitude, who also give ordered and continuous answers."""

import numpy as np

from support.commuters import commuters, normal

PARAMETERS = ["b_*", "g_*", "l_*", "s_*", "t_*"]


def respondents(size=900):
    """`level` and `hour` belong to a trip. `q0` to `q2` and `y0` to `y2` are a person's, and measure the attitude."""
    table, random = commuters(size), np.random.default_rng(1)
    person = table.person.to_numpy()
    attitude = random.normal(size=size)[person] + 0.5 * table.female
    for each in range(3):
        table[f"q{each}"] = np.digitize(1.3 * attitude + random.logistic(size=size)[person], [-1, 0.3, 1.5])
        table[f"y{each}"] = attitude + 0.7 * random.normal(size=size)[person]
    table["x"] = random.normal(size=size)
    table["level"] = np.digitize(table.x + random.logistic(size=size), [-1, 0, 1.5])
    table["hour"] = 8 + 0.5 * table.x + 0.7 * random.normal(size=size)
    return table


def ordered(index="b_x * x", value="level", **keys):
    return {"type": "ordered", "value": value, "levels": [0, 1, 2, 3], "index": index} | keys


def continuous(mean="b_0 + b_x * x", sd="s_hour", value="hour", **keys):
    return {"type": "normal", "value": value, "mean": mean, "sd": sd} | keys


def alone(outcome, **keys):
    return {"parameters": PARAMETERS, "outcomes": {"answer": outcome}} | keys


def latent(outcomes, mean="g_female * female", sd=1, **keys):
    random, draws = {"attitude": normal(sd, mean)}, {"count": 64}
    shared = {"parameters": PARAMETERS, "data": {"panel": "person"}, "random": random, "draws": draws}
    return shared | {"outcomes": outcomes} | keys


def questions(count=3):
    return {f"q{each}": ordered(f"l_{each} * attitude", f"q{each}", per="person") for each in range(count)}


def measures(count=3):
    return {
        f"y{each}": continuous(f"b_{each} + l_{each} * attitude", f"s_{each}", f"y{each}", per="person")
        for each in range(count)
    }
