"""Every model in examples/outcomes recovers its true values, with no warning."""

import pytest

from examples.outcomes import run, sample

LONG_SEARCHES = ("departure", "selection")


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=pytest.mark.study) if name in LONG_SEARCHES else name for name in sample.MODELS]
)
def test_an_example_recovers_its_truth(name):
    recovery = run.recovery_of(name)
    assert recovery.result.converged
    assert not recovery.result.warnings
    assert (recovery.table["z"].abs() < 4).all()
    assert recovery.likelihood_ratio > 0
    assert recovery.p_value > 0.001
