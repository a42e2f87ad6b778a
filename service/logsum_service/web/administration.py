"""The administrator's view."""

from logsum_service.web.handler import Page


class Overview(Page):
    section = "Administration"

    async def get(self) -> None:
        self.show("administration.html", overview=await self.site.blocking(self.access.overview))
