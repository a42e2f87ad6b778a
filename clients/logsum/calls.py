"""The job calls that the in-process API and the service's client share."""

from logsum.check_calls import CheckCalls
from logsum.estimation_calls import EstimationCalls
from logsum.prediction_calls import PredictionCalls
from logsum.simulation_calls import SimulationCalls
from logsum.validation_calls import ValidationCalls


class Calls(CheckCalls, EstimationCalls, PredictionCalls, SimulationCalls, ValidationCalls):
    """Every call builds a `Submission` and hands it to `_submit`."""
