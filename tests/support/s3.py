"""A real S3 server for tests: SeaweedFS, on loopback, with telemetry off."""

import json
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from obstore.exceptions import BaseError
from obstore.store import S3Store

from support.ports import reserved_port
from support.service import wait_for

BUCKET = "logsum"
_KEY, _SECRET = "test-key", "test-secret"
_PARTS = ("master", "volume", "filer", "s3")


class S3Server:
    """`environment` holds the AWS_* variables that reach it. It can be killed, and started again with its data."""

    def __init__(self, folder):
        self._folder = Path(folder)
        self._ports = {f"{part}.port{kind}": reserved_port() for part in _PARTS for kind in ("", ".grpc")}
        self.environment = {
            "AWS_ACCESS_KEY_ID": _KEY,
            "AWS_SECRET_ACCESS_KEY": _SECRET,
            "AWS_REGION": "us-east-1",
            "AWS_ENDPOINT": f"http://127.0.0.1:{self._ports['s3.port']}",
            "AWS_ALLOW_HTTP": "true",
        }

    def start(self):
        self._folder.mkdir(exist_ok=True)
        identity = {"name": "test", "credentials": [{"accessKey": _KEY, "secretKey": _SECRET}], "actions": ["Admin"]}
        (self._folder / "s3.json").write_text(json.dumps({"identities": [identity]}))
        flags = self._ports | {
            "dir": ".",
            "ip": "127.0.0.1",
            "ip.bind": "127.0.0.1",
            "master.telemetry": "false",
            # A volume server that starts before the master has elected itself waits 5 s to try again.
            "master.electionTimeout": "100ms",
            "master.heartbeatInterval": "20ms",
            "master.volumeSizeLimitMB": 256,
            "volume.max": 64,
            "filer.localSocket": "filer.sock",
            "s3": "true",
            "s3.config": "s3.json",
            "s3.localSocket": "s3.sock",
            "s3.port.iceberg": 0,
            "s3.port.lance": 0,
        }
        command = [Path(sys.executable).with_name("weed"), "server", *(f"-{k}={v}" for k, v in flags.items())]
        with (self._folder / "weed.log").open("a") as log:
            self._process = subprocess.Popen(command, cwd=self._folder, stdout=log, stderr=log)
        try:
            wait_for(self._takes_writes)
        except BaseException:
            self.kill()
            raise
        return self

    def bucket(self):
        """A client that is independent of the product's store."""
        config = {name.lower(): value for name, value in self.environment.items() if name != "AWS_ALLOW_HTTP"}
        return S3Store(BUCKET, config=config, client_options={"allow_http": True}, retry_config={"max_retries": 0})

    def _takes_writes(self):
        assert self._process.poll() is None, (self._folder / "weed.log").read_text()[-2000:]
        with suppress(BaseError, OSError):
            return self.bucket().put("probe", b"an administrator's first write makes the bucket")

    def kill(self):
        self._process.kill()
        self._process.wait()

    __enter__ = start

    def __exit__(self, *_):
        self.kill()
