import pandas as pd
import pytest

import logsum
from support.service import wait_for
from support.service_models import NESTED, TRIPS, mixed

pytestmark = pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")


def test_starts_and_replicates_on_workers_equal_those_in_process_and_are_stored_as_parquet(service, client):
    options = {"starts": 5, "bootstrap": 22, "seed": 3}
    job = client.estimate(NESTED, TRIPS, **options)
    result = job.result()
    assert result.to_json() == logsum.estimate(NESTED, TRIPS, **options).to_json()
    stored = pd.read_parquet(service.job_folder(job) / "result.replicates.parquet")
    assert (stored.to_numpy() == result.replicates.to_numpy()).all()
    assert client.bootstrap(result, TRIPS, 30).result().to_json() == logsum.bootstrap(result, TRIPS, 30).to_json()


def test_validation_on_workers_equals_that_in_process(client):
    assert (
        client.cross_validate(NESTED, TRIPS, 3).result().to_json() == logsum.cross_validate(NESTED, TRIPS, 3).to_json()
    )


def test_a_bootstrap_shows_its_progress_and_stops_when_cancelled(service, client):
    model = mixed(50)
    job = client.estimate(model, TRIPS, bootstrap=10_000)
    try:
        progress = wait_for(lambda: (now := job.refresh().progress) and now.label == "replicates" and now.done and now)
        assert progress.total == 10_000 and progress.seconds_left > 0
        assert progress.best_loglik == logsum.estimate(model, TRIPS).loglik
    finally:
        job.cancel()
    with pytest.raises(logsum.CancelledError):
        job.result()

    def units(*events):
        return {each["unit"] for each in service.log() if each.get("job") == job.id and each["message"] in events}

    wait_for(lambda: units("unit started") == units("unit finished", "unit stopped"))
    assert len(units("unit started")) < 50


def test_a_count_past_its_limit_is_refused_at_submission(client):
    with pytest.raises(logsum.LimitError, match="limit of 100,000"):
        client.estimate(NESTED, TRIPS, bootstrap=10**9)
