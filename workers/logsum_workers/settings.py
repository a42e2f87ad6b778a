"""Settings. Each field is both a flag (`--lease-seconds`) and an environment variable (`LOGSUM_LEASE_SECONDS`)."""

import base64
import ipaddress
import os
import re
import ssl
import typing
from configparser import ConfigParser
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Self

from logsum_engine.core.errors import InputError
from logsum_engine.core.threads import available_cores

INTERACTIVE = "interactive"
BATCH = "batch"
QUEUES = (INTERACTIVE, BATCH)
_PRIME_FIELD = bytes.fromhex("06072a8648ce3d0101")  # the OID 1.2.840.10045.1.1, with which a curve's parameters begin


def setting(default: Any, description: str, least: float = 0) -> Any:
    return field(default=default, metadata={"help": description, "least": least})


def variable_of(name: str) -> str:
    return f"LOGSUM_{name.upper()}"


def flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def environment_switch(variable: str) -> bool | None:
    """None if it is unset."""
    text = os.environ.get(variable, "").lower()
    if text and text not in ConfigParser.BOOLEAN_STATES:
        raise InputError(f"{variable} is '{text}'. Set it to 1 or 0, or unset it.")
    return ConfigParser.BOOLEAN_STATES.get(text)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def check_ports(*ports: int) -> None:
    if max(ports) > 65535:
        raise InputError(f"There is no port {max(ports)}. Ports end at 65535.")


def check_certificate(certificate: str, key: str | None = None) -> None:
    """Without `key`, the certificate's file holds it."""
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, password=lambda: "")
    except OSError as error:
        files = f"{certificate} and {key} are" if key else f"{certificate} is"
        raise InputError(f"{files} not a PEM certificate with an unencrypted key: {error}") from None
    for file in filter(None, (certificate, key)):
        for block in re.findall(rb"-----BEGIN [A-Z ]+-----(.*?)-----END", Path(file).read_bytes(), re.DOTALL):
            if _PRIME_FIELD in base64.b64decode(block):
                raise InputError(
                    f"{file} spells out its elliptic curve, as LibreSSL does by default, and TLS needs a named one. "
                    "Make it again with `-pkeyopt ec_param_enc:named_curve`."
                )


def local_worker_count(cores: int) -> int:
    """A Dask worker costs the memory of an interpreter, so cores beyond 8 go to the workers' threads."""
    return min(cores, 8)


def items_of(listed: str) -> list[str]:
    return [item.strip() for item in listed.split(",") if item.strip()]


@dataclass(frozen=True)
class Settings:
    """What front ends and workers share."""

    store: str = setting("", "A folder, or s3://BUCKET/PREFIX with the usual AWS_* variables.")
    broker: str = setting("", "Redis or Valkey, as redis://:PASSWORD@HOST:PORT/0 or rediss://...")
    log_level: str = setting("info", "debug, info, warning or error.")

    def __post_init__(self) -> None:
        for each in fields(self):
            value, least = getattr(self, each.name), each.metadata["least"]
            if isinstance(value, int | float) and not least <= value < float("inf"):
                raise InputError(f"{flag_of(each.name)} is {value}. It must be a number of at least {least}.")
        if self.log_level not in ("debug", "info", "warning", "error"):
            raise InputError(f"--log-level is '{self.log_level}'. Use debug, info, warning or error.")
        if self.broker and not self.broker.startswith(("redis://", "rediss://")):
            raise InputError("--broker must begin with redis:// or rediss://.")

    def require_store_and_broker(self) -> None:
        for name in ("store", "broker"):
            if not getattr(self, name):
                raise InputError(f"No {name} is set. Pass {flag_of(name)}, or set {variable_of(name)}.")

    def environment(self) -> dict[str, str]:
        return {variable_of(each.name): str(getattr(self, each.name)) for each in fields(self)}

    @classmethod
    def from_environment(cls) -> Self:
        """For a child process, whose parent has checked the settings."""
        values: dict[str, Any] = {}
        for name, kind in typing.get_type_hints(cls).items():
            if text := os.environ.get(variable_of(name)):
                values[name] = environment_switch(variable_of(name)) if kind is bool else kind(text)
        return cls(**values)


@dataclass(frozen=True)
class DaskSettings(Settings):
    dask_scheduler: str = setting("", "A Dask scheduler, as HOST:PORT. Without one, `serve` starts a local cluster.")
    dask_key: str = setting("", "A PEM file with the key and self-signed certificate that all parties to Dask share.")

    def __post_init__(self) -> None:
        super().__post_init__()
        scheduler = self.dask_scheduler
        # The launcher gives its children the folder of its own cluster.
        if scheduler and not os.path.isabs(scheduler) and not re.fullmatch(r"((tcp|tls)://)?[^/\s]+:\d+", scheduler):
            raise InputError(f"--dask-scheduler is '{scheduler}'. Give HOST:PORT, or tcp:// or tls:// and the same.")
        if self.dask_key:
            check_certificate(self.dask_key)


@dataclass(frozen=True)
class WorkerSettings(DaskSettings):
    cores: int = setting(0, "The cores that this machine's units share. 0: all that the process may use.")
    slots: int = setting(0, "Units that the worker holds at once, each in its own process. 0: one a core.")
    queues: str = setting(",".join(QUEUES), "The queues to serve. Give one worker `interactive` alone.")
    lease_seconds: float = setting(10.0, "How long after a worker's death its unit is sent again.", least=1)
    max_attempts: int = setting(4, "How often a unit may crash before its job fails.", least=1)
    checkpoint_seconds: float = setting(20.0, "How often a running unit stores a checkpoint.", least=0.1)
    dask_above_mb: int = setting(256, "A sample goes to Dask when the columns that its model reads pass so many MiB.")
    dask_workers: int = setting(0, "The Dask workers to start, or to wait 15 s for. 0: start one a core, up to 8.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not items_of(self.queues) or not set(items_of(self.queues)) <= set(QUEUES):
            raise InputError(f"--queues is '{self.queues}'. Use interactive, batch or both, with a comma.")

    @property
    def core_count(self) -> int:
        return self.cores or available_cores()

    @property
    def slot_count(self) -> int:
        return self.slots or self.core_count


@dataclass(frozen=True)
class NodeSettings(DaskSettings):
    host: str = setting("127.0.0.1", "The address to listen on. Beyond loopback, --dask-key is required.")
    port: int = setting(0, "The port to listen on. 0: any free one.")
    metrics_port: int = setting(0, "The HTTP port of /health, and of Dask's own /metrics. 0: none.")
    insecure: bool = setting(False, "Waive the key beyond loopback.")

    def __post_init__(self) -> None:
        super().__post_init__()
        check_ports(self.port, self.metrics_port)
        if not (is_loopback(self.host) or self.dask_key or self.insecure):
            raise InputError(
                f"Other machines can reach {self.host}, and Dask runs any code that it is sent. "
                "Pass --dask-key, or --insecure on a network that you trust."
            )


@dataclass(frozen=True)
class SchedulerSettings(NodeSettings):
    port: int = setting(8786, "The port to listen on.")


@dataclass(frozen=True)
class DaskWorkerSettings(NodeSettings):
    cores: int = setting(0, "The threads of the kernel. 0: one for each core that the process may use.")
