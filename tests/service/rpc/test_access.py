"""TLS, tokens and limits, on a front end that runs alone. No worker serves it, so its jobs stay queued."""

import gzip
import socket
import subprocess
from contextlib import suppress
from types import SimpleNamespace

import grpc
import numpy as np
import pandas as pd
import pytest
import trustme

import logsum
from logsum.remote import connection
from logsum_proto.v1 import datasets_pb2, datasets_pb2_grpc, jobs_pb2
from logsum_service.frontend import SERVICES
from logsum_service.settings import FrontendSettings
from logsum_service.tokens import create_token, revoke_tokens
from logsum_workers.errors import NotFoundError, QuotaError, TokenError, UnavailableError
from support.ports import reserved_port
from support.service import LOGSUM, environment, wait_for
from support.service_models import NESTED, TRIPS


@pytest.fixture(scope="module")
def guarded(tmp_path_factory, broker_url):
    folder, authority, port = tmp_path_factory.mktemp("guarded"), trustme.CA(), reserved_port()
    certificate = authority.issue_cert("127.0.0.1")
    authority.cert_pem.write_to_path(folder / "ca.pem")
    certificate.cert_chain_pems[0].write_to_path(folder / "cert.pem")
    certificate.private_key_pem.write_to_path(folder / "key.pem")
    tokens = folder / "tokens.json"
    create_token(tokens, "operator")
    files = {"tls_cert": folder / "cert.pem", "tls_key": folder / "key.pem", "tokens": tokens}
    limits = {"max_upload_mb": 1, "max_unpacked_mb": 2, "max_queued_jobs": 2}
    settings = environment(store=folder / "store", broker=broker_url, port=port, **files, **limits)

    def listens():
        assert process.poll() is None
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return True

    def client_of(owner=None, **options):
        token = create_token(tokens, owner) if owner else None
        return logsum.connect(f"127.0.0.1:{port}", **{"token": token, "ca_file": folder / "ca.pem"} | options)

    with subprocess.Popen([LOGSUM, "frontend"], env=settings) as process:
        try:
            wait_for(listens)
            trust = grpc.ssl_channel_credentials(authority.cert_pem.bytes())
            with grpc.secure_channel(f"127.0.0.1:{port}", trust, [("grpc.enable_http_proxy", 0)]) as channel:
                yield SimpleNamespace(client_of=client_of, tokens=tokens, channel=channel)
        finally:
            process.terminate()
    assert process.returncode == 0


@pytest.mark.parametrize(
    ("host", "address"), [("0.0.0.0", "0.0.0.0:50051"), ("::", "[::]:50051"), ("a.example.org", "a.example.org:50051")]
)
def test_beyond_loopback_tls_and_tokens_are_required_unless_waived(host, address):
    tls = {"tls_cert": "cert.pem", "tls_key": "key.pem"}
    for partial in ({}, tls, {"tokens": "tokens.json"}):
        with pytest.raises(logsum.InputError, match="--insecure"):
            FrontendSettings(host=host, **partial)
    assert FrontendSettings(host=host, tokens="tokens.json", **tls).address == address
    assert FrontendSettings(host=host, insecure=True).address == address


def test_every_call_needs_a_token(guarded):
    pool = jobs_pb2.DESCRIPTOR.pool
    for name in SERVICES:
        for method in pool.FindServiceByName(name).methods:
            with pytest.raises(grpc.RpcError) as caught:
                list(guarded.channel.stream_stream(f"/{name}/{method.name}")(iter([b""])))
            assert caught.value.code().name == "UNAUTHENTICATED", method.name


def test_a_token_comes_from_the_environment_and_can_be_revoked(guarded, monkeypatch):
    token = create_token(guarded.tokens, "leaver")
    assert token not in guarded.tokens.read_text()
    monkeypatch.setenv("LOGSUM_TOKEN", token)
    with guarded.client_of() as client:
        assert client.jobs() == []
        revoke_tokens(guarded.tokens, "leaver")
        with pytest.raises(TokenError, match="revoked"):
            client.jobs()


@pytest.mark.parametrize(("options", "remedy"), [({"tls": False}, "LOGSUM_TLS=1"), ({"tls": True}, "LOGSUM_CA_FILE")])
def test_a_client_without_tls_or_without_trust_is_told_the_remedy(guarded, monkeypatch, options, remedy):
    monkeypatch.setattr(connection, "FIRST_CONTACT_SECONDS", 0)
    with guarded.client_of("ana", ca_file=None, **options) as client, pytest.raises(UnavailableError, match=remedy):
        client.jobs()


def test_an_owner_sees_only_their_own(guarded):
    with guarded.client_of("ana") as ana, guarded.client_of("bo") as bo:
        ana.datasets.publish("trips", TRIPS)
        ana.schedules.create("nightly", NESTED, "trips", cron="0 0 29 2 *")
        job, content = ana.estimate(NESTED, "dataset:trips"), ana.datasets.list().id[0]
        assert (bo.jobs(), len(bo.datasets.list()), len(bo.schedules.list())) == ([], 0, 0)

        borrowed = logsum.Job(bo._connection, jobs_pb2.Job(id=job.id))
        for attempt in (
            *(borrowed.refresh, borrowed.wait, borrowed.cancel, borrowed.delete),
            lambda: bo.estimate(NESTED, "dataset:trips"),
            lambda: bo.estimate(NESTED, f"dataset:{content}"),
            lambda: bo.datasets.delete("trips"),
            lambda: bo.schedules.run("nightly"),
            lambda: bo.schedules.history("nightly"),
            lambda: bo.schedules.delete("nightly"),
        ):
            with pytest.raises(NotFoundError):
                attempt()
        assert job.refresh().state == "queued"


def test_one_owners_full_queue_stops_nobody_else(guarded):
    with guarded.client_of("busy") as busy, guarded.client_of("idle") as idle:
        jobs = [busy.estimate(NESTED, TRIPS) for _ in range(2)]
        with pytest.raises(QuotaError, match="2 unfinished jobs"):
            busy.estimate(NESTED, TRIPS)
        assert idle.estimate(NESTED, TRIPS).state == "queued"
        jobs[0].cancel()
        assert busy.estimate(NESTED, TRIPS).state == "queued"


@pytest.mark.parametrize(
    "table",
    [{"noise": np.random.default_rng(0).random(200_000)}, {"zero": np.zeros(10**6)}, {"text": ["x" * 10_000] * 1000}],
    ids=["packed", "unpacked", "text"],
)
def test_the_client_is_told_of_too_large_an_upload(guarded, table):
    with guarded.client_of("large") as client:
        with pytest.raises(logsum.LimitError):
            client.datasets.publish("large", pd.DataFrame(table))
        assert client.datasets.list().empty


@pytest.mark.parametrize(
    "content", [b"a,b\n" + b"1,2\n" * 300_000, gzip.compress(b"a,b\n" + b"1,2\n" * 10**6)], ids=len
)
def test_a_stream_that_outgrows_a_limit_is_resource_exhausted(guarded, content):
    parts = [{"header": {"size_bytes": min(len(content), 2**20)}}, {"chunk": content}]
    with pytest.raises(grpc.RpcError) as caught:
        datasets_pb2_grpc.DatasetServiceStub(guarded.channel).UploadDataset(
            (datasets_pb2.UploadDatasetRequest(**part) for part in parts),
            metadata=[("authorization", f"Bearer {create_token(guarded.tokens, 'large')}")],
        )
    assert caught.value.code().name == "RESOURCE_EXHAUSTED"
