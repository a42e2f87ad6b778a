"""Many multinomial draws at once, each of which depends on its own key alone."""

import numpy as np

from logsum_engine.data.identifiers import mix

_STRIDE = np.uint64(0x9E3779B97F4A7C15)  # SplitMix64's increment: 2 ** 64 over the golden ratio


def multinomial_counts(
    keys: np.ndarray, draws: np.ndarray, sizes: np.ndarray, masses: np.ndarray | None = None
) -> np.ndarray:
    """Cell i has the next `sizes[i]` members, and shares `draws[i]` among them by their masses, or else equally.

    Gives each member's count. No cell's counts depend on which other cells are present.
    """
    ends = np.cumsum(sizes)
    firsts, members = ends - sizes, int(sizes.sum())
    # One by one is quickest, until a cell has so many draws that a generator of its own pays.
    crowded = draws > 300 + 4 * sizes
    singly = np.where(crowded, 0, draws)
    cell = np.repeat(np.arange(len(keys)), singly)
    before = (np.cumsum(singly) - singly).astype(np.uint64)
    streams = (mix(keys) - before * _STRIDE)[cell] + np.arange(len(cell), dtype=np.uint64) * _STRIDE
    shares = ((mix(streams) >> np.uint64(12)).view(np.int64) + 0.5) * 2.0**-52
    if masses is None:
        picked = firsts[cell] + (shares * sizes[cell]).astype(np.intp)
    else:
        edges = np.concatenate([[0.0], np.cumsum(masses)])
        low, high = edges[firsts][cell], edges[ends][cell]
        picked = np.searchsorted(edges, np.minimum(low + shares * (high - low), np.nextafter(high, 0)), "right") - 1
    counts = np.bincount(picked, minlength=members)
    for index in np.flatnonzero(crowded):
        span = slice(firsts[index], ends[index])
        mass = np.ones(sizes[index]) if masses is None else masses[span]
        possible = np.flatnonzero(mass)
        generator = np.random.default_rng(int(keys[index]))
        counts[span][possible] = generator.multinomial(draws[index], mass[possible] / mass.sum())
    return counts


def whole_copies(weights: np.ndarray) -> np.ndarray:
    """How many copies each frequency weight stands for."""
    return np.ceil(np.maximum(np.rint(weights), np.minimum(weights, 1))).astype(np.int64)
