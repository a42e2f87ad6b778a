"""A container's health check: exits with 1 if the broker has not heard from a Celery worker on this machine."""

import socket
import sys

from logsum_workers.broker import Broker, BrokerError
from logsum_workers.settings import Settings


def main() -> int:
    try:
        workers = Broker(Settings.from_environment().broker).workers()
    except BrokerError:
        return 0  # restarting the worker would not bring the broker back, and would interrupt its units
    return int(socket.gethostname() not in [worker.machine for worker in workers])


if __name__ == "__main__":
    sys.exit(main())
