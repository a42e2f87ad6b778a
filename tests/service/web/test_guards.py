"""What the page refuses, with tokens and without."""

import socket
import ssl
from contextlib import ExitStack
from http.client import BadStatusLine

import pytest
import trustme

from logsum_engine.core.errors import InputError
from logsum_service.settings import FrontendSettings
from logsum_service.tokens import create_token
from logsum_service.web import guards, server, site
from support.web import Visitor, serving

LINK = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate", "Sec-Fetch-Dest": "document"}


def test_only_its_own_host_names_are_answered(open_web):
    visitor = Visitor(open_web.port)
    ours = ["localhost:9", "127.0.0.1", "[::1]:80", "Models.Example.", "a.wild.example"]
    foreign = ["other.example", "localhost.other.example", "127.0.0.1.other.example", "a.b.wild.example", "0.0.0.0"]
    for path in ("/", "/static/page.css"):
        statuses = {host: visitor.get(path, {"Host": host}).status for host in ours + foreign}
        assert statuses == dict.fromkeys(ours, 200) | dict.fromkeys(foreign, 403)
    assert "--web-names" in visitor.get("/", {"Host": "other.example", "X-Forwarded-Host": "localhost"}).text


def test_no_other_site_can_cancel_a_job_even_without_tokens(open_web):
    local = open_web.member()
    job = local.queued()
    path, form = f"/jobs/{job.id}/cancel", local.visitor.form_token(f"/jobs/{job.id}")
    for headers in (
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Origin": f"http://127.0.0.1:{open_web.port + 1}"},
        {"Sec-Fetch-Site": "same-site"},
        LINK,
    ):
        assert local.post(path, headers, **form).status == 403
    assert local.post(path).status == local.post(path, {"Authorization": "Bearer any"}).status == 403
    assert local.get(path).status == 405
    assert job.is_open()
    assert local.post(path, {"Origin": open_web.url}, **form).status == 303
    assert job.end().state == "cancelled"


def test_another_site_may_link_to_a_page_but_not_embed_it(open_web):
    visitor = Visitor(open_web.port)
    assert visitor.get("/", LINK).status == 200
    assert visitor.get("/", LINK | {"Sec-Fetch-Dest": "iframe"}).status == 403
    assert visitor.get("/", LINK | {"Sec-Fetch-Mode": "no-cors", "Sec-Fetch-Dest": "image"}).status == 403


@pytest.mark.parametrize("path", ["/", "/nowhere", "/jobs/none", "/static/page.js", "/static/..%2Fserver.py"])
def test_every_answer_has_a_strict_policy(ana, path):
    headers = ana.get(path).headers
    policy = headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy and "unsafe" not in policy
    assert headers["X-Content-Type-Options"] == "nosniff"
    assert "python" not in headers["Content-Type"]


def test_an_oversized_request_is_refused_without_its_body(web):
    visitor = Visitor(web.port)
    assert visitor.ask("POST", "/sign-in", {"Content-Length": str(10**10)}).status == 413
    assert visitor.ask("POST", "/sign-in", {"Transfer-Encoding": "chunked"}).status == 411
    assert visitor.get("/", q="x" * 9000).status == 414
    assert visitor.get("/", {"X-Padding": "x" * 40_000}).status == 431


def test_too_many_requests_are_refused_until_time_passes(web, ana):
    now = [0.0]
    rate = web.site.guards.rate = guards.RateLimit(lambda: now[0])
    assert all(rate.admits("127.0.0.1") for _ in range(guards.BURST - 1))
    first, second = ana.get("/"), ana.get("/")
    assert (first.status, second.status, second.headers["Retry-After"]) == (200, 429, "2")
    assert rate.admits("another client")
    now[0] += 1
    assert sum(rate.admits("127.0.0.1") for _ in range(100)) == guards.PER_SECOND


def test_a_long_line_for_the_store_is_refused(ana, monkeypatch):
    monkeypatch.setattr(site, "MOST_CALLS", 0)
    assert ana.get("/").status == 503


def test_connections_are_limited(open_web, monkeypatch):
    monkeypatch.setattr(server, "MOST_CONNECTIONS", 2)
    with ExitStack() as stack:
        sockets = [stack.enter_context(socket.create_connection(("127.0.0.1", open_web.port))) for _ in range(3)]
        assert sockets[2].recv(1) == b""
        assert open_web.server._listener.connections <= 2


def test_tls_serves_the_certificates_names_with_secure_cookies(web, tmp_path):
    authority, trust = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    authority.configure_trust(trust)
    certificate = authority.issue_cert("127.0.0.1", "models.example")
    certificate.cert_chain_pems[0].write_to_path(tmp_path / "cert.pem")
    certificate.private_key_pem.write_to_path(tmp_path / "key.pem")
    token = create_token(tmp_path / "tokens.json", "ana")
    files = {"tls_cert": "cert.pem", "tls_key": "key.pem", "tokens": "tokens.json"}
    with serving(tmp_path, web.backend.settings.broker, **{k: str(tmp_path / v) for k, v in files.items()}) as secure:
        visitor = Visitor(secure.port, trust)
        cookie = visitor.sign_in(token).headers["Set-Cookie"]
        assert cookie.startswith("__Host-") and "Secure" in cookie
        assert visitor.get("/", {"Host": "models.example"}).status == 200
        assert visitor.get("/", {"Host": "other.example"}).status == 403
        with pytest.raises((ConnectionError, BadStatusLine)):
            Visitor(secure.port).get("/")


def test_beyond_loopback_the_page_needs_tls_and_tokens():
    with pytest.raises(InputError, match="needs TLS"):
        FrontendSettings(web_host="0.0.0.0", web_port=8443)
