"""`logsum serve`."""

from typing import Any

import click

from logsum.cli.service_options import settings_options
from logsum_service.settings import ServeSettings


@click.command("serve")
@settings_options(ServeSettings, without=("slots", "queues"))
def command(**options: Any) -> None:
    """Run the whole service on this machine: broker, workers and front end. Ctrl-C stops it, and loses no job.

    Unless --store and --broker say otherwise, results go to a folder under --dir and the broker is embedded.
    """
    from logsum_service.launcher.serve import serve

    serve(ServeSettings(**options))
