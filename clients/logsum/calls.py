"""The job calls that the in-process API and the service's client share."""

from logsum.estimation_calls import EstimationCalls
from logsum.simulation_calls import SimulationCalls


class Calls(EstimationCalls, SimulationCalls):
    """Every call builds a `Submission` and hands it to `_submit`."""


