"""How a Dask cluster is reached. It runs whatever code it is sent, so its parties prove that they hold one key."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from distributed import Security


@dataclass(frozen=True)
class LocalClusterFolder:
    """Where the parties of a cluster on one machine find each other. Only their user may enter it."""

    path: Path

    @property
    def key(self) -> Path:
        return self.path / "key.pem"

    def prepare(self) -> None:
        self.path.mkdir(mode=0o700, exist_ok=True)
        (self.path / "address").unlink(missing_ok=True)
        self.key.touch(mode=0o600)
        self.key.write_bytes(new_key())

    def publish(self, address: str) -> None:
        draft = self.path / ".address"
        draft.write_text(f"{address} {os.getpid()}")
        draft.replace(self.path / "address")

    def address(self) -> str:
        with suppress(OSError):
            address, pid = (self.path / "address").read_text().split()
            os.kill(int(pid), 0)  # a dead scheduler's port may be someone else's by now
            return address
        raise ConnectionError("its scheduler is not running")

    @contextmanager
    def demand(self) -> Iterator[None]:
        """A lock, so that the demand ends with the process that makes it."""
        import fcntl

        with (self.path / "demand").open("a") as file:
            fcntl.flock(file, fcntl.LOCK_SH)
            yield

    def is_in_demand(self) -> bool:
        import fcntl

        with suppress(FileNotFoundError), (self.path / "demand").open() as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                return True
        return False


@dataclass(frozen=True)
class ClusterAccess:
    scheduler: str  # an address, or the path of a `LocalClusterFolder`
    key: str = ""  # a PEM file; without one, Dask's own configuration applies

    @property
    def local(self) -> LocalClusterFolder | None:
        return LocalClusterFolder(Path(self.scheduler)) if os.path.isabs(self.scheduler) else None

    def address(self) -> str:
        if self.local:
            return self.local.address()
        return self.scheduler if "://" in self.scheduler else f"{'tls' if self.key else 'tcp'}://{self.scheduler}"

    def security(self) -> "Security":
        from distributed import Security

        key = str(self.local.key) if self.local else self.key
        if not key:
            return Security()
        roles = ("client", "scheduler", "worker")
        files = {f"tls_{role}_{part}": key for role in roles for part in ("cert", "key")}
        return Security(require_encryption=True, tls_ca_file=key, **files)

    def demand(self) -> AbstractContextManager[None]:
        """While this lasts, the launcher keeps a local cluster running."""
        return self.local.demand() if self.local else nullcontext()


def new_key() -> bytes:
    """A private key and its self-signed certificate, as PEM."""
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name.from_rfc4514_string("CN=logsum-dask")
    lifetime = now - timedelta(days=1), now + timedelta(days=3650)  # clocks may differ; each start makes a new key
    builder = x509.CertificateBuilder(name, name, key.public_key(), x509.random_serial_number(), *lifetime)
    pem = serialization.Encoding.PEM
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return private + builder.sign(key, hashes.SHA256()).public_bytes(pem)
