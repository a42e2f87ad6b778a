"""Numbers saved in single or half precision, as the decimals that were typed."""

import numpy as np

_POWERS_OF_TEN = 10.0 ** np.arange(23)  # the last that a double holds exactly is 1e22
_BLOCK = 2**14  # values at a time, so that the temporary arrays stay in the cache


def is_narrow(dtype: np.dtype) -> bool:
    return dtype.kind == "f" and dtype.itemsize < 8


def widened(values: np.ndarray) -> np.ndarray:
    """As doubles. A narrow float becomes the shortest decimal that rounds to it, so that 1.1 is not above 1.1."""
    doubles = np.asarray(values, np.float64)
    if is_narrow(values.dtype):
        for start in range(0, len(values), _BLOCK):
            _shorten(doubles[start : start + _BLOCK], values[start : start + _BLOCK])
    return doubles


def _shorten(doubles: np.ndarray, values: np.ndarray) -> None:
    open_ = np.flatnonzero(np.floor(values) < values)  # leaves out whole numbers, blanks and infinities
    exponents = np.floor(np.log10(np.abs(doubles[open_]))).astype(np.intp)
    # Every decimal of this many digits survives the narrow type, and three more digits tell any two values apart.
    safe = np.finfo(values.dtype).precision
    for digits in range(safe, safe + 4):
        scale = _POWERS_OF_TEN[np.clip(digits - 1 - exponents, 0, len(_POWERS_OF_TEN) - 1)]
        decimals = np.rint(doubles[open_] * scale) / scale
        fits = decimals.astype(values.dtype) == values[open_]
        doubles[open_[fits]] = decimals[fits]
        open_, exponents = open_[~fits], exponents[~fits]


def in_single_precision(number: float) -> float:
    """A typed decimal in data that were once saved in single precision. Whole numbers stay: they may be ids."""
    return number if float(number).is_integer() or not abs(number) > 1e-30 else float(np.float32(number))
