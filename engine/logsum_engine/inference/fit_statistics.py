"""Reference log-likelihoods, and the measures of fit that rest on them."""

import math

import numpy as np

from logsum_engine.data.summary import Summary


def constants_loglik(summary: Summary) -> float:
    """The best logit with a constant for each alternative, given availability. Where none is best, the supremum."""
    chosen = summary.choices.sum(axis=0) > 0
    weights = summary.choices.sum(axis=1) / summary.sum_weights
    sets, shares = (
        summary.choice_sets[weights > 0][:, chosen],
        summary.choices.sum(axis=0)[chosen] / summary.sum_weights,
    )
    weights = weights[weights > 0]

    def at(constants: np.ndarray) -> tuple[float, np.ndarray]:
        utilities = np.where(sets, constants, -np.inf)
        top = utilities.max(axis=1)
        terms = np.exp(utilities - top[:, None])
        sums = terms.sum(axis=1)
        return float(shares @ constants - weights @ (top + np.log(sums))), terms / sums[:, None]

    constants = np.log(shares / (weights @ sets))
    loglik, probabilities = at(constants)
    for _ in range(200):
        predicted = weights @ probabilities
        hessian = np.diag(predicted + 1e-12 * shares) - (probabilities.T * weights) @ probabilities
        step = np.linalg.solve(hessian, shares - predicted)
        if step @ (shares - predicted) < 1e-15:
            break
        step /= max(np.abs(step).max() / 3, 1)
        while (trial := at(constants + step))[0] < loglik - 1e-14:
            step /= 2
        constants, (loglik, probabilities) = constants + step, trial
    return loglik * summary.sum_weights


def rho_squared(loglik: float, reference: float, parameters: int = 0) -> float | None:
    """Adjusted where `parameters` counts those that the model has beyond the reference."""
    return 1 - (loglik - parameters) / reference if reference < -1e-9 else None


def fit_statistics(
    loglik: float, summary: Summary, parameters: int, frequency_weights: bool
) -> dict[str, float | None]:
    """Log-likelihoods use the weights as given. The statistics use sampling weights scaled to a mean of 1."""
    size = summary.sum_weights if frequency_weights else summary.cases
    scale = size / summary.sum_weights
    null, constants = summary.null_loglik, constants_loglik(summary)
    beyond_constants = parameters - (int((summary.available > 0).sum()) - 1)
    return {
        "loglik": loglik,
        "null_loglik": null,
        "constants_loglik": constants,
        "rho_squared": rho_squared(loglik, null),
        "adjusted_rho_squared": rho_squared(scale * loglik, scale * null, parameters),
        "rho_squared_constants": rho_squared(loglik, constants),
        "adjusted_rho_squared_constants": rho_squared(scale * loglik, scale * constants, beyond_constants),
        "aic": 2 * parameters - 2 * scale * loglik,
        "bic": parameters * math.log(size) - 2 * scale * loglik,
    }
