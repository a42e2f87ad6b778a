"""One attempt to call a webhook or to hand over a mail. Neither follows a redirect or uses a proxy."""

import http.client
import smtplib
import socket
import ssl
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from email.message import EmailMessage

from logsum_service.notifications.destinations import MailServer, Webhook

ATTEMPT_SECONDS = 20  # in all; a receiver that answers byte by byte must not hold a thread for ever


class DeliveryError(Exception):
    """Its text is shown to users, so it repeats nothing that the receiver said but a status."""


@contextmanager
def _attempt(current_socket: Callable[[], socket.socket | None]) -> Iterator[None]:
    late = threading.Event()

    def cut() -> None:
        late.set()
        with suppress(OSError):
            if connected := current_socket():
                connected.shutdown(socket.SHUT_RDWR)

    timer = threading.Timer(ATTEMPT_SECONDS, cut)
    timer.daemon = True
    timer.start()
    try:
        yield
    except (OSError, http.client.HTTPException, UnicodeError) as error:
        timed_out = late.is_set() or isinstance(error, TimeoutError)
        raise DeliveryError(f"no answer within {ATTEMPT_SECONDS} s" if timed_out else _reason(error)) from error
    else:
        if late.is_set():  # an answer that is cut off in its headers passes for a whole one
            raise DeliveryError(f"no answer within {ATTEMPT_SECONDS} s")
    finally:
        timer.cancel()


def _reason(error: Exception) -> str:
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        return f"the mail server refused the address with {next(iter(error.recipients.values()))[0]}"
    if isinstance(error, smtplib.SMTPResponseException):
        return f"the mail server answered {error.smtp_code}"
    if isinstance(error, smtplib.SMTPNotSupportedError):
        return "the mail server lacks the STARTTLS or the login that --smtp-url asks for"
    return getattr(error, "strerror", None) or f"the answer was cut off or not understood ({type(error).__name__})"


def post(webhook: Webhook, headers: dict[str, str], body: bytes) -> None:
    if webhook.scheme == "https":
        connection: http.client.HTTPConnection = http.client.HTTPSConnection(
            webhook.host, webhook.port, timeout=ATTEMPT_SECONDS, context=ssl.create_default_context()
        )
    else:
        connection = http.client.HTTPConnection(webhook.host, webhook.port, timeout=ATTEMPT_SECONDS)
    with closing(connection), _attempt(lambda: connection.sock):
        connection.request("POST", webhook.path + webhook.query, body, headers)
        with connection.getresponse() as response:
            status = response.status
    if not 200 <= status < 300:
        raise DeliveryError(f"it answered {status}" + (", and redirects are not followed" * (300 <= status < 400)))


def send_mail(server: MailServer, recipient: str, mail: EmailMessage) -> None:
    session: smtplib.SMTP | None = None
    with _attempt(lambda: session.sock if session else None):
        # Without a name of its own, smtplib would wait for a DNS lookup of this machine.
        name, trust = server.sender.partition("@")[2], ssl.create_default_context
        if server.scheme == "smtps":
            session = smtplib.SMTP_SSL(server.host, server.port, name, timeout=ATTEMPT_SECONDS, context=trust())
        else:
            session = smtplib.SMTP(server.host, server.port, name, timeout=ATTEMPT_SECONDS)
        with closing(session):
            if server.scheme == "smtp+starttls":
                session.starttls(context=trust())
            if server.user:
                session.login(server.user, server.password)
            session.send_message(mail, server.sender, [recipient])
            with suppress(OSError):  # the mail has been accepted
                session.quit()
