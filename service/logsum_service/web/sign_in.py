"""Signing in with a token, and out again."""

import logging
import re
from typing import Any

from logsum_service.web.handler import Handler
from logsum_service.web.sessions import LIFETIME_SECONDS
from logsum_workers.errors import TokenError

log = logging.getLogger(__name__)

_OWN_PATH = re.compile(r"/(?!/)[\x21-\x5b\x5d-\x7e]*")  # browsers read `//host` and `/\host` as another site


class _SessionHandler(Handler):
    def prepare(self) -> None:
        if not self.site.backend.settings.tokens:
            self.redirect("/", status=303)

    @property
    def cookie_options(self) -> dict[str, Any]:
        # Behind a proxy that ends TLS, only the form's origin tells that the browser uses it.
        secure = self.request.protocol == "https" or self.request.headers.get("Origin", "").startswith("https:")
        return {"httponly": True, "samesite": "Lax", "secure": secure}

    async def end_session(self) -> None:
        await self.site.blocking(self.site.sessions.close, self.get_cookie(self.session_cookie, ""))


class SignIn(_SessionHandler):
    def get(self) -> None:
        self.show("sign_in.html", problem="", then="/")

    async def post(self) -> None:
        site, token, then = self.site, self.get_body_argument("token", ""), self.get_body_argument("then", "/")
        try:
            caller = await site.blocking(site.backend.authenticator.caller, f"Bearer {token}")
        except TokenError as error:
            self.ask_for_token(str(error), then)
            return
        await self.end_session()
        cookie = await site.blocking(site.sessions.open, caller.owner, token)
        self.set_cookie(self.session_cookie, cookie, max_age=LIFETIME_SECONDS, **self.cookie_options)
        log.info("signed in", extra={"owner": caller.owner})
        self.redirect(then if _OWN_PATH.fullmatch(then) else "/", status=303)


class SignOut(_SessionHandler):
    async def post(self) -> None:
        await self.end_session()
        self.clear_cookie(self.session_cookie, **self.cookie_options)
        self.redirect("/sign-in", status=303)
