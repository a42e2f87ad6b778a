"""A private service on this machine, for the life of a script or a notebook."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import weakref

from logsum.remote.client import Client
from logsum.remote.connection import Connection
from logsum_engine.core.errors import LogsumError
from logsum_service.settings import ServeSettings


def local_service(directory: str | os.PathLike[str] | None = None, *, cores: int | None = None) -> Client:
    """Starts what `logsum serve` starts, on a free port. It stops when the client is closed, or Python exits.

    Args:
        directory: Where to keep jobs and data sets, so that a later service carries on. Without it they are lost.
        cores: How many cores the service may use. The default is all.

    Example:
        with logsum.local_service(cores=2) as client:
            fit = client.estimate("model.yaml", "trips.csv").result()
    """
    scratch = None if directory else tempfile.mkdtemp(prefix="logsum-service-")
    settings = ServeSettings(dir=os.fspath(directory or scratch or ""), port=0, cores=cores or 0)
    # A session of its own, so that interrupting a notebook's cell does not stop it.
    launcher = subprocess.Popen(
        [sys.executable, "-P", "-m", "logsum_service.launcher"],
        env=os.environ | settings.environment(),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    stop = weakref.finalize(launcher, _stop, launcher, scratch)
    try:
        assert launcher.stdout is not None
        first = launcher.stdout.readline()
        if not (ready := re.match(r"logsum is ready on (\S+)", first)):
            raise LogsumError((first + launcher.stdout.read()).strip() or "The local service did not start.")
    except BaseException:
        stop()
        raise
    return _LocalClient(Connection(ready[1], token="", ca_file=None, tls=False), stop)


def _stop(launcher: subprocess.Popen[str], scratch: str | None) -> None:
    launcher.terminate()
    launcher.communicate()
    if scratch:
        shutil.rmtree(scratch, ignore_errors=True)


class _LocalClient(Client):
    def __init__(self, connection: Connection, stop: weakref.finalize) -> None:
        super().__init__(connection)
        self._stop = stop

    def close(self) -> None:
        """Stops the service too."""
        super().close()
        self._stop()
