"""The command that tries a deployment."""

import os
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from logsum.cli.options import example
from logsum.cli.service_options import json_option, print_json, settings_options
from logsum_engine.results.text import printable
from logsum_service.settings import ServeSettings

if TYPE_CHECKING:
    from logsum_service.doctor import Verdict

_OPTIONS = ("store", "broker", "dask_scheduler", "dask_key", "tls_cert", "tls_key", "tokens", "dir")
_CALL_SECONDS = 10


@click.command("doctor", epilog=example("doctor --store s3://models/logsum --broker redis://broker:6379"))
@settings_options(ServeSettings, without=[each.name for each in fields(ServeSettings) if each.name not in _OPTIONS])
@click.option("--server", metavar="HOST:PORT", default="", envvar="LOGSUM_SERVER", help="A front end to call.")
@json_option
def command(dir: str, as_json: bool, **given: str) -> None:
    """Try a deployment's parts, and name what is wrong.

    That is its store, broker, workers, Dask cluster, certificates and front end. Run it with the variables of one of
    the parts. Without --store and --broker it tries the `logsum serve` that runs in --dir. Exit status 1 means that a
    part failed.
    """
    from logsum_service.doctor import FAILED, SKIPPED, Deployment, Doctor, Finding, try_part
    from logsum_service.launcher.whereabouts import running_deployment

    context, given = click.get_current_context(), {name: value for name, value in given.items() if value}
    in_folder = not given or context.get_parameter_source("dir") != click.core.ParameterSource.DEFAULT
    deployment = replace(running_deployment(Path(dir).expanduser()) if in_folder else Deployment(), **given)
    findings = []

    def note(finding: Finding) -> None:
        findings.append(finding)
        if not as_json:
            click.echo(printable(f"{finding.part:<13}{finding.state:<9}{finding.detail}"))

    for finding in Doctor(deployment).findings():
        note(finding)
    if deployment.server:
        note(try_part("front end", lambda: _try_server(deployment.server)))
    else:
        note(Finding("front end", SKIPPED, "No --server is given."))
    if as_json:
        print_json([asdict(finding) for finding in findings])
    context.exit(any(finding.state == FAILED for finding in findings))


def _try_server(address: str) -> "Verdict":
    """As a client would, so that a certificate for another name shows too."""
    import grpc
    from grpc_health.v1 import health_pb2, health_pb2_grpc

    from logsum.remote.connection import Connection
    from logsum_proto.v1.jobs_pb2 import ListJobsRequest
    from logsum_service.doctor import FAILED, OK, WARNING
    from logsum_service.health import CHECKS, FOR_JOBS

    connection = Connection(address, None, None, None)
    try:
        check = health_pb2_grpc.HealthStub(connection.channel).Check
        answers = {name: check(health_pb2.HealthCheckRequest(service=name), timeout=_CALL_SECONDS) for name in CHECKS}
        if os.environ.get("LOGSUM_TOKEN"):
            connection.start(connection.jobs.ListJobs, ListJobsRequest(page_size=1), _CALL_SECONDS)
    except grpc.RpcError as status:
        raise connection.explain(status) from None
    finally:
        connection.close()
    if failing := [name for name, answer in answers.items() if answer.status != answer.SERVING]:
        detail = f"These checks fail at {address}: {', '.join(failing)}. Its log and its /health give the causes."
        return FAILED if set(failing) & set(FOR_JOBS) else WARNING, detail
    return OK, f"{address} answers, and all its checks pass."
