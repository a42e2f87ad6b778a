"""What is refused on a request's first lines, before its body is read or the store is asked."""

import ipaddress
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from tornado.httputil import HTTPHeaders, HTTPServerRequest
from tornado.web import HTTPError

from logsum_service.settings import FrontendSettings
from logsum_workers.settings import is_loopback, items_of

MAX_BODY_BYTES = 16_384  # the largest form holds a token
MAX_ADDRESS_BYTES = 8_192  # what common proxies pass on
MAX_HEADER_BYTES = 32_768  # leaves room for the cookies of other programs on the same host name
# Opening a page takes about five requests, and keeping it live one in two seconds. So a team behind one proxy fits.
BURST, PER_SECOND = 200, 40
_MOST_CLIENTS = 10_000  # remembered at once, which bounds the memory


class Refusal(HTTPError):
    """An answer other than the page, with words for its reader."""

    def __init__(self, status: int, advice: str) -> None:
        super().__init__(status)
        self.advice = advice


class RateLimit:
    """A token bucket for each client address."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._buckets: dict[str, tuple[float, float]] = {}  # what is left, and when; least recently seen first

    def admits(self, client: str) -> bool:
        now = self._clock()
        left, then = self._buckets.pop(client, (BURST, now))
        left = min(left + (now - then) * PER_SECOND, BURST)
        self._buckets[client] = (left - 1 if left >= 1 else left, now)
        if len(self._buckets) > _MOST_CLIENTS:
            del self._buckets[next(iter(self._buckets))]
        return left >= 1


class Guards:
    def __init__(self, settings: FrontendSettings) -> None:
        certified = _certified_names(settings.tls_cert) if settings.tls_cert and settings.web_port else []
        named = [settings.host, settings.web_host, *items_of(settings.web_names), *certified]
        self._names = {_plain(name) for name in named if name} - {"0.0.0.0", "::"}
        self.rate = RateLimit()

    def check(self, request: HTTPServerRequest, own_address: str) -> None:
        """`own_address` is the one on which the request came in."""
        headers = request.headers
        if not self._is_ours(_plain(request.host_name), own_address):
            raise Refusal(
                403,
                "This service does not answer to that host name. Use the address that it printed, or ask its "
                "operator to add the name to --web-names.",
            )
        # Before the rate, so that another site cannot use up this browser's share.
        if _is_embedded_elsewhere(request.method, headers):
            raise Refusal(403, "This request came from another site. Open the page itself, and try again there.")
        if not self.rate.admits(request.remote_ip or ""):
            raise Refusal(429, "Too many requests came from your address. Wait a moment, and try again.")
        if len(request.uri or "") > MAX_ADDRESS_BYTES:
            raise Refusal(414, "The address is too long. Shorten the search, or choose fewer jobs.")
        if sum(len(name) + len(value) for name, value in headers.get_all()) > MAX_HEADER_BYTES:
            raise Refusal(431, "The request's headers are too large. Clear this site's cookies, and try again.")
        if "Transfer-Encoding" in headers:
            raise Refusal(411, "A request must state its length.")
        with suppress(ValueError):  # Tornado refuses a length that is no number
            if int(headers.get("Content-Length", "0")) > MAX_BODY_BYTES:
                raise Refusal(413, f"The request is too large. This page takes up to {MAX_BODY_BYTES:,} bytes.")

    def _is_ours(self, name: str, own_address: str) -> bool:
        """A stranger's site can point its own name at this machine, and a browser then lets it read the answers.

        The port is not compared, since tunnels and proxies change it.
        """
        wildcard = f"*.{name.partition('.')[2]}"
        return is_loopback(name) or name == _plain(own_address) or not self._names.isdisjoint((name, wildcard))


def _is_embedded_elsewhere(method: str | None, headers: HTTPHeaders) -> bool:
    """Another site, or another port of this host, may link to a page and do nothing else."""
    if headers.get("Sec-Fetch-Site", "none") in ("same-origin", "none"):
        return False
    return (method, headers.get("Sec-Fetch-Mode"), headers.get("Sec-Fetch-Dest")) != ("GET", "navigate", "document")


def _plain(host: str) -> str:
    host = host.strip("[]").removesuffix(".").lower()
    try:
        return str(ipaddress.ip_address(host))
    except ValueError:
        return host


def _certified_names(certificate: str) -> list[str]:
    from cryptography import x509

    extensions = x509.load_pem_x509_certificates(Path(certificate).read_bytes())[0].extensions
    try:
        names = extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    except x509.ExtensionNotFound:
        return []
    return [*names.get_values_for_type(x509.DNSName), *map(str, names.get_values_for_type(x509.IPAddress))]
