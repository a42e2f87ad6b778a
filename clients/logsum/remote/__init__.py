"""The client of a logsum service."""

from logsum.remote.client import Client, connect
from logsum.remote.job import Job
from logsum.remote.local import local_service

__all__ = ["Client", "Job", "connect", "local_service"]
