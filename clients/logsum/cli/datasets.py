"""`logsum datasets`."""

import click

from logsum.cli.options import example, read_option
from logsum.cli.service_options import client_of, json_option, print_json, print_table, rows_of, server_option
from logsum.cli.teams import add_sharing, shared_option


@click.group("datasets", epilog=example("datasets publish trips trips.csv"))
def command() -> None:
    """Publish, download, share and delete a service's data sets. A job's DATA may be dataset:NAME[@VERSION]."""


@command.command(epilog=example("datasets publish trips trips.csv"))
@click.argument("name", help="The data set's name.")
@click.argument("data", help="A data file, an OMX file, a fit, or a URL that the service may read.")
@read_option
@server_option
def publish(name: str, data: str, read: dict[str, str] | None, server: str) -> None:
    """Make DATA the newest version of NAME."""
    click.echo(client_of(server).datasets.publish(name, data, read=read))


@command.command("list", epilog=example("datasets list trips"))
@click.argument("name", required=False, help="A data set's name.")
@shared_option
@json_option
@server_option
def list_(name: str | None, shared: bool, as_json: bool, server: str) -> None:
    """List your data sets, or the versions of NAME."""
    rows = rows_of(client_of(server).datasets.list(name, shared=shared))
    if as_json:
        print_json(rows)
    else:
        print_table(rows, ("reference", "kind", "rows", "size_bytes", "created", "url"), "You have no such data sets.")


@command.command(epilog=example("datasets download trips@3 trips.parquet"))
@click.argument("reference", metavar="NAME[@VERSION]", help="A data set, one of its versions, or an upload's id.")
@click.argument("file", help="Where to save it. A table's file ends in .parquet or .csv.")
@click.option("--overwrite", is_flag=True, help="Replace a file that is there.")
@server_option
def download(reference: str, file: str, overwrite: bool, server: str) -> None:
    """Save a data set as FILE."""
    client_of(server).datasets.download(reference, file, overwrite=overwrite)


add_sharing(command, "dataset", "NAME", "trips")


@command.command(epilog=example("datasets delete trips@3"))
@click.argument("reference", metavar="NAME[@VERSION]", help="A data set, one of its versions, or an upload's id.")
@server_option
def delete(reference: str, server: str) -> None:
    """Delete one version, a name with all its versions, or an upload by its id."""
    client_of(server).datasets.delete(reference)
