"""The settings of a front end, and of the one-machine service."""

from dataclasses import dataclass

from logsum_engine.core.errors import InputError
from logsum_workers.settings import Settings, WorkerSettings, check_ports, is_loopback, setting

MEBIBYTE = 2**20
MAX_MESSAGE_BYTES = 64 * MEBIBYTE  # gRPC's default of 4 MiB is too little for a large model's covariance matrix
CHUNK_BYTES = MEBIBYTE  # of a streamed file; within gRPC's default limit, so any client can take it


def reachable(host: str) -> str:
    """Where this machine finds a server that listens on `host`."""
    return {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host.strip("[]"), host.strip("[]"))


def _address(host: str, port: int) -> str:
    host = host.strip("[]")
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


@dataclass(frozen=True)
class FrontendSettings(Settings):
    host: str = setting("127.0.0.1", "The address to listen on. Beyond loopback, TLS and tokens are required.")
    port: int = setting(50051, "The gRPC port.")
    metrics_port: int = setting(0, "The HTTP port of /metrics, /healthz and /readyz. 0: none.")
    web_port: int = setting(0, "The port of the web page. 0: none.")
    web_host: str = setting("", "The address of the web page, if not that of --host.")
    web_names: str = setting("", "Host names of the web page beside the certificate's, with commas.")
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
    max_stored_mb: int = setting(0, "The most that one owner's uploads and jobs may hold, in MiB. 0: no limit.")
    webhook_prefixes: str = setting("", "The URLs under which schedules may call webhooks, with commas.")
    mail_recipients: str = setting("", "The addresses, or @DOMAINs, to which schedules may send mail, with commas.")
    mail_from: str = setting("", "The sender's address of that mail.")
    smtp_url: str = setting("", "The mail server: smtp://, smtp+starttls:// or smtps://[USER:PASSWORD@]HOST:PORT.")

    def __post_init__(self) -> None:
        super().__post_init__()
        check_ports(self.port, self.metrics_port, self.web_port)
        if self.web_port and self.web_port in (self.port, self.metrics_port):
            raise InputError(f"The web page cannot share port {self.web_port}. Change --web-port.")
        if bool(self.tls_cert) != bool(self.tls_key):
            raise InputError("TLS needs both --tls-cert and --tls-key.")
        for host in (self.host, self.web_host or self.host):
            if not (is_loopback(host) or self.insecure or (self.tls_cert and self.tokens)):
                raise InputError(
                    f"Other machines can reach {host}, so it needs TLS (--tls-cert, --tls-key) and tokens (--tokens). "
                    "Pass --insecure to waive them, for instance behind a proxy that provides them."
                )

    @property
    def address(self) -> str:
        return _address(self.host, self.port)

    @property
    def web_url(self) -> str:
        """As a browser on this machine can open it."""
        host = reachable(self.web_host or self.host)
        return f"{'https' if self.tls_cert else 'http'}://{_address(host, self.web_port)}/"


@dataclass(frozen=True)
class ServeSettings(FrontendSettings, WorkerSettings):
    """Unless they are set, the store is a folder under `dir` and the broker is embedded."""

    dir: str = setting(".logsum", "Where the service keeps its state and logs.")
    port: int = setting(50051, "The gRPC port. 0: any free one.")
    web_port: int = setting(0, "The port of the web page. 0: any free one, on loopback.")
