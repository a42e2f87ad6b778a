"""What every page has in common: its reader, its headers, its errors, and how it sends a file."""

import asyncio
import base64
import hashlib
import logging
import re
import tempfile
from collections.abc import Awaitable
from contextlib import suppress
from typing import Any
from urllib.parse import quote

from tornado.iostream import StreamClosedError
from tornado.web import HTTPError, RequestHandler

from logsum_engine.core.errors import InputError, LimitError, LogsumError
from logsum_service.access import Access
from logsum_service.settings import CHUNK_BYTES
from logsum_service.tokens import Caller
from logsum_service.web.display import compile_templates, templates
from logsum_service.web.guards import Refusal
from logsum_service.web.site import Site
from logsum_workers import errors
from logsum_workers.broker import BrokerError

log = logging.getLogger(__name__)

MOST_DOWNLOADS = 8  # each holds a temporary file until its reader has it all
_STALLED_SECONDS = 60  # after which a reader who takes no more loses the connection

_POLICY = (
    "default-src 'none'; script-src 'self'; connect-src 'self'; img-src 'self' data:; form-action 'self'; "
    "base-uri 'none'; frame-ancestors 'none'; style-src 'self'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}
_MEDIA_TYPES = {
    ".csv": "text/csv; charset=utf-8",
    ".html": "text/html; charset=utf-8",
    ".tex": "application/x-tex",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
_STATUSES: dict[type, int] = {
    errors.NotFoundError: 404,
    errors.StateError: 409,
    errors.TokenError: 401,
    errors.ForbiddenError: 403,
    errors.UnavailableError: 503,
    LimitError: 422,
    InputError: 400,
    LogsumError: 500,
}
_HEADINGS = {
    403: "Not allowed",
    404: "Not found",
    409: "Not possible just now",
    429: "Too many requests",
    500: "Something went wrong",
    503: "Not available just now",
}
_ADVICE = {
    403: "The form is out of date, or came from another site. Go back, load the page again, and repeat the step.",
    404: "There is no page at this address.",
    405: "This address does not take that kind of request.",
    500: "The service met a fault of its own. Its log has the details.",
}


def status_of(error: LogsumError) -> int:
    return next(_STATUSES[base] for base in type(error).__mro__ if base in _STATUSES)


class Handler(RequestHandler):
    """Needs no sign-in."""

    section = ""  # the entry of the menu under which the page belongs
    caller: Caller | None = None

    @property
    def site(self) -> Site:
        return self.settings["site"]

    def set_default_headers(self) -> None:
        self.clear_header("Server")
        for name, value in _HEADERS.items():
            self.set_header(name, value)

    def head(self, *arguments: str, **named: str) -> Awaitable[None] | None:
        return self.get(*arguments, **named)

    def compute_etag(self) -> None:
        return None

    @property
    def session_cookie(self) -> str:
        """Browsers share cookies between the ports of a host, so each service there needs a name of its own."""
        return f"{self.settings['cookie_prefix']}session-{self.site.backend.settings.port}"

    @property
    def bearer(self) -> str:
        """A program's `Authorization` header. Another scheme is meant for a proxy."""
        header = self.request.headers.get("Authorization", "")
        return header if header.lower().startswith("bearer ") else ""

    def check_xsrf_cookie(self) -> None:
        # No other site can make a browser send that header.
        if not (self.bearer and self.site.backend.settings.tokens):
            super().check_xsrf_cookie()

    def show(self, template: str, /, **values: Any) -> None:
        """The value `css` is the one style element that the page's policy lets through."""
        if css := values.setdefault("css", ""):
            digest = base64.b64encode(hashlib.sha256(css.encode()).digest()).decode()
            self.set_header("Content-Security-Policy", f"{_POLICY} 'sha256-{digest}'")
        page = templates().get_template(template).render(page=self, **values)
        self.finish(page.encode(errors="replace"))

    async def send_file(self, stem: str, ending: str, document: str, **arguments: Any) -> None:
        """The file is whole before its first byte is sent, so a failure cannot pass for a short table."""
        if self.site.downloads >= MOST_DOWNLOADS:
            raise errors.UnavailableError("The service is busy with other downloads. Try again in a moment.")
        self.site.downloads += 1
        try:
            with tempfile.SpooledTemporaryFile(CHUNK_BYTES) as file, suppress(StreamClosedError):
                await self.site.exports.write(file, document, **arguments)
                self.set_header("Content-Type", _MEDIA_TYPES[ending])
                self.set_header("Content-Disposition", _attachment(stem, ending))
                self.set_header("Content-Length", file.tell())
                file.seek(0)
                while chunk := file.read(CHUNK_BYTES):
                    self.write(chunk)
                    await self.flush()
        finally:
            self.site.downloads -= 1

    def flush(self, include_footers: bool = False) -> "asyncio.Future[None]":
        sent = super().flush(include_footers)
        connection: Any = self.request.connection
        watchdog = asyncio.get_running_loop().call_later(_STALLED_SECONDS, connection.close)
        sent.add_done_callback(lambda _: watchdog.cancel())
        return sent

    def write_error(self, status_code: int, **details: Any) -> None:
        error = details.get("exc_info", (None, None))[1]
        advice = _ADVICE.get(status_code, "The request is not one that this page understands.")
        if isinstance(error, Refusal):
            advice = error.advice
        elif isinstance(error, LogsumError):
            status_code, advice = status_of(error), str(error)
        elif isinstance(error, BrokerError):
            status_code, advice = 503, "The broker is out of reach. Try again in a moment."
        self.set_status(status_code)
        if status_code in (429, 503):
            self.set_header("Retry-After", 2)
        if status_code == 401:
            self.ask_for_token(advice, self.request.uri if self.request.method == "GET" else "/")
        else:
            self.show("error.html", heading=_HEADINGS.get(status_code, "That did not work"), advice=advice)

    def ask_for_token(self, problem: str, then: str | None) -> None:
        self.set_status(401)
        self.set_header("WWW-Authenticate", "Bearer")
        self.show("sign_in.html", problem=problem, then=then or "/")

    def log_exception(self, kind: Any, error: BaseException | None, traceback: Any) -> None:
        if not isinstance(error, (HTTPError, LogsumError, *BrokerError)):
            log.error("page crashed", exc_info=error, extra={"path": self.request.path})


class Page(Handler):
    """Needs a token, if the service has any. It is checked anew at every request."""

    async def prepare(self) -> None:
        await self.site.blocking(compile_templates)
        self.caller = await self.site.blocking(self._identify)
        self.access = Access(self.site.backend, self.caller)

    @property
    def is_refresh(self) -> bool:
        """The page's script asks, and will keep only the live part."""
        return "Logsum-Refresh" in self.request.headers

    def query(self, name: str) -> str:
        return self.get_query_argument(name, "")

    def queries(self, name: str) -> list[str]:
        return list(dict.fromkeys(filter(None, self.get_query_arguments(name))))

    def _identify(self) -> Caller:
        backend = self.site.backend
        if self.bearer or not backend.settings.tokens:
            return backend.authenticator.caller(self.bearer)
        cookie = self.get_cookie(self.session_cookie, "")
        token = self.site.sessions.token(cookie)
        if token is None:
            raise errors.TokenError("Your session has ended. Sign in again." if cookie else "")
        return backend.authenticator.caller(f"Bearer {token}")


def _attachment(stem: str, ending: str) -> str:
    """A user's text names the file, but cannot choose its folder or its kind."""
    name = re.sub(r"[^\w-]+", "_", stem).strip("_-")[:100] or "logsum"
    plain = re.sub(r"[^A-Za-z0-9_-]", "_", name)
    return f"attachment; filename=\"{plain}{ending}\"; filename*=UTF-8''{quote(name)}{ending}"
