"""Real services and brokers for tests, as processes on loopback."""

import atexit
import functools
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import redis

from logsum_service.launcher.children import embedded_broker
from logsum_workers.settings import variable_of
from support.ports import reserved_port

LOGSUM = str(Path(sys.executable).with_name("logsum"))


def wait_for(condition, seconds=200):
    """The condition's first true value. Patient, because the first worker may have to compile the kernels."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {seconds} s: {condition}"
        time.sleep(0.02)
    return value


def environment(**settings):
    """The caller's own LOGSUM_* and AWS_* variables must not send a test anywhere else."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(("LOGSUM_", "AWS_"))}
    inherited |= {name: os.environ[name] for name in os.environ.keys() & {"LOGSUM_CACHE_DIR"}}
    return inherited | {variable_of(name): str(value) for name, value in settings.items()}


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class Service:
    """`logsum serve`. Keyword arguments are its settings."""

    def __init__(self, folder, extra_environment=None, **settings):
        self.folder, self.store = Path(folder), Path(folder, "store")
        self.port = reserved_port()
        self.address = f"127.0.0.1:{self.port}"
        self.environment = environment(**{"cores": 2} | settings) | (extra_environment or {})

    def start(self):
        command = [LOGSUM, "serve", "--port", str(self.port), "--dir", str(self.folder)]
        self.launcher = subprocess.Popen(command, env=self.environment, stdout=subprocess.PIPE, text=True)
        assert "ready" in self.launcher.stdout.readline()
        return self

    def stop(self):
        self.launcher.terminate()
        self.launcher.communicate()

    __enter__ = start

    def __exit__(self, *_):
        self.stop()

    def client(self, **options):
        from logsum.remote import connect

        return connect(self.address, **options)

    def pid(self, name):
        recorded = json.loads((self.folder / "processes.json").read_text())
        return next(each["pid"] for each in recorded["processes"] if each["name"] == name)

    def processes(self):
        return psutil.Process(self.launcher.pid).children(recursive=True)

    def kill(self, name):
        os.kill(self.pid(name), signal.SIGKILL)

    def log(self, name="*"):
        """The structured lines of one process's log, or of all."""
        lines = [line for log in (self.folder / "logs").glob(f"{name}.log") for line in log.read_text().splitlines()]
        return [json.loads(line) for line in lines if line.startswith("{") and line.endswith("}")]

    def job_folder(self, job, owner="local"):
        return self.store / "jobs" / owner / job.id


@functools.cache
def shared_service():
    """One service for all the tests of this process. Leave it as you found it: kill nothing, and end long jobs."""
    folder = Path(tempfile.mkdtemp(prefix="logsum-test-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    (folder / "published").mkdir()
    service = Service(folder, data_prefixes=(folder / "published").as_uri(), metrics_port=reserved_port()).start()
    atexit.register(service.stop)
    return service


@contextmanager
def broker(folder):
    """Gives the URL of a Valkey server."""
    child, url = embedded_broker(Path(folder))
    with subprocess.Popen(child.command, stdout=subprocess.DEVNULL) as process, redis.from_url(url) as client:

        def answers():
            with suppress(redis.RedisError):
                return client.ping()

        try:
            wait_for(answers)
            yield url
        finally:
            process.kill()
