"""Each person's random terms and classes, given their choices.

Someone with many choices has tastes in a region that few of the population's draws reach. So each person gets points
of their own, by adaptive importance sampling: a round's weighted points place the next round's.
"""

from dataclasses import replace

import numpy as np

from logsum_engine.data.cases import Cases
from logsum_engine.expressions.graph import Node, leaf, leaves, make, walk
from logsum_engine.inference.summaries.points import sobol_points
from logsum_engine.kernels.tables import LANES, Tiles
from logsum_engine.likelihood.predictor import posterior_means
from logsum_engine.likelihood.runner import Runner, Variant
from logsum_engine.likelihood.sample import Sample
from logsum_engine.model.model import Model, RandomTerm

_ENOUGH = 1000  # effective draws, which put a mean within about 0.03 of its deviation
_MOST_ROUNDS = 20  # bounds the time. Whoever then has too few effective draws is warned of.
_POINTS_A_TERM, _MOST_POINTS = 64, 4096  # in a round, which must measure the covariance of the terms
_LOGISTIC_SCALE = 0.6  # a little wider than the normal, and with heavier tails, so that no weight can be huge
_LEAST_EFFECTIVE = 0.1  # share of a round's points. Weights are flattened up to it before they place the next round.
_TAIL_SLACK = 4  # a deviation may rest on so many times fewer draws than a mean
_EDGE = 2.0**-34  # of the probability of a draw, as in the kernel
_VALUES_AT_A_TIME = 2**22  # 32 MB an array, whatever the number of people


def personal_terms(model: Model) -> list[RandomTerm]:
    """Those that have one value for each unit, which a term that varies among a person's cases has not."""
    varying = {at for at, term in enumerate(model.random) if term.per_case and model.is_panel_mixture}
    return [term for term in model.random if varying.isdisjoint(leaves([term.value], "draw"))]


def posterior_moments(cases: Cases, point: np.ndarray) -> tuple[Sample, np.ndarray, np.ndarray, np.ndarray]:
    """By unit: the means of the terms and then of the classes, the terms' deviations, and the effective draws."""
    model = cases.model
    values, classes = (
        [term.value for term in personal_terms(model)],
        [leaf("class", at) for at in range(len(model.classes))],
    )
    nodes = [*values, *classes, *(make("multiply", each, each) for each in values)]
    sample, means = posterior_means(cases, point, nodes)
    effective = np.full(len(sample), np.inf)
    if len(model.random) > len(sample.runner.compiled.case_draws) and len(sample):
        heavy = [at for at, each in enumerate(values, len(values) + len(classes)) if _has_heavy_tail(each)]
        refined, effective = _refined(sample, np.append(point, np.zeros(len(nodes))), len(nodes), heavy)
        means = np.where(np.isnan(means), np.nan, refined)
    means, squares = np.hsplit(means, [len(values) + len(classes)])
    variances = squares - means[:, : len(values)] ** 2
    # A variance that small is the rounding of this difference.
    return sample, means, np.sqrt(np.where(variances < 1e-13 * squares, 0, variances)), effective


def _has_heavy_tail(value: Node) -> bool:
    return any(node.op == "exp" and leaves([node], "draw") for node in walk([value]))


def _refined(sample: Sample, point: np.ndarray, outputs: int, heavy: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """The last `outputs` scores of the sample are the means that are wanted. The `heavy` ones come from far out."""
    model, tiles = sample.model, sample.runner.tiles
    names = [model.random[each].name for each in model.draw_order]
    names = names[: len(names) - len(sample.runner.compiled.case_draws)]  # the kernel averages over the rest
    enough = max(_ENOUGH, model.draws.count)
    count = min(1 << (max(enough // 2, _POINTS_A_TERM * len(names)) - 1).bit_length(), _MOST_POINTS)
    uniforms = [sobol_points(count, names, seed) for seed in range(_MOST_ROUNDS)]
    step, parts = max(_VALUES_AT_A_TIME // (count * LANES * (outputs + len(names))), 1), []
    for first in range(0, sample.runner.groups, step):
        starts = tiles.starts[first : first + step + 1]
        some = Tiles(tiles.data[starts[0] : starts[-1]], starts - starts[0], tiles.bits[first : first + step].copy())
        # With one point, at the origin, a person's draw is their own bits.
        runner = Runner(
            sample.runner.compiled, some, replace(model.draws, type="sobol"), np.ones((1, len(model.random)))
        )
        people = min(len(sample) - first * LANES, step * LANES)
        parts.append(_adapted(runner, point, outputs, heavy, uniforms, people, enough))
    means, effective = map(np.concatenate, zip(*parts, strict=True))
    return means, effective


def _adapted(
    runner: Runner,
    point: np.ndarray,
    outputs: int,
    heavy: list[int],
    uniforms: list[np.ndarray],
    people: int,
    enough: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Each person stops by their own count, so that nobody's result depends on who else is there."""
    terms = uniforms[0].shape[1]
    centres, roots = np.zeros((people, 1, terms)), np.tile(np.eye(terms), (people, 1, 1))
    sums, effective = np.zeros((people, outputs)), np.zeros(people)
    for uniform in uniforms:
        if not (active := np.flatnonzero(effective < enough)).size:
            break
        normal = centres[active] + _LOGISTIC_SCALE * np.log(uniform / (1 - uniform)) @ roots[active]
        found = _at_draws(runner, point, outputs, active, normal)
        logs = found[..., -1] - np.square(normal).sum(axis=2) / 2 - np.log(uniform * (1 - uniform)).sum(axis=1)
        valid = np.isfinite(found).all(axis=2)  # far out, a lognormal may overflow
        logs = np.where(valid, logs, -1e300)
        weights, counts = _normalised(logs)
        found = np.where(valid[..., None], found[..., :-1], 0)
        tails = [_normalised(logs + np.log(found[..., each] + 1e-300)) for each in heavy]
        round_size = np.min([counts, *(_TAIL_SLACK * count for _, count in tails)], axis=0) * valid.any(axis=1)
        sums[active] += round_size[:, None] * (weights[:, None] @ found)[:, 0]
        effective[active] += round_size
        weights = _tempered(logs, weights, counts)[:, None]
        if tails:  # the next round must also reach where the squares come from
            near = (counts >= _LEAST_EFFECTIVE * len(uniform))[:, None, None]
            weights = np.where(near, (weights + np.mean([each for each, _ in tails], axis=0)[:, None]) / 2, weights)
        centres[active] = weights @ normal
        normal -= centres[active]
        variances, axes = np.linalg.eigh((normal.transpose(0, 2, 1) * weights) @ normal)
        # The symmetric root, which does not depend on the order of the terms.
        # The floor keeps a collapsed round from having no width at all.
        roots[active] = (axes * np.sqrt(np.maximum(variances, 1e-12))[:, None]) @ axes.transpose(0, 2, 1)
    with np.errstate(invalid="ignore"):
        return sums / effective[:, None], effective


def _at_draws(runner: Runner, point: np.ndarray, outputs: int, people: np.ndarray, normal: np.ndarray) -> np.ndarray:
    """[person, draw, output]: the means over classes, and last the log-likelihood."""
    from scipy.special import ndtr  # slow to import, and latent classes do without

    bits = 1 + np.clip(ndtr(normal.transpose(1, 0, 2)), _EDGE, 1 - _EDGE)
    groups, lanes = np.divmod(people, LANES)
    found, weights = np.empty((len(bits), outputs + 1, len(people))), np.ones((runner.groups, LANES))
    for draw, own in enumerate(bits):
        runner.tiles.bits[groups, : own.shape[1], lanes] = own
        blocks = [block[-outputs - 1 :].copy() for *_, block in runner.scores(point, weights, Variant.FULL)]
        found[draw] = np.hstack(blocks)[:, people]
    return found.transpose(2, 0, 1)


def _normalised(logs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Weights that add up to 1 for each person, and their effective number."""
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    weights /= weights.sum(axis=1, keepdims=True)
    return weights, 1 / np.square(weights).sum(axis=1)


def _tempered(logs: np.ndarray, weights: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Tempers weights that rest on so few points that the next round would collapse onto those."""
    weights, counts = weights.copy(), counts.copy()
    for power in 0.7 ** np.arange(1, 40):  # down to 1e-6, at which any weights are even
        if not (few := counts < _LEAST_EFFECTIVE * logs.shape[1]).any():
            break
        weights[few], counts[few] = _normalised(power * logs[few])
    return weights
