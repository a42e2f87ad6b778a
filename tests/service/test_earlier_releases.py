"""What a release stored opens whole, and its clients keep working.

Each folder of `stores/` was written by a release, and each file of `releases/` is its `proto/baseline.binpb`. Neither
is ever written again.
"""

import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path
from types import SimpleNamespace

import grpc
import pandas as pd
import pytest
from google.protobuf.descriptor_pb2 import FileDescriptorSet
from google.protobuf.descriptor_pool import DescriptorPool
from google.protobuf.message_factory import GetMessageClass

import logsum
from logsum_service.tokens import create_token
from support.office import NEVER
from support.receivers import webhook_receiver
from support.service import Service, environment, wait_for
from support.service_models import NESTED, TRIPS

pytestmark = pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")

HERE = Path(__file__).parent
FIRST_RELEASE = "0cedeb7d43fcacbbcce764edf2b08f4e623d61c3"
LOGIT = {key: value for key, value in NESTED.items() if key != "nests"} | {"parameters": ["b_*"]}
LOGIT_LOGLIK = -199.9766  # as the first release gives it in-process

FIRST_CLIENT = """
import json, sys
import logsum

address, model, trips = sys.argv[1], json.loads(sys.argv[2]), sys.argv[3]
with logsum.connect(address) as client:
    client.datasets.publish("trips", trips)
    client.schedules.create("nightly", model, "trips", cron="0 0 29 2 *")
    fit = client.schedules.run("nightly").result(progress=False)
    shares = client.simulate(model, trips, fit).result(progress=False).shares
    try:
        client.job("absent")
    except logsum.InputError as error:
        code = error.code
    history, tasks = client.schedules.history("nightly"), [job.to_dict()["task"] for job in client.jobs()]
    print(json.dumps([logsum.__file__, fit.loglik, shares["car"].iloc[0], history.runs.loglik[0], tasks, code]))
    assert "b_cost" in fit.to_text()
"""


@pytest.fixture(scope="module")
def upgraded(tmp_path_factory):
    """Today's service on the first release's store, whose owner is `local`."""
    folder = tmp_path_factory.mktemp("upgraded")
    shutil.copytree(HERE / "stores" / "format_1", folder / "store")
    tokens = {owner: create_token(folder / "tokens", owner, ["planning"]) for owner in ("local", "bo", "cy", "di")}
    with (
        webhook_receiver() as hooks,
        Service(folder, cores=1, tokens=folder / "tokens", webhook_prefixes=hooks.url) as service,
        service.client(token=tokens["local"]) as client,
    ):
        jobs = client.jobs()
        yield SimpleNamespace(service=service, tokens=tokens, client=client, jobs=jobs, hooks=hooks)


def test_a_store_of_format_1_opens_whole(upgraded, tmp_path):
    client, (unfinished, scheduled, bootstrapped) = upgraded.client, upgraded.jobs
    assert client.datasets.list().reference[0] == "dataset:trips@1"
    assert list(client.schedules.list().name) == ["nightly"]
    assert client.schedules.history("nightly").runs.job[0] == scheduled.id
    assert unfinished.result().shares.loc["toll", "car"] == pytest.approx(0.2049, abs=1e-4)

    fit = bootstrapped.result()
    assert fit.loglik == pytest.approx(-194.9439, abs=1e-4)
    assert len(fit.starts) == 2
    extended = client.bootstrap(fit, "dataset:trips@1", 12).result()
    assert extended.replicates[:10].equals(fit.replicates)
    assert "lambda_ground" in logsum.report(fit, tmp_path / "fit.html").read_text()


def test_what_it_holds_can_be_labelled_shared_repeated_and_edited(upgraded, tmp_path):
    client, (_, scheduled, bootstrapped) = upgraded.client, upgraded.jobs
    bootstrapped.label("Base year", tags="old").share("planning")
    client.datasets.share("trips", "planning")
    client.schedules.share("nightly", "planning", "manage")
    with upgraded.service.client(token=upgraded.tokens["bo"]) as bo:
        (found,) = bo.jobs("base", tags="old", shared=True)
        assert (found.id, found.submitted().options["bootstrap"]) == (bootstrapped.id, 10)
        again = bo.job(scheduled.id).rerun()
        assert again.result().loglik == pytest.approx(scheduled.result().loglik, abs=1e-6)
        trips = pd.read_parquet(bo.datasets.download("local/trips", tmp_path / "trips.parquet"))
        assert len(trips) == 840

        bo.schedules.edit("local/nightly", model=LOGIT, cron=NEVER, notify=upgraded.hooks.url)
        client.datasets.publish("trips", trips.assign(gc=None))
        failed = bo.schedules.run("local/nightly")
        told = json.loads(wait_for(lambda: upgraded.hooks.calls)[0].body)
        assert (told["job"], told["flags"], told["revision"]) == (failed.id, ["failed"], 2)
        assert bo.schedules.history("local/nightly").runs.job[0] == scheduled.id


def test_every_call_of_the_first_release_works_with_its_own_messages(upgraded):
    pool, called = DescriptorPool(), set()
    for file in FileDescriptorSet.FromString((HERE / "releases" / "first.binpb").read_bytes()).file:
        pool.Add(file)
    services = [pool.FindServiceByName(f"logsum.v1.{name}Service") for name in ("Dataset", "Job", "Schedule")]
    methods = {method.name: method for service in services for method in service.methods}

    def call(rpc, *parts, **fields):
        """Gives the last answer."""
        called.add(rpc)
        method = methods[rpc]
        request, response = GetMessageClass(method.input_type), GetMessageClass(method.output_type)
        path = f"/{method.containing_service.full_name}/{rpc}"
        stream = channel.stream_stream(path, request.SerializeToString, response.FromString)
        metadata = [("authorization", f"Bearer {upgraded.tokens['cy']}")]
        return [*stream((request(**each) for each in parts or [fields]), metadata=metadata)][-1]

    with grpc.insecure_channel(upgraded.service.address, [("grpc.enable_http_proxy", 0)]) as channel:
        content, model, data = TRIPS.read_bytes(), json.dumps(LOGIT), {"name": "trips"}
        upload = call("UploadDataset", {"header": {"size_bytes": len(content)}}, {"chunk": content}).dataset
        assert call("PublishDataset", name="trips", data={"id": upload.id}).dataset.version == 1
        assert call("GetDataset", data=data).dataset.rows == 840
        assert [each.name for each in call("ListDatasets").datasets] == ["trips"]
        assert call("Validate", model=model, data=data).result.kind == "check"

        request = {"model": model, "estimate": {"bootstrap": {"replicates": 10}}}
        job = call("SubmitJob", request=request, data=data, request_id="first").job
        assert call("WatchJob", id=job.id).job.state == call("GetJob", id=job.id).job.state == 3
        assert call("GetResult", id=job.id).result.estimation.loglik == pytest.approx(LOGIT_LOGLIK, abs=1e-4)
        assert "b_cost" in [column.name for column in call("ReadTable", id=job.id, table="replicates").columns]
        assert call("DownloadResult", id=job.id).chunk.endswith(b"PAR1")

        schedule = {"name": "nightly", "cron": NEVER, "dataset": "trips", "request": {"model": model, "estimate": {}}}
        assert call("CreateSchedule", schedule=schedule).schedule.HasField("next_time")
        assert [call(rpc, name="nightly").schedule.paused for rpc in ("PauseSchedule", "ResumeSchedule")] == [1, 0]
        assert [call("GetSchedule", name="nightly").schedule] == list(call("ListSchedules").schedules)
        run = call("RunSchedule", name="nightly").job
        assert call("CancelJob", id=run.id).job.HasField("end_time")
        assert [each.job_id for each in call("ListRuns", name="nightly").runs] == [run.id]
        token = call("ListJobs", page_size=1).next_page_token
        assert [each.id for each in call("ListJobs", page_token=token).jobs] == [job.id]

        call("DeleteSchedule", name="nightly")
        call("DeleteJob", id=job.id)
        call("DeleteDataset", data=data)
        with pytest.raises(grpc.RpcError) as caught:
            call("GetJob", id=job.id)
    assert ("logsum-error-code", "not_found") in caught.value.trailing_metadata()
    assert called == set(methods)


def test_the_first_releases_python_client_works(upgraded, tmp_path):
    packages = ("clients", "engine", "proto", "service", "workers")
    command = ["git", "archive", FIRST_RELEASE, *packages]
    archive = shutil.which("git") and subprocess.run(command, cwd=HERE.parents[1], capture_output=True).stdout
    if not archive:
        pytest.skip("The first release is not in this copy's git history. Its frozen messages are tested instead.")
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(tmp_path, filter="data")

    variables = environment(token=upgraded.tokens["di"])
    variables["PYTHONPATH"] = os.pathsep.join(str(tmp_path / each) for each in packages)
    command = [sys.executable, "-c", FIRST_CLIENT, upgraded.service.address, json.dumps(LOGIT), str(TRIPS)]
    done = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    origin, loglik, car_share, noted, tasks, code = json.loads(done.stdout)
    assert Path(origin).is_relative_to(tmp_path)
    assert loglik == noted == pytest.approx(LOGIT_LOGLIK, abs=1e-4)
    assert car_share == pytest.approx(59 / 210)  # a logit with constants gives back the observed shares
    assert (tasks, code) == (["simulate", "estimate"], "not_found")
