import warnings

import pytest

from logsum import LogsumWarning


@pytest.fixture(autouse=True)
def _only_our_own_warnings():
    """Tests read logsum's warnings from the result. One from NumPy or pandas would reach users too."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", LogsumWarning)
        yield
