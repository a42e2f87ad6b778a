"""The points that all people share, and the bits that randomise them for each person.

A person's draws thus depend on the seed and the person's id alone, and none has to be stored.
"""

import numpy as np

from logsum_engine.data.identifiers import mix, salt
from logsum_engine.kernels.tables import Sequence
from logsum_engine.model.spec import QUADRATURE, Draws

SEQUENCES = {
    "sobol": Sequence.DIGITAL_SHIFT,
    "halton": Sequence.ROTATION,
    "mlhs": Sequence.ROTATION,
    "pseudo": Sequence.HASH,
    QUADRATURE: Sequence.CONSTANT,
}


def shared_points(draws: Draws, terms: int) -> np.ndarray:
    """[draw, term], in [1, 2)."""
    if not terms:
        return np.zeros((1, 0))
    generator = np.random.default_rng(draws.seed)
    if draws.type == "pseudo":
        points = generator.random((draws.count, terms))
    elif draws.type == "mlhs":
        points = generator.permuted(np.tile(np.arange(draws.count)[:, None], terms), axis=0) / draws.count
    else:
        from scipy.stats import qmc  # slow to import, and closed-form models do without

        if draws.type == "halton":
            points = qmc.Halton(terms, rng=generator).random(draws.count)
        else:
            points = qmc.Sobol(terms, rng=generator).random_base2((draws.count - 1).bit_length())[: draws.count]
    return np.ascontiguousarray(np.minimum(1 + points, np.nextafter(2, 1)))


def personal_bits(keys: np.ndarray, seed: int, terms: int) -> np.ndarray:
    """From `keys[group, lane]`: [group, term, lane], in [1, 2)."""
    salts = np.array([salt(seed, term) for term in range(terms)], np.uint64)
    return ((mix(keys[:, None, :] ^ salts[:, None]) >> np.uint64(12)) | np.float64(1).view(np.uint64)).view(np.float64)
