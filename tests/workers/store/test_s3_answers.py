"""No answer of S3 passes for success, for absence or for a taken key unless it is one."""

import os
import time
from datetime import timedelta

import pytest

from logsum_workers.errors import DeniedError, FullError, UnavailableError
from logsum_workers.store import aws
from logsum_workers.store import s3 as s3_module
from logsum_workers.store.s3 import BucketStore
from support.scripted_s3 import ScriptedS3

CALLS = {
    "create": lambda store: store.create("a/new", b"x"),
    "write": lambda store: store.write("a/key", b"x"),
    "read": lambda store: store.read("a/key"),
    "stat": lambda store: store.stat("a/key"),
    "open": lambda store: store.open("a/key"),
    "delete": lambda store: store.delete("a/key"),
    "entries": lambda store: store.entries("a/"),
    "children": lambda store: store.children("a/"),
    "confirm_present": lambda store: store.confirm_present(),
}
ANSWERS = [
    (301, "PermanentRedirect", DeniedError),
    (400, "ExpiredToken", DeniedError),
    (400, "AuthorizationHeaderMalformed", DeniedError),
    (400, "RequestTimeout", UnavailableError),
    (403, "AccessDenied", DeniedError),
    (403, "SignatureDoesNotMatch", DeniedError),
    (403, "InvalidObjectState", DeniedError),
    (403, "RequestTimeTooSkewed", DeniedError),
    (403, "QuotaExceeded", FullError),
    (404, "NoSuchBucket", DeniedError),
    (405, "MethodNotAllowed", DeniedError),
    (409, "OperationAborted", UnavailableError),
    (500, "InternalError", UnavailableError),
    (501, "NotImplemented", DeniedError),
    (503, "SlowDown", UnavailableError),
    (507, "XMinioStorageFull", FullError),
]


@pytest.fixture
def s3(monkeypatch, tmp_path):
    for name in [name for name in os.environ if name.startswith("AWS_") or name.upper().endswith("_PROXY")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setattr(s3_module, "_CONFLICT_PAUSES", (0, 0, 0))
    monkeypatch.setitem(
        s3_module._RETRIES, "backoff", dict.fromkeys(("init_backoff", "max_backoff"), timedelta(0.1e-6))
    )
    with ScriptedS3() as server:
        for name, value in server.environment.items():
            monkeypatch.setenv(name, value)
        yield server


@pytest.fixture
def store(s3):
    store = BucketStore("s3://bucket/team", own=True)
    store.initialise()
    store.write("a/key", b"content")
    return store


@pytest.mark.parametrize(("status", "code", "kind"), ANSWERS)
def test_every_call_reports_a_refusal_with_its_code(s3, store, status, code, kind):
    s3.interfere = lambda request: request.refuse(status, code)
    for name, call in CALLS.items():
        if (name, status) == ("stat", 404):
            continue  # the answer to a HEAD says no more, and the object is indeed not there
        with pytest.raises(UnavailableError, match=f"HTTP {status} {code}") as caught:
            call(store)
        assert (name, type(caught.value)) == (name, kind)


@pytest.mark.parametrize("name", ["create", "write", "delete", "entries", "children"])
def test_an_error_in_the_body_of_a_200_is_no_success(s3, store, name):
    s3.interfere = lambda request: request.refuse(200, "InternalError")
    with pytest.raises(UnavailableError):
        CALLS[name](store)


def test_a_deletion_that_is_refused_key_by_key_is_reported(s3, store):
    body = b"<DeleteResult><Error><Key>team/a/key</Key><Code>AccessDenied</Code><Message/></Error></DeleteResult>"
    s3.interfere = lambda request: request.answer(200, body)
    with pytest.raises(DeniedError, match="AccessDenied"):
        store.delete("a/key")


@pytest.mark.parametrize("answer", [(409, "ConditionalRequestConflict"), (412, "PreconditionFailed")])
def test_a_conflict_that_stores_nothing_is_tried_again(s3, store, answer):
    conflicts = [answer] * 2
    s3.interfere = lambda request: request.command == "PUT" and conflicts and request.refuse(*conflicts.pop())
    assert store.create("result", b"mine")
    assert not store.create("result", b"mine")
    assert store.read("result") == b"mine"

    conflicts += [answer] * 100
    with pytest.raises(UnavailableError, match=answer[1]):
        store.create("other", b"mine")


def test_a_creation_whose_answer_is_lost_still_wins(s3, store):
    def store_and_fail(request):
        s3.interfere = lambda request: False
        request.carry_out()
        return request.refuse(500, "InternalError")

    s3.interfere = store_and_fail
    assert store.create("end", b"once")


def test_a_read_that_keeps_breaking_goes_on_from_where_it_was(s3, store):
    def cut_short(request):
        status, body, *headers = request.carry_out()
        return request.answer(status, body, *headers, pieces=[body[:1000]])

    content = os.urandom(30_000)
    store.write("large", content)
    s3.interfere = cut_short
    assert store.read("large") == content
    with store.open("large") as file:
        file.seek(123)
        assert file.read(20_000) == content[123:20_123]


def test_only_silence_limits_a_read(s3, store):
    options = store._bucket.client_options
    assert options["read_timeout"] == "30s"
    assert options["timeout"] == "7days"


def test_the_objects_that_stand_for_folders_are_not_listed(s3, store):
    for key in ("", "a/", "a/b/", "a/b_$folder$", "a/.keep", "a/b/empty"):
        s3.objects[f"team/{key}"] = b"", []
    assert store.children("a/") == ["b", "key"]
    assert [entry.key for entry in store.entries("a/")] == ["a/b/empty", "a/key"]
    assert store.children("") == ["a", "logsum-store.json"]


def test_botocore_is_sent_where_obstore_is(s3, store, monkeypatch):
    monkeypatch.delenv("AWS_ENDPOINT_URL")
    assert aws.location(store._bucket.config) == {"region_name": "us-east-1", "endpoint_url": s3.url}


def test_old_multipart_uploads_of_this_store_are_aborted(s3, store):
    old, new = "2020-01-01T00:00:00Z", "2200-01-01T00:00:00Z"
    s3.uploads |= {"team/data/old": old, "team/data/under-way": new, "teammates/old": old}
    assert store.clear_unfinished_writes(time.time()) == 1
    assert set(s3.uploads) == {"team/data/under-way", "teammates/old"}


def test_keys_and_region_come_from_a_profile_unless_variables_give_them(s3, monkeypatch, tmp_path):
    def signer():
        BucketStore("s3://bucket", own=False).read("key")
        return s3.requests[-1][2]["Authorization"].partition("Credential=")[2].split("/")[:3:2]

    (tmp_path / ".aws").mkdir()
    (tmp_path / ".aws/credentials").write_text("[work]\naws_access_key_id = ana\naws_secret_access_key = secret\n")
    (tmp_path / ".aws/config").write_text("[profile work]\nregion = eu-west-2\n")
    monkeypatch.setenv("AWS_PROFILE", "work")
    assert signer() == ["test-key", "us-east-1"]
    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_REGION"):
        monkeypatch.delenv(name)
    assert signer() == ["ana", "eu-west-2"]
    monkeypatch.setenv("AWS_PROFILE", "wrok")
    with pytest.raises(DeniedError, match="wrok"):
        signer()
