"""Points for integrals that are worked out after a fit, whatever draws the fit used."""

import numpy as np


def sobol_points(count: int, names: list[str], seed: int = 0) -> np.ndarray:
    """[point, name], inside (0, 1). `count` is a power of 2. A name's points do not depend on its position."""
    from scipy.stats import qmc  # slow to import, and latent classes do without

    # Half of Sobol's grid keeps them off 0.
    points = qmc.Sobol(len(names), rng=np.random.default_rng(seed)).random(count) + 2.0**-31
    return points[:, np.argsort(np.argsort(names))]
