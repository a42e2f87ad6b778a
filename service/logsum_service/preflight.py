"""What is checked and set up once, when an operator starts a front end."""

from pathlib import Path

from logsum_service.datasets.urls import UrlAllowlist
from logsum_service.notifications.destinations import Destinations
from logsum_service.settings import FrontendSettings
from logsum_service.tokens import read_grants
from logsum_workers.broker import refuse_unusable
from logsum_workers.settings import check_certificate
from logsum_workers.store import open_store


def prepare(settings: FrontendSettings) -> None:
    """Not repeated when the launcher restarts a front end: a store that is away would be replaced by an empty one."""
    if settings.tokens:
        read_grants(Path(settings.tokens))
    Destinations(settings)
    if settings.tls_cert:
        check_certificate(settings.tls_cert, settings.tls_key)
    if settings.broker:
        refuse_unusable(settings.broker)
    store = open_store(settings.store)
    UrlAllowlist(settings.data_prefixes, store.url)
    store.initialise()
