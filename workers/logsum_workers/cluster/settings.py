"""The settings of a Dask scheduler and of a Dask worker."""

from dataclasses import dataclass

from logsum_engine.errors import InputError
from logsum_workers.settings import DaskSettings, is_loopback, setting


@dataclass(frozen=True)
class NodeSettings(DaskSettings):
    host: str = setting("127.0.0.1", "The address to listen on. Beyond loopback, --dask-key is required.")
    port: int = setting(0, "The port to listen on. 0: any free one.")
    metrics_port: int = setting(0, "The HTTP port of /health, and of Dask's own /metrics. 0: none.")
    insecure: bool = setting(False, "Waive the key beyond loopback.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if max(self.port, self.metrics_port) > 65535:
            raise InputError(f"There is no port {max(self.port, self.metrics_port)}. Ports end at 65535.")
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
