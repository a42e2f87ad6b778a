"""The commands that fit, test and apply a model."""

from typing import Any

import click

import logsum
from logsum.cli.options import (
    data_argument,
    districts_option,
    example,
    filter_option,
    fit_arguments,
    job_options,
    json_option,
    model_argument,
    policy_options,
    report_option,
    seed_option,
    strata_option,
    values_arguments,
)
from logsum.cli.running import run_job, run_policy, show, show_fit

section = click.Group("Models")


@section.command("check", epilog=example("check model.yaml trips.csv"))
@model_argument
@data_argument
@json_option
@job_options
def check(model: str, data: str, as_json: bool, **options: Any) -> None:
    """Check a model and its data without fitting.

    It prints how often each alternative is available and chosen.
    """
    show(run_job("check", model, data, **options), as_json)


@section.command("estimate", epilog=example("estimate model.yaml trips.csv --json > fit.json"))
@model_argument
@data_argument
@json_option
@click.option(
    "--starts", type=click.IntRange(1), metavar="N", help="Keep the best of N starts, in place of the search."
)
@click.option("--hold-unidentified", is_flag=True, help="Hold what the data cannot settle at its start.")
@click.option("--bootstrap", type=click.IntRange(0), default=0, metavar="B", help="Add a bootstrap of B replicates.")
@click.option("--parametric", is_flag=True, help="Bootstrap by drawing choices from the fitted model.")
@strata_option
@seed_option
@report_option
@job_options
def estimate(model: str, data: str, as_json: bool, report: str | None, **options: Any) -> None:
    """Estimate a model.

    Unless the log-likelihood is concave, a search looks for the best optimum.
    """
    show_fit(run_job("estimate", model, data, **options), data, as_json, report, options)


@section.command(
    "bootstrap", epilog=example("bootstrap fit.json trips.csv --replicates 500 --json > bootstrapped.json")
)
@fit_arguments
@json_option
@click.option(
    "--replicates", type=click.IntRange(2), default=1000, show_default=True, metavar="B", help="How many in all."
)
@click.option("--parametric/--resample", default=None, help="Draw choices from the fitted model, or resample.")
@strata_option
@click.option("--seed", type=click.IntRange(0), metavar="S", help="Default: the result's own.")
@report_option
@job_options
def bootstrap(result: str, data: str, as_json: bool, report: str | None, **options: Any) -> None:
    """Bootstrap a finished fit, or extend its bootstrap.

    If RESULT has a bootstrap already, its options are the defaults and its replicates are kept.
    """
    show_fit(run_job("bootstrap", result, data, **options), data, as_json, report, options)


@section.command("profile", epilog=example("profile fit.json trips.csv --name value_of_time"))
@fit_arguments
@json_option
@click.option(
    "--name",
    "names",
    multiple=True,
    metavar="NAME",
    help="A parameter or derived value. May be repeated. Default: all.",
)
@click.option("--level", type=float, default=0.95, show_default=True, metavar="P", help="The confidence level.")
@report_option
@job_options
def profile(result: str, data: str, as_json: bool, report: str | None, **options: Any) -> None:
    """Add profile-likelihood intervals to a finished fit."""
    show_fit(run_job("profile", result, data, **options), data, as_json, report, options)


@section.command("compare", epilog=example("compare logit.json nested.json --wald 'b_early = b_late'"))
@click.argument("results", nargs=-1, required=True, help="Files from `estimate --json`, all on one sample.")
@json_option
@click.option("--wald", multiple=True, metavar="HYPOTHESIS", help="Test this too, as in 'b_early = b_late'.")
@click.option(
    "--covariance",
    type=click.Choice(["robust", "classical", "bootstrap"]),
    default="robust",
    show_default=True,
    help="For the Wald tests.",
)
def compare(results: tuple[str, ...], as_json: bool, wald: tuple[str, ...], covariance: str) -> None:
    """Set results side by side, and test one against another.

    Every pair is tested.
    """
    show(logsum.compare(results, wald=wald, covariance=covariance), as_json)


@section.command("cross-validate", epilog=example("cross-validate model.yaml trips.csv --folds 10"))
@model_argument
@data_argument
@json_option
@click.option("--folds", type=click.IntRange(2), default=5, show_default=True, metavar="K", help="How many folds.")
@seed_option
@job_options
def cross_validate(model: str, data: str, as_json: bool, **options: Any) -> None:
    """Measure a model's fit on data that it has not seen.

    MODEL is fitted without each fold in turn, and scored on that fold. Clusters and people stay whole.
    """
    show(run_job("cross_validate", model, data, **options), as_json)


@section.command("score", epilog=example("score model.yaml holdout.csv --values fit.json --segment purpose"))
@values_arguments
@click.option(
    "--segment", "segments", multiple=True, metavar="EXPRESSION", help="Also score each of its groups. May be repeated."
)
@districts_option
@policy_options
def score(**options: Any) -> None:
    """Set predictions against observed choices, as on a hold-out sample or by segment."""
    run_policy("score", **options)


@section.command("hausman-mcfadden", epilog=example("hausman-mcfadden fit.json trips.csv --without air"))
@fit_arguments
@json_option
@click.option(
    "--without",
    multiple=True,
    metavar="SELECTOR",
    help="What one test leaves out, as in 'bus, train'. May be repeated. Default: each alternative in turn.",
)
@report_option
@job_options
def hausman_mcfadden(**options: Any) -> None:
    """Test a logit for independence from irrelevant alternatives."""
    run_policy("hausman_mcfadden", **options)


@section.command("predict", epilog=example("predict model.yaml trips.csv --values fit.json > probabilities.csv"))
@values_arguments
@filter_option
@job_options
def predict(model: str, data: str, **options: Any) -> None:
    """Write each case's probabilities as CSV.

    DATA needs no choices.
    """
    show(run_job("predict", model, data, **options))


@section.command("sample", epilog=example("sample model.yaml trips.csv --values fit.json --seed 1 > simulated.csv"))
@values_arguments
@seed_option
@filter_option
@job_options
def sample(model: str, data: str, **options: Any) -> None:
    """Draw choices from a model, and write the data as CSV.

    The rows that pass the filter are written.
    """
    show(run_job("sample", model, data, **options))


@section.command("posterior", epilog=example("posterior model.yaml trips.csv --values fit.json > people.csv"))
@values_arguments
@job_options
def posterior(model: str, data: str, **options: Any) -> None:
    """Write each person's posterior means and class probabilities as CSV.

    Both are given that person's choices.
    """
    show(run_job("posterior", model, data, **options))
