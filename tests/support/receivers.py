"""Servers on loopback that take webhooks and mail."""

import email
import email.policy
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

from aiosmtpd.controller import Controller

from support.ports import reserved_port


@contextmanager
def webhook_receiver(tls=None):
    """`calls` holds what it was sent. It gives each of `answers`, a status or a function of the handler, then 204."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            seen.calls.append(SimpleNamespace(path=self.path, headers=self.headers, body=body))
            answer = seen.answers.pop(0) if seen.answers else 204
            if status := answer(self) if callable(answer) else answer:
                self.send_response(status)
                self.send_header("Location", f"{seen.url}/hooks/elsewhere")
                self.end_headers()

        do_GET = do_POST

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        url = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}"
        seen = SimpleNamespace(url=url, calls=[], answers=[])
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield seen
        finally:
            server.shutdown()


@contextmanager
def mail_receiver(**options):
    """`mails` holds what it accepted. It gives each of `answers` to a mail, then accepts."""

    class Handler:
        async def handle_DATA(self, server, session, envelope):
            if seen.answers:
                return seen.answers.pop(0)
            message = email.message_from_bytes(envelope.content, policy=email.policy.default)
            seen.mails.append(SimpleNamespace(to=envelope.rcpt_tos, message=message, logged_in=session.authenticated))
            return "250 OK"

    controller = Controller(
        Handler(), "127.0.0.1", reserved_port(), ready_timeout=100, server_hostname="test", **options
    )
    seen = SimpleNamespace(address=f"127.0.0.1:{controller.port}", mails=[], answers=[])
    controller.start()
    try:
        yield seen
    finally:
        controller.stop()
