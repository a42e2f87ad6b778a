"""Each folder of `stores/` was written by a release, and is never written again. Every later release opens it whole."""

import shutil
from pathlib import Path

import pytest

import logsum
from support.service import Service

STORES = Path(__file__).with_name("stores")


@pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")
def test_format_1(tmp_path):
    shutil.copytree(STORES / "format_1", tmp_path / "store")
    with Service(tmp_path, cores=1) as service, service.client() as client:
        unfinished, scheduled, bootstrapped = client.jobs()
        assert list(client.datasets.list().reference) == ["dataset:trips@1"]
        assert list(client.schedules.list().name) == ["nightly"]
        assert list(client.schedules.history("nightly").runs.job) == [scheduled.id]
        assert unfinished.result().shares.loc["toll", "car"] == pytest.approx(0.2049, abs=1e-4)

        fit = bootstrapped.result()
        assert fit.loglik == pytest.approx(-194.9439, abs=1e-4)
        assert len(fit.starts) == 2
        extended = client.bootstrap(fit, "dataset:trips", 12).result()
        assert extended.replicates[:10].equals(fit.replicates)
        assert "lambda_ground" in logsum.report(fit, tmp_path / "fit.html").read_text()
