"""What the units of one job share within a process: the model and the prepared data."""

from functools import cached_property

from logsum_engine.jobs.request import JobRequest
from logsum_engine.likelihood.partition import Partitions, Source
from logsum_engine.model.binding import bind
from logsum_engine.model.loader import load_spec
from logsum_engine.model.model import Model


class Workspace:
    """Keep one between the units of a job, so that the data are prepared once."""

    def __init__(self, request: JobRequest, source: Source) -> None:
        self.request = request
        self.source = source

    @cached_property
    def model(self) -> Model:
        """The model as written, for tasks that need the observed choices."""
        return bind(load_spec(self.request.model, self.request.model_label), self.source.columns)

    @cached_property
    def partitions(self) -> Partitions:
        return self.source.split(self.model)
