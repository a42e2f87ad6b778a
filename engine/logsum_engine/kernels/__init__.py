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


@functools.cache
def zone_kernel() -> Callable[..., None]:
    from logsum_engine.kernels.entry import compile_zone_sums

    return compile_zone_sums()


@functools.cache
def hessian_kernel() -> Callable[..., None]:
    from logsum_engine.kernels.entry import compile_hessian

    return compile_hessian()


def warm_up() -> None:
    """Loads the kernels that every model needs from the cache, or compiles them."""
    likelihood_kernel()
    prediction_kernel()
