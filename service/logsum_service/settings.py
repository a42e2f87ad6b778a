"""The settings of a front end, and of the one-machine service."""

from dataclasses import dataclass

from logsum_engine.core.errors import InputError
from logsum_workers.settings import Settings, WorkerSettings, check_ports, is_loopback, setting

MEBIBYTE = 2**20
MAX_MESSAGE_BYTES = 64 * MEBIBYTE  # gRPC's default of 4 MiB is too little for a large model's covariance matrix
CHUNK_BYTES = MEBIBYTE  # of a streamed file; within gRPC's default limit, so any client can take it


@dataclass(frozen=True)
class FrontendSettings(Settings):
    host: str = setting("127.0.0.1", "The address to listen on. Beyond loopback, TLS and tokens are required.")
    port: int = setting(50051, "The gRPC port.")
    metrics_port: int = setting(0, "The HTTP port of /metrics, /healthz and /readyz. 0: none.")
    tls_cert: str = setting("", "The server's certificate chain, as a PEM file.")
    tls_key: str = setting("", "The server's private key, as a PEM file.")
    tokens: str = setting("", "The file that `logsum tokens` keeps. With it, every call needs a token.")
    insecure: bool = setting(False, "Waive TLS and tokens beyond loopback.")
    data_prefixes: str = setting("", "Where data may be named by URL: s3:// or file:// prefixes, with commas.")
    retention_days: float = setting(0.0, "Delete ended jobs and superseded data after so many days. 0: never.")
    max_upload_mb: int = setting(20_480, "The largest upload, in MiB.", least=1)
    max_unpacked_mb: int = setting(65_536, "The largest upload once unpacked, in MiB.", least=1)
    max_queued_jobs: int = setting(2_000, "The most unfinished jobs of one owner.", least=1)
    max_schedules: int = setting(200, "The most schedules of one owner.")

    def __post_init__(self) -> None:
        super().__post_init__()
        check_ports(self.port, self.metrics_port)
        if bool(self.tls_cert) != bool(self.tls_key):
            raise InputError("TLS needs both --tls-cert and --tls-key.")
        if not (is_loopback(self.host) or self.insecure or (self.tls_cert and self.tokens)):
            raise InputError(
                f"Other machines can reach {self.host}, so it needs TLS (--tls-cert, --tls-key) and tokens (--tokens). "
                "Pass --insecure to waive them, for instance behind a proxy that provides them."
            )

    @property
    def address(self) -> str:
        host = self.host.strip("[]")
        return f"[{host}]:{self.port}" if ":" in host else f"{host}:{self.port}"


@dataclass(frozen=True)
class ServeSettings(FrontendSettings, WorkerSettings):
    """Unless they are set, the store is a folder under `dir` and the broker is embedded."""

    dir: str = setting(".logsum", "Where the service keeps its state and logs.")
    port: int = setting(50051, "The gRPC port. 0: any free one.")
