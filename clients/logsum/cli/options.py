"""The arguments and options that the job commands share."""

from collections.abc import Callable
from typing import Any

import click

from logsum_engine.readers.options import LIST_OPTIONS
from logsum_engine.report.destination import form_of
from logsum_engine.report.protection import watching

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

JOB_LABEL = "logsum.job_label"


def example(command_line: str) -> str:
    """The end of a command's help. The backspace keeps click from wrapping it."""
    return f"\b\nExample:\n  logsum {command_line}"


def _together(*decorators: Decorator) -> Decorator:
    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        for each in reversed(decorators):
            function = each(function)
        return function

    return decorate


def _read_options(_: click.Context, __: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str] | None:
    if not all("=" in pair for pair in pairs):
        raise click.BadParameter("write NAME=VALUE, as in --read decimal=,")
    options: dict[str, str] = {}
    for name, value in (pair.split("=", 1) for pair in pairs):
        is_list = name in options and name.partition(".")[0] in LIST_OPTIONS
        options[name] = f"{options[name]},{value}" if is_list else value
    return options or None


def _inputs(_: click.Context, __: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str] | None:
    inputs: dict[str, str] = {}
    for name, _equals, source in (pair.partition("=") for pair in pairs):
        if not (name and source):
            raise click.BadParameter("write NAME=FILE, as in --input skims=skims.omx")
        if name in inputs:
            raise click.BadParameter(f"'{name}' is given twice. Keep one.")
        inputs[name] = source
    return inputs or None


def _label(context: click.Context, option: click.Parameter, value: Any) -> None:
    """Noted for `run_job`, so that each job of the command gets it, those of a report too."""
    if value:
        context.meta.setdefault(JOB_LABEL, {})["tags" if option.multiple else "name"] = value


def _report_path(context: click.Context, _: click.Parameter, path: str | None) -> str | None:
    if path is not None:
        form_of(path)
        context.with_resource(watching(path))
    return path


def _matrices_path(context: click.Context, option: click.Parameter, path: str | None) -> str | None:
    if path is not None and not path.lower().endswith(".omx"):
        raise click.BadParameter("end the path in .omx.")
    return _report_path(context, option, path)


model_argument = click.argument("model", help="A model file, in YAML or JSON.")
data_argument = click.argument("data", help="A data file. With --server, also dataset:NAME[@VERSION] or a URL.")
fit_arguments = _together(
    click.argument("result", help="A file from `estimate --json`."),
    click.argument("data", help="The data that it was fitted to."),
)
values_arguments = _together(
    model_argument,
    data_argument,
    click.option(
        "--values", required=True, metavar="FILE", help="A result's JSON, or a JSON object of names and values."
    ),
)

read_option = click.option(
    "--read",
    multiple=True,
    metavar="NAME=VALUE",
    callback=_read_options,
    help="How to read DATA where it is ambiguous, as in decimal=, or sheet=Trips. For an input, zones.sheet=Zones.",
)
input_option = click.option(
    "--input",
    "inputs",
    multiple=True,
    metavar="NAME=FILE",
    callback=_inputs,
    help="A table, OMX file or fit that the model names under `inputs`. May be repeated.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
seed_option = click.option("--seed", type=click.IntRange(0), default=0, metavar="S", help="One seed gives one result.")
filter_option = click.option("--filter", metavar="EXPRESSION", help="Replaces the model's filter. '' keeps every row.")
strata_option = click.option(
    "--strata", metavar="EXPRESSION", help="Resample within each value of this column or expression."
)
report_option = click.option("--report", metavar="FILE.html", callback=_report_path, help="Also write a report.")
districts_option = click.option(
    "--districts", metavar="COLUMN", help="Total the zones by this column of their table. Default: district."
)
matrices_option = click.option(
    "--matrices", metavar="FILE.omx", callback=_matrices_path, help="Also write the trips between zones."
)
per_case_option = click.option(
    "--per-case", is_flag=True, help="Write CSV of each case's figures instead, or add them to the JSON."
)
interval_options = _together(
    click.option("--intervals", type=click.Choice(["covariance", "bootstrap"]), help="Add 95% intervals."),
    click.option(
        "--interval-draws",
        type=click.IntRange(0),
        metavar="N",
        help="Draws for the intervals. Default: 200, or all replicates.",
    ),
)
# What `run_job` takes, and what `run_policy` takes.
job_options = _together(
    input_option,
    read_option,
    click.option("--partitions", type=click.IntRange(1), metavar="P", help="Split the sample over Dask workers."),
    click.option("--server", metavar="HOST:PORT", help="Run through this service instead of in this process."),
    click.option("--job-name", expose_value=False, callback=_label, help="With --server, a name for the job."),
    click.option("--tag", multiple=True, expose_value=False, callback=_label, help="With --server, a tag for the job."),
)
policy_options = _together(filter_option, json_option, report_option, job_options)
