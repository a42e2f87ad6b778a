"""The commands for ActivitySim's estimation data bundles."""

import contextlib
from typing import Any

import click

import logsum
from logsum.cli.options import example, json_option, read_option, seed_option, strata_option
from logsum.cli.running import NOT_CONVERGED
from logsum_engine.core.errors import InputError
from logsum_engine.results.text import printable

section = click.Group("Other programs")

bundle_argument = click.argument("bundle", help="The folder of one component's bundle, or any folder above bundles.")
output_option = click.option("--output", required=True, metavar="FOLDER", help="Where to write. It is made if need be.")
correction_option = click.option(
    "--drop-idle-correction", is_flag=True, help="Leave out a correction factor for sampling where nothing was sampled."
)


@section.group("activitysim", epilog=example("activitysim estimate output/estimation_data_bundle --output new_configs"))
def activitysim() -> None:
    """Re-estimate an ActivitySim model from its estimation data bundles."""


@activitysim.command("estimate", epilog=example("activitysim estimate bundles/tour_mode_choice --output new_configs"))
@bundle_argument
@output_option
@json_option
@click.option(
    "--hold-unidentified/--no-hold-unidentified",
    default=True,
    help="Keep the values of coefficients that the data cannot settle, which is the default.",
)
@correction_option
@click.option("--starts", type=click.IntRange(1), metavar="N", help="Keep the best of N starts.")
@click.option("--bootstrap", type=click.IntRange(0), default=0, metavar="B", help="Add a bootstrap of B replicates.")
@click.option("--parametric", is_flag=True, help="Bootstrap by drawing choices from the fitted model.")
@strata_option
@seed_option
@click.option("--report", metavar="FILE.html", help="Write the report here too, or its tables as .xlsx or .csv.")
@read_option
@click.option("--partitions", type=click.IntRange(1), metavar="P", help="Split each sample over Dask workers.")
@click.option("--server", metavar="HOST:PORT", help="Fit the components side by side on this service.")
def estimate(as_json: bool, server: str | None, **options: Any) -> None:
    """Estimate components, and write the files that ActivitySim reads.

    FOLDER gets the coefficient files and size terms under their names in the configs, and report.html. A component
    that fails does not stop the others.
    """
    with contextlib.nullcontext() if server is None else logsum.connect(server) as client:
        run = logsum.activitysim.estimate(client=client, **options)
    components = list(run.components.values())
    shown = components[0].result if as_json and len(components) == 1 else run
    click.echo(shown.to_json() if as_json else shown.to_text())
    if errors := [error for each in components for error in each.errors.values()]:
        raise click.exceptions.Exit(2 if all(isinstance(each, InputError) for each in errors) else 1)
    if any(each.status == "not converged" for each in components):
        raise click.exceptions.Exit(NOT_CONVERGED)


@activitysim.command("convert", epilog=example("activitysim convert bundles/tour_mode_choice --output tour_mode"))
@bundle_argument
@output_option
@correction_option
def convert(**options: Any) -> None:
    """Write a bundle as a model file and its data.

    They are model.yaml and data.parquet, to edit and to use with any command. Several components or segments each get
    a folder.
    """
    for model, data in logsum.activitysim.convert(**options).values():
        click.echo(printable(f"{model}\n{data}"))
