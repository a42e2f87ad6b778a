"""A Dask cluster for one in-process job. It stops when its standard input closes, as it does when the parent dies."""

import select
import shutil
import signal
import sys
from pathlib import Path

from logsum_service.launcher.children import dask_children
from logsum_service.launcher.supervisor import Supervisor
from logsum_workers.cluster.access import LocalClusterFolder


def main(folder: Path, cores: int, workers: int) -> None:
    """`folder` is a prepared `LocalClusterFolder`, and is removed at the end with all that the job put there."""
    supervisor = Supervisor(dask_children(LocalClusterFolder(folder), cores, workers, "warning"), folder)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        supervisor.start()
        while not select.select([sys.stdin], [], [], 0.1)[0]:
            supervisor.poll()
    finally:
        supervisor.stop()
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]))
