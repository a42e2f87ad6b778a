"""The HTTP server, on the front end's own event loop."""

import asyncio
import logging
import ssl
import time
from typing import Any

from tornado.httpserver import HTTPServer
from tornado.httputil import HTTPServerRequest
from tornado.iostream import IOStream
from tornado.netutil import bind_sockets
from tornado.web import Application, HTTPError, RequestHandler, stream_request_body

from logsum_engine.core.errors import InputError
from logsum_service.backend import Backend
from logsum_service.web import administration, jobs, reports, schedules, sign_in
from logsum_service.web.display import static_files
from logsum_service.web.guards import MAX_BODY_BYTES, MAX_HEADER_BYTES
from logsum_service.web.handler import Handler
from logsum_service.web.site import Site

log = logging.getLogger(__name__)

MOST_CONNECTIONS = 256  # leaves most of the usual 1,024 file descriptors to gRPC and the store
_SILENT_SECONDS = 15  # for a request to arrive, so that idle connections do not use those up


class _Static(Handler):
    def get(self, name: str) -> None:
        if name not in static_files():
            raise HTTPError(404)
        file = static_files()[name]
        self.set_header("Content-Type", file.media_type)
        if self.get_query_argument("v", "") == file.version:
            self.set_header("Cache-Control", "max-age=31536000, immutable")
        self.write(file.content)


class _Missing(Handler):
    def prepare(self) -> None:
        raise HTTPError(404)


@stream_request_body
class _Refused(Handler):
    """Answers before the body is read."""

    def initialize(self, refusal: HTTPError) -> None:
        self._refusal = refusal

    def prepare(self) -> None:
        raise self._refusal

    def write_error(self, status_code: int, **details: Any) -> None:
        """Tornado's own checks of a form come before `prepare`, and would hide the cause."""
        super().write_error(self._refusal.status_code, exc_info=(HTTPError, self._refusal, None))

    def data_received(self, chunk: bytes) -> None:
        pass


_ROUTES: list[Any] = [
    (r"/(?:jobs/?)?", jobs.JobList),
    (r"/jobs/([^/]+)", jobs.JobPage),
    (r"/jobs/([^/]+)/cancel", jobs.Cancel),
    (r"/compare", reports.Comparison),
    (r"/(?:compare|jobs/(?P<job_id>[^/]+))/report(?P<ending>\.html|\.xlsx|\.tex)", reports.Export),
    (r"/(?:compare|jobs/(?P<job_id>[^/]+))/tables/(?P<name>[^/]+)\.csv", reports.Table),
    (r"/schedules/?", schedules.ScheduleList),
    (r"/schedules/(.+)", schedules.SchedulePage),
    (r"/histories/(.+)\.csv", schedules.HistoryTable),
    (r"/administration", administration.Overview),
    (r"/sign-in", sign_in.SignIn),
    (r"/sign-out", sign_in.SignOut),
    (r"/static/([^/]+)", _Static),
]


class _Application(Application):
    def __init__(self, site: Site) -> None:
        secure = bool(site.backend.settings.tls_cert)
        prefix = "__Host-logsum-" if secure else "logsum-"  # with it, a neighbouring host cannot set the cookie
        super().__init__(
            _ROUTES,
            default_handler_class=_Missing,
            site=site,
            cookie_prefix=prefix,
            cross_origin_protection=True,
            xsrf_cookies=True,
            xsrf_cookie_name=f"{prefix}form",
            xsrf_cookie_kwargs={"httponly": True, "samesite": "Lax", "secure": secure},
        )

    def find_handler(self, request: HTTPServerRequest, **options: Any) -> Any:
        connection: Any = request.connection
        own_address = connection.stream.socket.getsockname()[0] if connection.stream.socket else ""
        try:
            self.settings["site"].guards.check(request, own_address)
        except HTTPError as refusal:
            return self.get_handler_delegate(request, _Refused, {"refusal": refusal})
        return super().find_handler(request, **options)

    def log_request(self, handler: RequestHandler) -> None:
        log.debug("page served", extra={"path": handler.request.path, "status": handler.get_status()})


class _Listener(HTTPServer):
    connections = 0

    def handle_stream(self, stream: IOStream, address: tuple[Any, ...]) -> None:
        if self.connections >= MOST_CONNECTIONS:
            stream.close()
            return
        self.connections += 1
        super().handle_stream(stream, address)

    def on_close(self, server_conn: object) -> None:
        self.connections -= 1
        super().on_close(server_conn)


class WebServer:
    """Does nothing unless the settings give it a port."""

    def __init__(self, backend: Backend) -> None:
        self.site = Site(backend)
        self._listener: _Listener | None = None

    def start(self) -> None:
        settings = self.site.backend.settings
        if not settings.web_port:
            return
        host, tls = settings.web_host or settings.host, None
        if settings.tls_cert:
            tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            tls.load_cert_chain(settings.tls_cert, settings.tls_key)
        try:
            sockets = bind_sockets(settings.web_port, host.strip("[]"))
        except OSError as error:
            place = f"{host}:{settings.web_port}"
            raise InputError(f"The web page cannot listen on {place}: {error.strerror}. Change --web-port.") from None
        self._listener = _Listener(
            _Application(self.site),
            ssl_options=tls,
            max_body_size=MAX_BODY_BYTES,
            max_header_size=2 * MAX_HEADER_BYTES,  # beyond this the connection is closed without an answer
            idle_connection_timeout=_SILENT_SECONDS,
            body_timeout=_SILENT_SECONDS,
        )
        self._listener.add_sockets(sockets)
        log.info("web page ready", extra={"address": settings.web_url})

    async def stop(self, grace_seconds: float) -> None:
        """Downloads under way get that long. A page is loaded again at little cost."""
        if self._listener:
            self._listener.stop()
            deadline = time.monotonic() + grace_seconds
            while self.site.downloads and time.monotonic() < deadline:
                await asyncio.sleep(0.05)
            await self._listener.close_all_connections()
        await self.site.close()
