"""Uses each dependency once: readers, reports, S3, and a service with Dask, a schedule and its page."""

import os
import re
import sys
import time
import urllib.request
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat

import logsum
from logsum_engine.readers.omx_writing import write_omx
from logsum_service.doctor import FAILED, Doctor
from logsum_service.launcher.whereabouts import running_deployment
from logsum_workers.store import open_store

CHECKOUT = Path(sys.argv[1])
sys.path.append(str(CHECKOUT / "tests"))
from support.scripted_s3 import ScriptedS3  # noqa: E402

MODEL, TRIPS = CHECKOUT / "examples/travelmode.yaml", CHECKOUT / "examples/data/travelmode.csv"
LOGLIK = -194.944


def in_process() -> None:
    trips = pd.read_csv(TRIPS)
    trips.to_parquet("trips.parquet")
    trips.to_excel("trips.xlsx", index=False)
    pyreadstat.write_sav(trips, "trips.sav")
    for data in (TRIPS, "trips.parquet", "trips.xlsx", "trips.sav", trips):
        fit = logsum.estimate(MODEL, data)
        assert round(fit.loglik, 3) == LOGLIK, data
    policy = logsum.simulate(
        MODEL, trips, fit, {"scenarios": {"toll": {"gc": {"car": "gc + 5"}}}}, intervals="covariance"
    )
    for number, result in enumerate((fit, policy)):
        for ending in ("html", "xlsx"):
            result.export(f"report-{number}.{ending}")


def through_a_service() -> None:
    write_omx("skims.omx", {"time": np.eye(2)}, {"zone": np.array([1, 2])})
    with ScriptedS3() as s3:
        os.environ.update(s3.environment)
        bucket = open_store("s3://bucket/models")
        bucket.initialise()
        assert bucket.create("a", b"1") and not bucket.create("a", b"2") and bucket.read("a") == b"1"
        assert bucket.clear_unfinished_writes(time.time()) == 0
    with logsum.local_service("service", cores=1) as client:
        client.datasets.publish("skims", "skims.omx")
        data = client.datasets.publish("trips", TRIPS)
        client.schedules.create("nightly", MODEL, "trips", cron="@daily", time_zone="Europe/London", bootstrap=20)
        for job in (client.schedules.run("nightly"), client.estimate(MODEL, data, partitions=2)):
            assert round(job.result(timeout=900).loglik, 3) == LOGLIK
        [address] = re.findall(r"http://127\.0\.0\.1:\d+/", Path("service/logs/frontend.log").read_text())
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(address) as page:
            assert job.id in page.read().decode()
        findings = list(Doctor(running_deployment(Path("service"))).findings())
        assert FAILED not in [finding.state for finding in findings], findings


for name in [name for name in os.environ if name.startswith(("AWS_", "LOGSUM_")) and name != "LOGSUM_CACHE_DIR"]:
    del os.environ[name]
warnings.simplefilter("ignore", logsum.LogsumWarning)
in_process()
through_a_service()
