"""The notifier's clock is the test's own, and each pass is made by a new front end, as after a restart."""

import base64
import hashlib
import hmac
import json
import ssl
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from types import SimpleNamespace

import pandas as pd
import pytest
import trustme
from aiosmtpd.smtp import AuthResult

import logsum
from logsum_service.backend import Backend
from logsum_service.notifications import transport
from logsum_service.notifications.destinations import Destinations
from logsum_service.notifications.notifier import Notifier
from logsum_service.notifications.outbox import Outbox
from logsum_service.settings import FrontendSettings
from logsum_workers.errors import ForbiddenError, UnavailableError
from support.office import NEVER
from support.receivers import mail_receiver, webhook_receiver
from support.service_models import NESTED

HOUR = 3600
AWKWARD = 'Łódź "x"\r\nBcc: eve@example.org\r\n\r\n.\r\n<b>\x1b[2J'


@pytest.fixture
def hooks():
    with webhook_receiver() as hooks:
        yield hooks


@pytest.fixture
def post_office():
    with mail_receiver() as post_office:
        yield post_office


@pytest.fixture
def open_nightly(open_office, trips):
    def open_nightly(notify, **settings):
        office = open_office(**settings)
        ana = office.client("ana", "planning")
        ana.datasets.publish("trips", trips)
        ana.schedules.create("nightly", NESTED, "trips", cron=NEVER, notify=notify)

        def tell(now=0, **changed):
            backend = Backend(replace(office.settings, **changed))
            Notifier(backend.store, backend.schedules, backend.destinations, lambda: 2e9 + now).deliver_due(None)

        return SimpleNamespace(office=office, ana=ana, tell=tell, run=lambda: ana.schedules.run("nightly"))

    return open_nightly


@pytest.fixture
def nightly(open_nightly, hooks):
    return open_nightly(f"{hooks.url}/hooks/ana?key=1", webhook_prefixes=f"{hooks.url}/hooks")


def mail_settings(url):
    return {"smtp_url": url, "mail_from": "logsum@example.org", "mail_recipients": "@example.org"}


def told(hooks, field="flags"):
    return [json.loads(call.body)[field] for call in hooks.calls]


def is_signed(call, secret):
    signed = f"{call.headers['webhook-id']}.{call.headers['webhook-timestamp']}.".encode() + call.body
    expected = hmac.new(base64.b64decode(secret.removeprefix("whsec_")), signed, hashlib.sha256).digest()
    return call.headers["webhook-signature"] == "v1," + base64.b64encode(expected).decode()


def test_each_flagged_run_is_told_of_once_and_a_sound_one_never(nightly, hooks):
    office, run = nightly.office, nightly.run
    office.succeed(run(), 1.0)
    office.succeed(run(), 1.1)
    run().cancel()
    office.fail(run(), AWKWARD).delete()
    office.succeed(run(), 1.1, converged=False)
    office.succeed(run(), 2.0)
    run()
    nightly.ana.datasets.publish("trips", pd.DataFrame({"a": [1]}))
    office.backend.schedules.run_due(4e9)
    for now in (0, HOUR):
        nightly.tell(now)

    assert told(hooks) == [["failed"], ["not_converged"], ["drift"], ["failed"]]
    assert told(hooks, "error")[0] == {"code": "blank", "message": AWKWARD}
    assert [(each["name"], each["change"]) for each in told(hooks, "drifted")[2]] == [("b_cost", pytest.approx(0.9))]
    assert told(hooks, "job")[3] is None
    assert told(hooks, "id") == [call.headers["webhook-id"] for call in hooks.calls]
    assert len(set(told(hooks, "id"))) == 4
    secret = nightly.ana.schedules.get("nightly").webhook_secret
    assert {(call.path, is_signed(call, secret)) for call in hooks.calls} == {("/hooks/ana?key=1", True)}
    assert list(nightly.ana.schedules.history("nightly").runs.notified != "") == [0, 0, 0, 1, 1, 1, 0, 1]

    stored = [
        json.loads(office.store.read(each.key))
        for top in ("schedules/", "jobs/")
        for each in office.store.entries(top)
        if "result" not in each.key
    ]
    assert {record["format"] for record in stored} == {1}


def test_a_failed_call_is_repeated_ever_more_rarely_with_one_id_and_no_redirect_is_followed(nightly, hooks):
    hooks.answers += [500, 307, 302, lambda handler: handler.wfile.write(b"secret banner\r\n") and None]
    nightly.office.fail(nightly.run())
    counts = []
    for now in (0, 59, 60, 179, 180, 420, 900, 100 * HOUR):
        nightly.tell(now)
        counts.append(len(hooks.calls))
        problem = nightly.ana.schedules.get("nightly").problem
        assert ("has not been told" in problem, "banner" in problem) == (now < 900, False)
    assert counts == [1, 1, 2, 2, 3, 4, 5, 5]
    assert {(call.path, call.body) for call in hooks.calls} == {("/hooks/ana?key=1", hooks.calls[0].body)}


@pytest.mark.parametrize("step", ["post", "note"])
def test_a_front_end_that_dies_before_or_after_the_call_loses_nothing(nightly, hooks, monkeypatch, step):
    def die(*_):
        raise UnavailableError("gone")

    nightly.office.fail(nightly.run())
    with monkeypatch.context() as patch, pytest.raises(UnavailableError):
        patch.setattr(*((Outbox, "note") if step == "note" else ("logsum_service.notifications.notifier.post",)), die)
        nightly.tell()
    for now in (60, HOUR):
        nightly.tell(now)
    assert (len(hooks.calls), len(set(told(hooks, "id")))) == (2 if step == "note" else 1, 1)


def test_front_ends_at_once_make_one_call(nightly, hooks, monkeypatch):
    together, claim = threading.Barrier(2), Outbox.claim
    monkeypatch.setattr(Outbox, "claim", lambda *arguments: (together.wait(100), claim(*arguments))[1])
    nightly.office.fail(nightly.run())
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(nightly.tell, (0, 0)))
    assert len(hooks.calls) == 1


def test_a_receiver_that_never_ends_its_answer_is_cut_off(nightly, hooks, monkeypatch):
    def drip(handler):
        handler.wfile.write(b"HTTP/1.1 200 OK\r\nX: ")
        while not done.wait(0.01):
            handler.wfile.write(b"x")

    done = threading.Event()
    monkeypatch.setattr(transport, "ATTEMPT_SECONDS", 0.2)
    hooks.answers.append(drip)
    nightly.office.fail(nightly.run())
    try:
        nightly.tell()
    finally:
        done.set()
    assert "no answer within" in nightly.ana.schedules.get("nightly").problem


def test_drift_is_told_of_when_the_run_that_it_departs_from_ends_later(nightly, hooks):
    slow = nightly.run()
    nightly.office.succeed(nightly.run(), 2.0)
    nightly.tell()
    nightly.office.succeed(slow, 1.0)
    nightly.tell()
    assert told(hooks) == [["drift"]]


def test_edits_decide_who_is_told_of_what_and_how_it_is_signed(nightly, hooks, run):
    office, ana, old_secret = nightly.office, nightly.ana, nightly.ana.schedules.get("nightly").webhook_secret
    run(ana, "schedules", "edit", "nightly", "--notify-nobody")
    office.fail(nightly.run())
    under_way = nightly.run()
    run(
        ana,
        "schedules",
        "edit",
        "nightly",
        "--notify",
        f"{hooks.url}/hooks/new",
        "--notify-on",
        "failed",
        "--new-secret",
    )
    office.fail(under_way)
    office.succeed(nightly.run(), converged=False)
    nightly.tell()
    assert (told(hooks, "job"), hooks.calls[0].path) == ([under_way.id], "/hooks/new")
    secrets = (old_secret, ana.schedules.get("nightly").webhook_secret)
    assert [is_signed(hooks.calls[0], secret) for secret in secrets] == [False, True]

    ana.schedules.share("nightly", "planning")
    reader = office.client("bo", "planning").schedules
    assert (reader.get("ana/nightly").notify, reader.get("ana/nightly").webhook_secret) == ((), "")
    assert not any(reader.history("ana/nightly").runs.notified)


def test_a_destination_that_is_not_allowed_or_no_longer_is_not_called(nightly, hooks):
    with pytest.raises(ForbiddenError, match="--webhook-prefixes"):
        nightly.ana.schedules.edit("nightly", notify=f"{hooks.url}/other")
    with pytest.raises(ForbiddenError, match="--mail-recipients"):
        nightly.ana.schedules.create("other", NESTED, "trips", cron=NEVER, notify="ana@example.org")
    nightly.office.fail(nightly.run())
    nightly.tell(webhook_prefixes="")
    assert hooks.calls == []
    assert "no longer allows" in nightly.ana.schedules.get("nightly").problem


def test_only_what_lies_within_the_operators_lists_passes():
    """Text alone is checked here: nothing is called."""
    settings = mail_settings("smtp://127.0.0.1:1") | {"mail_recipients": "@example.org, Boss@example.net"}
    prefixes = "https://hooks.example.org/in/{owner}, https://chat.example.org"
    destinations = Destinations(FrontendSettings(webhook_prefixes=prefixes, **settings))
    good = ["https://HOOKS.example.org:443/in/ana", "https://hooks.example.org/in/ana/x?to=a%2Fb", "boss@example.net"]
    good += ["https://chat.example.org", "o'neil+x@EXAMPLE.org"]
    assert destinations.checked("ana", [*good, "mailto:boss@example.net"]) == tuple(good)
    paths = ("bo", "anabel", "ana/../bo", "ana/%2e%2E/bo", "ana/..%2fbo", "ana/..;/bo", "ana/%252e%252e", "ana\\..\\bo")
    for bad in (
        *(f"https://hooks.example.org/in/{path}" for path in (*paths, "ana/x\r\nA: b", "ana/ x", "ana/é", "ana\n")),
        *(f"https://chat.example.org{rest}" for rest in (".example.net/", "@example.net/", ":444/", "#@example.net")),
        *("http://chat.example.org/", "ftp://chat.example.org/", "", "other@example.net", "a@sub.example.org"),
        *("a@example.org.example.net", "a@example.net,b@example.org", "a%example.net@example.org", "A <a@example.org>"),
        *("a@example.org\r\nBcc: b@example.net", "a@example.org\n", '"a@example.net"@example.org'),
    ):
        with pytest.raises(logsum.InputError):
            destinations.checked("ana", [bad])


@pytest.mark.parametrize(
    ("settings", "flag"),
    [
        ({"webhook_prefixes": "hooks.example.org"}, "--webhook-prefixes"),
        ({"webhook_prefixes": "https://{owner}/in"}, "--webhook-prefixes"),
        (mail_settings(""), "--smtp-url"),
        (mail_settings("smtp://me:pass@mail.example.org"), "unencrypted"),
        (mail_settings("smtps://mail.example.org") | {"mail_from": ""}, "--mail-from"),
        (mail_settings("smtps://mail.example.org") | {"mail_recipients": "example.org"}, "--mail-recipients"),
    ],
)
def test_settings_that_could_not_work_are_refused(settings, flag):
    with pytest.raises(logsum.InputError, match=flag):
        Destinations(FrontendSettings(**settings))


def test_mail_is_repeated_for_the_recipient_who_lacks_it_and_text_stays_text(open_nightly, post_office):
    nightly = open_nightly(["ana@example.org", "bo@example.org"], **mail_settings(f"smtp://{post_office.address}"))
    post_office.answers.append("451 Try later")
    nightly.office.fail(nightly.run(), AWKWARD)
    nightly.tell()
    assert "ana@example.org has not been told: the mail server answered 451" in nightly.ana.schedules.list().problem[0]
    nightly.tell(60)
    assert [mail.to for mail in post_office.mails] == [["bo@example.org"], ["ana@example.org"]]

    message = post_office.mails[1].message
    assert (message["Subject"], message["Bcc"]) == ("logsum: the schedule ana/nightly failed", None)
    assert message.get_content_type() == "text/plain"
    for text in ('Łódź "x"', "Bcc: eve", "<b>\\x1b[2J", "logsum schedules history", message["Message-ID"][1:33]):
        assert text in message.get_content()

    for value in (1.0, 2.0):
        nightly.office.succeed(nightly.run(), value, name="b_köln")
    nightly.tell(60)
    assert "b_köln: 2 (+1)" in post_office.mails[-1].message.get_content()


@pytest.mark.filterwarnings("ignore:Requiring AUTH while not requiring TLS", "ignore:Session.login_data")
@pytest.mark.parametrize("scheme", ["https", "smtps", "smtp+starttls"])
def test_nothing_is_sent_over_tls_until_the_certificate_is_trusted(open_nightly, tmp_path, monkeypatch, scheme):
    authority, tls = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    trustme.CA().cert_pem.write_to_path(tmp_path / "other.pem")

    def log_in(_server, _session, _envelope, _mechanism, given):
        return AuthResult(success=(given.login, given.password) == (b"me", b"p@ss"))

    secured = {"ssl_context": tls, "auth_require_tls": False} if scheme == "smtps" else {"tls_context": tls}
    with webhook_receiver(tls) if scheme == "https" else mail_receiver(authenticator=log_in, **secured) as server:
        if scheme == "https":
            nightly, arrived = open_nightly(server.url, webhook_prefixes=server.url), server.calls
        else:
            settings = mail_settings(f"{scheme}://me:p%40ss@{server.address}")
            nightly, arrived = open_nightly("ana@example.org", **settings), server.mails
        nightly.office.fail(nightly.run())
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "other.pem"))
        nightly.tell()
        assert (arrived, "certificate" in nightly.ana.schedules.get("nightly").problem) == ([], True)
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
        nightly.tell(60)
        assert [getattr(each, "logged_in", True) for each in arrived] == [True]
