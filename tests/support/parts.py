"""The parts of a deployment, each as a process of its own on loopback."""

import socket
import subprocess
from contextlib import contextmanager, suppress

from support.service import LOGSUM


@contextmanager
def running(*arguments, **options):
    """A `logsum` command. Leaving sends SIGTERM, and waits."""
    with subprocess.Popen([LOGSUM, *map(str, arguments)], **options) as process:
        try:
            yield process
        finally:
            process.terminate()


def listens(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
        return True
    return False
