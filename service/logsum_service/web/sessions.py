"""Keeps a browser signed in, at every front end, without leaving its token in a cookie or readable in the store.

The cookie holds a random key, and the store holds the token encrypted with it. Each request thus yields the token
again, which is checked like that of a gRPC call.
"""

import hashlib
import re
import time
from dataclasses import dataclass

from logsum_workers import records
from logsum_workers.store import Store

LIFETIME_SECONDS = 12 * 3600  # a working day
MOST_SESSIONS = 20  # of one owner, so that signing in again and again cannot fill the store
_COOKIE = re.compile(r"([a-z0-9][a-z0-9._-]{0,62})~([A-Za-z0-9_-]{43})")


@dataclass(frozen=True)
class _Session:
    encrypted_token: str
    expires: float


class Sessions:
    def __init__(self, store: Store) -> None:
        self._store = store

    def open(self, owner: str, token: str) -> str:
        """Gives the cookie's value."""
        from cryptography.fernet import Fernet

        now, key = time.time(), Fernet.generate_key()
        earlier = sorted(self._store.entries(f"sessions/{owner}/"), key=lambda entry: entry.modified, reverse=True)
        for rank, entry in enumerate(earlier, 1):
            if rank >= MOST_SESSIONS or entry.modified < now - LIFETIME_SECONDS:
                self._store.delete(entry.key)
        cookie = f"{owner}~{key.decode().rstrip('=')}"
        session = _Session(Fernet(key).encrypt(token.encode()).decode(), now + LIFETIME_SECONDS)
        self._store.write(_place(cookie), records.encode(session))
        return cookie

    def token(self, cookie: str) -> str | None:
        """None if the session has ended, or never was."""
        from cryptography.fernet import Fernet, InvalidToken

        parts = _COOKIE.fullmatch(cookie)
        session = self._store.load(_Session, _place(cookie)) if parts else None
        if parts is None or session is None or session.expires < time.time():
            return None
        try:
            return Fernet(f"{parts[2]}=").decrypt(session.encrypted_token).decode()
        except InvalidToken:
            return None

    def close(self, cookie: str) -> None:
        if _COOKIE.fullmatch(cookie):
            self._store.delete(_place(cookie))


def _place(cookie: str) -> str:
    return f"sessions/{cookie.partition('~')[0]}/{hashlib.sha256(cookie.encode()).hexdigest()}.json"
