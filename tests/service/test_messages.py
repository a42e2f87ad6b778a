import dataclasses
import os
import subprocess
import sys
import typing
from pathlib import Path

import pytest

from logsum_engine.core.errors import InputError
from logsum_engine.jobs import request as tasks
from logsum_proto.v1 import tasks_pb2
from logsum_service.messages import request_message, request_of
from logsum_workers import records

TASKS = tasks.Task.__subclasses__()


def example(hint):
    """A value of this type that is nobody's default."""
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if dataclasses.is_dataclass(hint):
        return hint(**{field.name: example(field.type) for field in dataclasses.fields(hint)})
    if origin is tuple:
        return (example(arguments[0]),) * 2
    if origin is dict:
        return dict.fromkeys(("walk", "bus", "car"), example(arguments[1]))
    return example(arguments[0]) if arguments else {str: "zürich", int: 7, float: 0.1 + 0.2, bool: True}[hint]


@pytest.mark.parametrize("kind", [each for each in vars(tasks).values() if dataclasses.is_dataclass(each)])
def test_every_dataclass_has_a_message_with_the_same_fields(kind):
    descriptor = getattr(tasks_pb2, kind.__name__).DESCRIPTOR
    task_fields = descriptor.oneofs_by_name["task"].fields if kind is tasks.JobRequest else []
    mirrored = {"task" if field in task_fields else field.name for field in descriptor.fields}
    assert mirrored == {field.name for field in dataclasses.fields(kind)}


@pytest.mark.parametrize("kind", TASKS)
def test_a_request_survives_the_wire_and_the_store(kind):
    request = tasks.JobRequest("model text", example(kind), seed=2**62, model_label="m.yaml")
    received = request_of(tasks_pb2.JobRequest.FromString(request_message(request).SerializeToString()))
    assert records.decode(tasks.JobRequest, records.encode(received)) == received == request
    assert repr(received) == repr(request)  # the order of a mapping too


@pytest.mark.parametrize("kind", TASKS)
def test_fields_that_a_caller_leaves_out_take_the_in_process_defaults(kind):
    hints, missing = {each.name: each.type for each in dataclasses.fields(kind)}, dataclasses.MISSING
    required = [each.name for each in dataclasses.fields(kind) if each.default is each.default_factory is missing]
    request = tasks.JobRequest("", kind(**{name: example(hints[name]) for name in required}))
    message = request_message(request)
    message.ClearField("model_label")
    for name in hints.keys() - required:
        getattr(message, message.WhichOneof("task")).ClearField(name)
    assert request_of(message) == request


@pytest.mark.parametrize(("fields", "reason"), [({}, "no task"), ({"predict": {}}, "Predict is missing .*'values'")])
def test_an_incomplete_request_is_refused(fields, reason):
    with pytest.raises(InputError, match=reason):
        request_of(tasks_pb2.JobRequest(**fields))


def test_a_number_too_large_for_the_wire_is_refused():
    with pytest.raises(InputError, match="cannot be sent"):
        request_message(tasks.JobRequest("", tasks.Check(), seed=2**64))


def test_the_api_is_tidy_generated_and_keeps_its_promises():
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    script = Path(__file__).parents[2] / "proto" / "check"
    run = subprocess.run([script], env=os.environ | {"PATH": path}, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
