"""Compiled code. One cached set of kernels serves every model. Numba is imported only when a kernel is wanted."""

import functools
from collections.abc import Callable


@functools.cache
def likelihood_kernel() -> Callable[..., None]:
    from logsum_engine.kernels.entry import compile_likelihood

    return compile_likelihood()


@functools.cache
def prediction_kernel() -> Callable[..., None]:
    from logsum_engine.kernels.entry import compile_prediction

    return compile_prediction()


def warm_up() -> None:
    """Loads the kernels from the cache, or compiles them."""
    likelihood_kernel()
    prediction_kernel()
