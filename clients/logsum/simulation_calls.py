"""The calls that answer policy questions."""

from logsum.submission import Submitter


class SimulationCalls(Submitter):
    pass
