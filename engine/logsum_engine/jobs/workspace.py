"""What the units of one job share within a process: the model and the prepared data."""

from dataclasses import replace
from functools import cached_property

from logsum_engine.core.stored_fit import has_draws_by_position, held_values
from logsum_engine.estimation.held_model import with_held
from logsum_engine.expressions.document import Place
from logsum_engine.expressions.syntax import parse
from logsum_engine.jobs.request import JobRequest, Origin, Predict, Sample, Score, Task
from logsum_engine.likelihood.blocks import partitions_of
from logsum_engine.likelihood.objective import Objective
from logsum_engine.likelihood.partition import Partitions, Source
from logsum_engine.loading.binding import bind, bind_for_prediction
from logsum_engine.loading.loader import load_spec
from logsum_engine.model.model import Model
from logsum_engine.readers.inputs import NO_INPUTS, Inputs
from logsum_engine.results.opening import parse_json


def model_of(request: JobRequest, columns: tuple[str, ...], inputs: Inputs = NO_INPUTS) -> Model:
    """Other tasks than `Score` that take a `filter` only predict, so their data need no choices."""
    spec = load_spec(request.model, request.model_label, inputs)
    if spec.random and _takes_draws_by_position(request.task):
        spec = replace(spec, draws=replace(spec.draws, order="position"))
    if isinstance(request.task, Predict | Sample):  # one case at a time, so the weights may be absent too
        spec = replace(spec, data=replace(spec.data, weight=None))
    if isinstance(request.task, Score):  # its filter picks the cases to score, whose choices are needed
        if (text := request.task.filter) is not None:
            spec = replace(spec, data=replace(spec.data, filter=parse(text, Place("the filter", 1)) if text else None))
        model = bind(spec, columns)
        return replace(model, layout=replace(model.layout, sampled=None))
    if hasattr(request.task, "filter"):
        return bind_for_prediction(spec, columns, request.task.filter)
    if hasattr(request.task, "result_json"):
        return with_held(bind(spec, columns), held_values(parse_json(request.task.result_json, "The result")))
    return bind(spec, columns)


def _takes_draws_by_position(task: Task) -> bool:
    """A fit keeps the draws that it was made with."""
    if hasattr(task, "result_json"):
        return has_draws_by_position(parse_json(task.result_json, "The result"))
    return hasattr(task, "values") and (task.values.origin or Origin()).draws_by_position


class Workspace:
    """Keep one between the units of a job, so that the data are prepared once."""

    def __init__(self, request: JobRequest, source: Source) -> None:
        self.request = request
        self.source = source

    @cached_property
    def model(self) -> Model:
        return model_of(self.request, tuple(self.source.columns), self.source.inputs)

    @cached_property
    def partitions(self) -> Partitions:
        return partitions_of(self.source, self.model)

    @cached_property
    def objective(self) -> Objective:
        return Objective(self.model, self.partitions)
