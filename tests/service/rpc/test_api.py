"""The gRPC API as a client in another language sees it: generated stubs and nothing else."""

import json
import math
import secrets
import urllib.request
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
from google.protobuf.json_format import MessageToDict
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase

import logsum
from logsum_engine.core import limits
from logsum_proto.v1 import datasets_pb2, datasets_pb2_grpc, jobs_pb2_grpc
from logsum_proto.v1 import jobs_pb2 as pb
from logsum_service.results import result_message
from support.service import wait_for
from support.service_models import NESTED, TRIPS, mixed

pytestmark = pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")

MODEL = json.dumps(NESTED)


def upload(channel, content, **header):
    parts = [{"header": {"size_bytes": len(content)} | header}, {"chunk": content[:1000]}, {"chunk": content[1000:]}]
    requests = (datasets_pb2.UploadDatasetRequest(**part) for part in parts)
    return datasets_pb2_grpc.DatasetServiceStub(channel).UploadDataset(requests).dataset


@pytest.fixture
def jobs(channel):
    return jobs_pb2_grpc.JobServiceStub(channel)


@pytest.fixture
def data(channel):
    return {"id": upload(channel, TRIPS.read_bytes(), file_name="trips.csv").id}


def status(call, *arguments, **keywords):
    with pytest.raises(grpc.RpcError) as caught:
        call(*arguments, **keywords)
    return caught.value.code().name, dict(caught.value.trailing_metadata())["logsum-error-code"]


def finish(jobs, request):
    job = jobs.SubmitJob(request).job
    return [change.job for change in jobs.WatchJob(pb.WatchJobRequest(id=job.id))][-1]


def test_from_a_csv_file_to_a_typed_result(jobs, data):
    task = {"estimate": {"bootstrap": {"replicates": 20}}}
    job = finish(jobs, pb.SubmitJobRequest(request={"model": MODEL} | task, data=data))
    assert (job.state, job.task, job.dataset.rows) == (pb.JOB_STATE_SUCCEEDED, "estimate", 840)

    result, expected = (
        jobs.GetResult(pb.GetResultRequest(id=job.id)).result,
        logsum.estimate(MODEL + "\n", TRIPS, bootstrap=20),
    )
    assert (result.kind, result.estimation.loglik) == ("estimation", expected.loglik)
    assert [(each.name, each.value) for each in result.estimation.parameters] == list(expected.parameters.value.items())
    runs = list(jobs.ReadTable(pb.ReadTableRequest(id=job.id, table="replicates")))
    column = next(column for column in runs[0].columns if column.name == "b_cost")
    assert list(column.numbers.values) == list(expected.replicates["b_cost"])
    assert status(lambda: list(jobs.ReadTable(pb.ReadTableRequest(id=job.id, table="x")))) == ("NOT_FOUND", "not_found")


def assert_mirrors(typed, stored, path):
    """Every value of the stored record is in the typed one."""
    if isinstance(stored, dict):
        typed = {item["name"]: item for item in typed} if isinstance(typed, list) else typed
        for key, value in stored.items():
            if value is not None:
                assert key in typed, f"{path}.{key} has no field in results.proto"
                assert_mirrors(typed[key], value, f"{path}.{key}")
    elif isinstance(stored, list):
        for index, pair in enumerate(zip(typed["values"] if isinstance(typed, dict) else typed, stored, strict=True)):
            assert_mirrors(*pair, f"{path}[{index}]")
    elif isinstance(stored, str | bool):
        assert typed == stored, path
    else:
        assert math.isnan(float(typed)) if stored is None else float(typed) == stored, path


CLASSES = {key: NESTED[key] for key in ("alternatives", "data")} | {
    "parameters": {"b_*": {}, "share": {}, "b_wait": {"start": -0.1, "fixed": True}},
    "classes": {"a": "share", "b": 0},
    "utility": {"all": "b_cost_{class} * gc + b_wait * ttme"},
}
PROBIT = {
    "data": {"filter": "mode == 1"},
    "variables": {"alone": "psize == 1"},
    "parameters": ["b_*", "rho"],
    "probit": {
        "equations": {"alone": "b_0 + b_1 * hinc", "choice": "b_2 + b_3 * ttme + b_4 * alone"},
        "correlation": "rho",
    },
}


@pytest.mark.parametrize(
    ("call", "model", "options"),
    [
        ("estimate", NESTED, {"starts": 3, "bootstrap": 20}),
        ("estimate", mixed(20), {}),
        ("estimate", CLASSES, {}),
        ("estimate", PROBIT, {}),
        ("check", NESTED, {}),
    ],
)
def test_every_key_of_a_record_has_a_typed_field(call, model, options):
    record = json.loads(getattr(logsum, call)(model, TRIPS, **options).to_json())
    typed = MessageToDict(
        result_message(record, []), preserving_proto_field_name=True, always_print_fields_with_no_presence=True
    )
    stored = {key: value for key, value in record.items() if key not in ("format", "tables")}
    assert_mirrors(typed | typed["estimation" if call == "estimate" else "checked"], stored, "result")


def test_validate_reports_counts_or_the_fault_and_leaves_no_job(jobs, data):
    before = jobs.ListJobs(pb.ListJobsRequest(page_size=1)).jobs
    checked = jobs.Validate(pb.ValidateRequest(model=MODEL, data=data)).result.checked
    assert [(each.name, each.chosen) for each in checked.alternatives] == [
        ("air", 58),
        ("train", 63),
        ("bus", 30),
        ("car", 59),
    ]
    nothing_left = json.dumps(NESTED | {"data": NESTED["data"] | {"filter": "hinc < 0"}})
    assert status(jobs.Validate, pb.ValidateRequest(model=nothing_left, data=data))[0] == "INVALID_ARGUMENT"
    assert [job.id for job in jobs.ListJobs(pb.ListJobsRequest(page_size=1)).jobs] == [job.id for job in before]


def test_a_retried_submission_makes_no_second_job(service, jobs, data):
    request = pb.SubmitJobRequest(request={"model": MODEL, "estimate": {}}, data=data, request_id=secrets.token_hex())
    before = set((service.store / "jobs" / "local").glob("*"))
    with ThreadPoolExecutor(6) as pool:
        ids = {response.job.id for response in pool.map(jobs.SubmitJob, [request] * 6)}
    assert ids == {finish(jobs, request).id}
    assert {path.name for path in set((service.store / "jobs" / "local").glob("*")) - before} == ids

    request.request.seed = 1
    assert status(jobs.SubmitJob, request) == ("ALREADY_EXISTS", "already_exists")


def test_pages_are_newest_first_and_a_new_job_shifts_none(jobs, data):
    request = pb.SubmitJobRequest(request={"model": MODEL, "estimate": {}}, data=data)
    ids = [finish(jobs, request).id for _ in range(4)][::-1]
    first = jobs.ListJobs(pb.ListJobsRequest(page_size=2))
    finish(jobs, request)
    second = jobs.ListJobs(pb.ListJobsRequest(page_size=2, page_token=first.next_page_token))
    assert [job.id for job in (*first.jobs, *second.jobs)] == ids
    assert status(jobs.ListJobs, pb.ListJobsRequest(page_size=-1))[0] == "INVALID_ARGUMENT"


def test_many_watchers_hear_of_a_cancellation_and_there_is_no_result(jobs, data):
    request = {"model": json.dumps(mixed(100_000)), "estimate": {"starts": 50}}
    job = jobs.SubmitJob(pb.SubmitJobRequest(request=request, data=data)).job
    watchers = [jobs.WatchJob(pb.WatchJobRequest(id=job.id)) for _ in range(100)]
    assert not any(next(watcher).job.HasField("end_time") for watcher in watchers)
    assert status(jobs.GetResult, pb.GetResultRequest(id=job.id)) == ("FAILED_PRECONDITION", "wrong_state")
    jobs.CancelJob(pb.CancelJobRequest(id=job.id))
    assert {list(watcher)[-1].job.state for watcher in watchers} == {pb.JOB_STATE_CANCELLED}


@pytest.mark.parametrize(
    ("model", "task", "partitions"),
    [
        (MODEL + " " * limits.MODEL_BYTES, {}, None),
        (json.dumps(NESTED | {"utility": {"all": "(" * 500 + "gc" + ")" * 500}}), {}, None),
        (json.dumps({"alternatives": [f"a{n}" for n in range(limits.ALTERNATIVES + 1)]}), {}, None),
        (json.dumps(mixed(limits.DRAWS + 1)), {}, None),
        (MODEL, {"starts": 10**9}, None),
        (MODEL, {"bootstrap": {"replicates": 10**12}}, None),
        (MODEL, {}, 10**6),
    ],
    ids=["size", "nesting", "alternatives", "draws", "starts", "replicates", "partitions"],
)
def test_a_job_past_a_limit_is_refused_at_submission(jobs, data, model, task, partitions):
    request = pb.SubmitJobRequest(request={"model": model, "estimate": task}, data=data, partitions=partitions)
    assert status(jobs.SubmitJob, request) == ("INVALID_ARGUMENT", "limit_exceeded")


@pytest.mark.parametrize("job_id", ["", "../../store", "20260101-000000-000000000000"])
def test_an_unknown_job_is_not_found(jobs, job_id):
    assert status(jobs.GetJob, pb.GetJobRequest(id=job_id)) == ("NOT_FOUND", "not_found")


def test_an_upload_takes_read_options_and_a_retry_publishes_no_second_version(channel):
    content = b"a;b\n" + b"1,250;2\n" * 200
    header = {"name": "retried", "request_id": "r", "read": {"delimiter": ";", "decimal": ","}}
    first, second = (upload(channel, content, **header) for _ in range(2))
    assert first == second
    assert (first.version, first.rows, list(first.columns)) == (1, 200, ["a", "b"])


@pytest.mark.parametrize(
    ("content", "header"),
    [(b"a,b\n1,2\n", {"size_bytes": 100}), (b"", {}), (b"PAR1 damaged PAR1", {}), (b"a\n1\n", {"name": "../x"})],
)
def test_a_bad_upload_is_refused(channel, content, header):
    with pytest.raises(grpc.RpcError) as caught:
        upload(channel, content, **header)
    assert caught.value.code().name == "INVALID_ARGUMENT"
    assert "logsum-upload-" not in caught.value.details()


def test_health_and_reflection(channel):
    for name in ("", "logsum.v1.JobService"):
        answer = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest(service=name))
        assert answer.status == health_pb2.HealthCheckResponse.SERVING
    reflected = ProtoReflectionDescriptorDatabase(channel)
    assert {f"logsum.v1.{name}Service" for name in ("Job", "Dataset", "Schedule")} <= set(reflected.get_services())
    assert reflected.FindFileContainingSymbol("logsum.v1.JobService").name == "logsum/v1/jobs.proto"


def test_metrics_count_jobs_and_calls(service, jobs, data):
    def get(path):
        url = f"http://127.0.0.1:{service.environment['LOGSUM_METRICS_PORT']}{path}"
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as response:
            return response.read().decode()

    def metric(name):
        return float(dict(line.rsplit(" ", 1) for line in get("/metrics").splitlines()).get(name, 0))

    counters = ('logsum_jobs_total{event="submitted"}', 'logsum_calls_total{method="SubmitJob",status="OK"}')
    before = [metric(name) for name in counters]
    finish(jobs, pb.SubmitJobRequest(request={"model": MODEL, "estimate": {}}, data=data))
    assert [metric(name) for name in counters] == [count + 1 for count in before]
    wait_for(lambda: (metric("logsum_workers"), metric("logsum_worker_cores"), metric("logsum_store_up")) == (2, 2, 1))
    assert get("/readyz") == get("/healthz") == "200 OK\n"
