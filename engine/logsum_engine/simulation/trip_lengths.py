"""The mean and the distribution of the lengths of trips to zones."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd

from logsum_engine.data.cases import Cases
from logsum_engine.model.equations import sharing
from logsum_engine.model.model import Model
from logsum_engine.simulation.trips import Length

# Every number of two digits. Each band that is reported ends on one, so it can be chosen after the only pass.
_EDGES = np.array([0, *(float(f"{digits}e{power}") for power in range(-4, 7) for digits in range(10, 100))])
_WIDTHS = [float(f"{digit}e{power}") for power in range(-3, 7) for digit in (1, 2, 5)]
_MOST_BANDS = 20
_COVERED = 0.99  # of the base's trips, before the last band, which is open
_SINGLE_PRECISION = 1 + 2.0**-23  # a skim's 0.7 belongs to the band that starts there


def length_sums(cases: Cases, length: Length, shares: np.ndarray, required: bool) -> np.ndarray:
    """[option, k]: the total length, and then the trips from each of `_EDGES` to the next.

    `shares` is [case, alternative]. If a trip has no length, all are NaN unless they are `required`.
    """
    zones = cases.model.zones
    assert zones is not None
    sums = np.zeros((zones.options, 1 + len(_EDGES)))
    for node, options in sharing(length.nodes).items() if len(cases) else ():
        first = zones.alternative(np.arange(zones.count), options[0])
        lengths = np.broadcast_to(cases.in_zones(node, first), (zones.count, len(cases)))
        is_bad = ~(lengths >= 0) | np.isinf(lengths)
        known = np.where(is_bad, 0.0, lengths)
        bands = np.searchsorted(_EDGES, known.ravel() * _SINGLE_PRECISION, "right") - 1
        for option in options.tolist():
            alternatives = zones.alternative(np.arange(zones.count), option)
            trips = shares.T[alternatives] * cases.weights
            if (lacking := is_bad & (trips > 0)).any():
                if not required:
                    return sums * np.nan
                if (negative := (lacking & (lengths < 0)).any(axis=0)).any():
                    problem = f"the length `{length.text}` is negative in {{cases}}"
                    cases.refuse(negative, problem, "Correct it, or give another", "bad_input")
                cases.refuse_in_zones("the length", node, alternatives, lacking)
            sums[option] = np.einsum("zc,zc", trips, known), *np.bincount(bands, trips.ravel(), len(_EDGES))
    return sums


def length_tables(model: Model, sums: dict[str, np.ndarray], observed: np.ndarray) -> dict[str, pd.DataFrame]:
    """From each scenario's `length_sums`, the base's first. There are none if some trip had no length."""
    if not all(np.isfinite(each).all() for each in sums.values()):
        return {}
    labels, members = _groups_of_options(model)
    base, means, shares = next(iter(sums.values())), [], []
    starts = _band_starts(base[:, 1:].sum(axis=0))
    bands = pd.DataFrame({"from": _EDGES[starts], "to": np.append(_EDGES[starts[1:]], np.nan)})

    def mean(each: np.ndarray) -> np.ndarray:
        return members @ each[:, 0] / (members @ each[:, 1:].sum(axis=1))

    def share(each: np.ndarray) -> np.ndarray:
        return np.add.reduceat(each[:, 1:].sum(axis=0), starts) / each[:, 1:].sum()

    with np.errstate(invalid="ignore"):
        for name, each in sums.items():
            own = labels.assign(mean=mean(each), change=mean(each) - mean(base), total=members @ each[:, 0])
            means.append(own.assign(observed=mean(observed)) if each is base else own)
            own = bands.assign(share=share(each), change=share(each) - share(base))
            shares.append(own.assign(observed=share(observed)) if each is base else own)
            for table in (means[-1], shares[-1]):
                table.insert(0, "scenario", name)
    tables = {"trip_lengths": pd.concat(means), "trip_length_shares": pd.concat(shares)}
    return {name: table.dropna(axis=1, how="all") for name, table in tables.items()}


def _groups_of_options(model: Model) -> tuple[pd.DataFrame, np.ndarray]:
    """All trips, and each level of the other dimensions; with 0 or 1 by [group, option]."""
    zones = model.zones
    assert zones is not None
    others = {name: list(each) for name, each in model.spec.choice_set.dimensions.items() if name != zones.dimension}
    options: Sequence[tuple[str, ...]] = list(product(*others.values()))
    members = {("", ""): [True] * len(options)}
    for position, (name, levels) in enumerate(others.items()):
        members |= {(name, level): [each[position] == level for each in options] for level in levels}
    return pd.DataFrame(list(members), columns=["dimension", "level"]), np.array(list(members.values()), float)


def _band_starts(trips: np.ndarray) -> np.ndarray:
    """Positions in `_EDGES`, for bands of one round width."""
    reached = _EDGES[min(int(np.searchsorted(np.cumsum(trips), _COVERED * trips.sum())) + 1, len(_EDGES) - 1)]
    width = next((each for each in _WIDTHS if each * _MOST_BANDS >= reached), _WIDTHS[-1])
    count = min(int(np.ceil(reached / width - 1e-9)), _MOST_BANDS)
    return np.searchsorted(_EDGES, width * np.arange(count + 1) / _SINGLE_PRECISION)
