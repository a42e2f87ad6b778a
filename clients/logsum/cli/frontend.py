"""`logsum frontend`."""

from typing import Any

import click

from logsum.cli.service_options import settings_options
from logsum_service.settings import FrontendSettings


@click.command("frontend")
@settings_options(FrontendSettings)
def command(**options: Any) -> None:
    """Run the gRPC front end alone, for a deployment. Any number may share a store and a broker."""
    from logsum_service.preflight import prepare

    settings = FrontendSettings(**options)
    settings.require_store_and_broker()
    prepare(settings)

    from logsum_service.frontend import run_frontend

    run_frontend(settings)
