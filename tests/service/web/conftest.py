import pytest

from logsum_service.tokens import create_token
from logsum_service.web.guards import RateLimit
from support.service import broker
from support.web import serving


@pytest.fixture(scope="session")
def shared_web(tmp_path_factory):
    """One for all tests, since its processes for reports take seconds to start."""
    folder = tmp_path_factory.mktemp("web")
    create_token(folder / "tokens.json", "first")
    with broker(folder) as url, serving(folder, url, tokens=str(folder / "tokens.json")) as web:
        yield web


@pytest.fixture
def web(shared_web):
    shared_web.site.guards.rate = RateLimit()
    return shared_web


@pytest.fixture
def open_web(web, tmp_path):
    """Without tokens, as `logsum serve` starts it."""
    with serving(tmp_path, web.backend.settings.broker, web_names="models.example, *.wild.example") as opened:
        yield opened


@pytest.fixture
def ana(web):
    return web.member(teams=["planning"])
