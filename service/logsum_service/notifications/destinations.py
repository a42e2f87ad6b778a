"""Where notifications may go. Users name destinations, and the front end calls only those that the operator allows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from urllib.parse import unquote, urlsplit

from logsum_engine.core.errors import InputError
from logsum_service.settings import FrontendSettings
from logsum_workers.errors import ForbiddenError
from logsum_workers.settings import is_loopback, items_of

_MAX_DESTINATIONS = 10  # of a schedule; a longer list belongs in a mailing list
_HOST = r"[a-z0-9](?:[a-z0-9.-]*[a-z0-9])?"
# Narrower than the standards, so that no server can read a destination otherwise than the check does: a URL has no
# user, backslash, blank or fragment, and an address has no quotes, comments or the % and ! that relay it elsewhere.
_URL = re.compile(
    rf"(https?)://({_HOST}|\[[0-9a-f:]+\])(?::([0-9]{{1,5}}))?(/[\w.~%!$&'()*+,=:@/-]*)?(\?[\w.~%!$&'()*+,;=:@/?-]*)?",
    re.ASCII | re.IGNORECASE,
)
_ADDRESS = re.compile(rf"\w[\w+'-]*(?:\.[\w+'-]+)*@{_HOST}", re.ASCII | re.IGNORECASE)
_MAX_URL, _MAX_ADDRESS = 2000, 254
_SMTP_PORTS = {"smtp": 25, "smtp+starttls": 587, "smtps": 465}


@dataclass(frozen=True)
class Webhook:
    scheme: str
    host: str
    port: int
    path: str
    query: str  # with its question mark

    @classmethod
    def parse(cls, url: str) -> "Webhook | None":
        match = _URL.fullmatch(url) if len(url) <= _MAX_URL else None
        if match is None:
            return None
        scheme, path = match[1].lower(), match[4] or "/"
        port = int(match[3] or (443 if scheme == "https" else 80))
        # A receiver would resolve these to a place outside the prefix.
        leaves = re.search(r"%(2f|5c|25|3b|[01])", path.lower()) or {".", ".."} & set(unquote(path).split("/"))
        if leaves or not 0 < port < 65536:
            return None
        return cls(scheme, match[2].lower().strip("[]"), port, path, match[5] or "")

    def is_under(self, prefix: "Webhook") -> bool:
        same_server = (self.scheme, self.host, self.port) == (prefix.scheme, prefix.host, prefix.port)
        return same_server and f"{self.path}/".startswith(prefix.path.removesuffix("/") + "/")


@dataclass(frozen=True)
class MailServer:
    scheme: str
    host: str
    port: int
    sender: str
    user: str = ""
    password: str = field(default="", repr=False)

    @classmethod
    def parse(cls, url: str, sender: str) -> "MailServer":
        try:
            parts = urlsplit(url)
            host, port = parts.hostname or "", parts.port or _SMTP_PORTS[parts.scheme]
        except (ValueError, KeyError):
            host = ""
        if not host or parts.scheme not in _SMTP_PORTS:
            raise InputError("--mail-recipients needs --smtp-url, as smtp://, smtp+starttls:// or smtps://HOST:PORT.")
        if parts.username and parts.scheme == "smtp" and not is_loopback(host):
            raise InputError("--smtp-url would send its password unencrypted. Use smtp+starttls:// or smtps://.")
        if not _ADDRESS.fullmatch(sender):
            raise InputError("--mail-recipients needs --mail-from, a plain address such as logsum@example.org.")
        return cls(parts.scheme, host, port, sender, unquote(parts.username or ""), unquote(parts.password or ""))


class Destinations:
    def __init__(self, settings: FrontendSettings) -> None:
        """Refuses settings that could not work."""
        self._prefixes, self._recipients = items_of(settings.webhook_prefixes), items_of(settings.mail_recipients)
        for prefix in self._prefixes:
            parsed = Webhook.parse(prefix.replace("{owner}", "owner"))
            if parsed is None or parsed.query or "{owner}" in "".join(prefix.split("/")[:3]):
                raise InputError(f"--webhook-prefixes has {prefix!r}. Give such as https://hooks.example.org/logsum.")
        for allowed in self._recipients:
            if not _ADDRESS.fullmatch(f"anyone{allowed}" if allowed.startswith("@") else allowed):
                raise InputError(f"--mail-recipients has {allowed!r}. Give addresses, or domains as @example.org.")
        self._mail_server = MailServer.parse(settings.smtp_url, settings.mail_from) if self._recipients else None

    def checked(self, owner: str, destinations: Sequence[str]) -> tuple[str, ...]:
        unique = tuple(dict.fromkeys(each.removeprefix("mailto:") for each in destinations))
        if len(unique) > _MAX_DESTINATIONS:
            raise InputError(f"A schedule notifies at most {_MAX_DESTINATIONS} destinations.", "bad_schedule")
        for destination in unique:
            self.route(owner, destination)
        return unique

    def route(self, owner: str, destination: str) -> Webhook | MailServer:
        """What to call. Asked again before each call, since the operator may have changed their mind."""
        if webhook := Webhook.parse(destination):
            allowed = [prefix.replace("{owner}", owner) for prefix in self._prefixes]
            if any(prefix and webhook.is_under(prefix) for prefix in map(Webhook.parse, allowed)):
                return webhook
            rule = f"It calls URLs under {', '.join(allowed)}" if allowed else "It calls no webhooks"
            raise ForbiddenError(
                f"This service may not call {destination}. {rule}. Ask the operator about --webhook-prefixes."
            )
        if len(destination) <= _MAX_ADDRESS and _ADDRESS.fullmatch(destination):
            forms = {destination.lower(), "@" + destination.lower().partition("@")[2]}
            if self._mail_server and forms & {each.lower() for each in self._recipients}:
                return self._mail_server
            # Single addresses are not listed, as they are other people's.
            domains = [each for each in self._recipients if each.startswith("@")]
            rule = f" It sends mail to addresses at {', '.join(domains)}." if domains else ""
            raise ForbiddenError(
                f"This service may not send mail to {destination}.{rule} Ask the operator about --mail-recipients."
            )
        raise InputError(
            f"{destination[:200]!r} cannot be notified. Give one plain mail address, or an http:// or https:// URL "
            "in ASCII without a user, a fragment, '..' or an escaped slash.",
            "bad_schedule",
        )
