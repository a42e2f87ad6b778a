"""Signing in, and the end of a session."""

import pytest

from logsum_service.tokens import revoke_tokens
from logsum_service.web import sessions
from support.web import Visitor, serving


@pytest.fixture
def visitor(web):
    return Visitor(web.port)


def test_every_page_asks_for_a_token(ana, visitor):
    job = ana.queued("secret name").id
    for path in (
        *("/", "/compare", "/compare/report.xlsx", "/schedules", "/schedules/a", "/histories/a.csv", "/administration"),
        *(f"/jobs/{job}{rest}" for rest in ("", "/report.html", "/tables/parameters.csv")),
    ):
        answer = visitor.get(path)
        assert (answer.status, 'name="token"' in answer.text, "secret" in answer.text) == (401, True, False)
    assert visitor.post(f"/jobs/{job}/cancel", **visitor.form_token("/")).status == 401
    assert visitor.get("/", {"Authorization": "Bearer wrong"}).status == 401


def test_neither_the_cookie_nor_the_store_holds_the_token(web, ana, visitor):
    job = ana.queued()
    assert visitor.sign_in("logsum_wrong").status == 401
    cookie = visitor.sign_in(f" {ana.token}\n").headers["Set-Cookie"]
    assert visitor.get("/").job_ids == [job.id]
    assert "HttpOnly" in cookie and "SameSite=Lax" in cookie
    [stored] = web.backend.store.entries(f"sessions/{ana.name}/")
    assert ana.token not in cookie + web.backend.store.read(stored.key).decode()


def test_signing_in_needs_the_pages_own_form(ana, visitor):
    assert visitor.post("/sign-in", token=ana.token).status == 403


def test_signing_in_leads_back_to_this_site_only(ana, visitor):
    assert visitor.sign_in(ana.token, then="/schedules?a=b").headers["Location"] == "/schedules?a=b"
    for then in ("//other.example", "/\\other.example", "https://other.example", "/\t/other.example"):
        assert visitor.sign_in(ana.token, then=then).headers["Location"] == "/"


def test_a_revoked_token_ends_its_session(web, ana, visitor):
    visitor.sign_in(ana.token)
    revoke_tokens(web.folder / "tokens.json", ana.name)
    answer = visitor.get("/")
    assert answer.status == 401 and "revoked" in answer.text


def test_a_copy_of_the_cookie_is_useless_after_signing_out(ana, visitor):
    visitor.sign_in(ana.token)
    copy = dict(visitor.cookies)
    assert visitor.post("/sign-out", **visitor.form_token("/")).status == 303
    visitor.cookies = copy
    assert visitor.get("/").status == 401


def test_sessions_expire_and_do_not_pile_up(web, ana, visitor, monkeypatch):
    monkeypatch.setattr(sessions, "MOST_SESSIONS", 2)
    for _ in range(4):
        Visitor(web.port).sign_in(ana.token)
    assert len(web.backend.store.entries(f"sessions/{ana.name}/")) == 2
    monkeypatch.setattr(sessions, "LIFETIME_SECONDS", -3600)
    visitor.sign_in(ana.token)
    assert "session has ended" in visitor.get("/").text


def test_a_session_holds_at_another_front_end(web, ana, visitor):
    visitor.sign_in(ana.token)
    with serving(web.folder, web.backend.settings.broker, tokens=web.backend.settings.tokens) as other:
        visitor.port = other.port
        assert visitor.get("/").status == 200
