"""Jobs through a real service, from the Python client."""

import json
import signal
import subprocess
import sys

import pandas as pd
import pytest

import logsum
from logsum_workers.errors import NotFoundError
from support.service import environment, wait_for
from support.service_models import NESTED, TRIPS, mixed

pytestmark = pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")

ENDLESS = {"model": mixed(draws=2000), "data": TRIPS, "bootstrap": 5000}


@pytest.mark.parametrize(
    ("model", "options"), [(NESTED, {}), (NESTED, {"starts": 5, "bootstrap": 60, "seed": 7}), (mixed(50), {})]
)
def test_a_fit_is_identical_to_one_in_process(client, model, options):
    job = client.estimate(model, TRIPS, **options)
    result, expected = job.result(), logsum.estimate(model, TRIPS, **options)
    assert type(result) is type(expected)
    assert result.to_json() == expected.to_json()
    assert result.to_text() == expected.to_text()


OTHER_CALLS = {
    "check": lambda calls, fit: calls.check(NESTED, TRIPS),
    "bootstrap": lambda calls, fit: calls.bootstrap(fit, TRIPS, replicates=30),
    "cross_validate": lambda calls, fit: calls.cross_validate(NESTED, TRIPS, folds=3),
    "sample": lambda calls, fit: calls.sample(NESTED, TRIPS, fit, seed=3),
    "posterior": lambda calls, fit: calls.posterior(mixed(20), TRIPS, logsum.estimate(mixed(20), TRIPS)),
    "simulate": lambda calls, fit: calls.simulate(
        NESTED,
        TRIPS,
        fit,
        {"scenarios": {"toll": {"gc": {"car": "gc + 5"}}, "fare": {"gc": {"bus": "gc - 5"}}}},
        segments="psize",
        monte_carlo=3,
        intervals="bootstrap",
        money="-b_cost",
    ),
    "elasticities": lambda calls, fit: calls.elasticities(NESTED, TRIPS, fit, "gc", per_case=True),
    "correlations": lambda calls, fit: calls.correlations(NESTED, TRIPS, fit),
    "calibrate": lambda calls, fit: calls.calibrate(
        NESTED, TRIPS, fit, {"train": 0.2, "car": 0.5, "air": 0.2, "bus": 0.1}
    ),
}


@pytest.mark.parametrize("call", OTHER_CALLS.values(), ids=OTHER_CALLS)
def test_every_other_kind_of_job_is_identical_too(client, call):
    fit = logsum.estimate(NESTED, TRIPS, bootstrap=20)
    result, expected = call(client, fit).result(), call(logsum, fit)
    if isinstance(expected, pd.DataFrame):
        pd.testing.assert_frame_equal(result, expected, check_exact=True)
    else:
        assert (result.to_json(), result.to_text()) == (expected.to_json(), expected.to_text())


def repeated_trips(copies):
    trips = pd.read_csv(TRIPS)
    many = pd.concat([trips] * copies, ignore_index=True)
    return many.assign(individual=many.index // 4, gc=many.gc + many.index / 1e4)


def test_a_table_larger_than_a_message_comes_back_whole(client):
    many, fit = repeated_trips(600), logsum.estimate(NESTED, TRIPS)
    probabilities = client.predict(NESTED, many, fit).result()
    assert probabilities.memory_usage().sum() > 4 * 2**20
    pd.testing.assert_frame_equal(probabilities, logsum.predict(NESTED, many, fit), check_exact=True)


def refusal(call):
    with pytest.raises(logsum.InputError) as caught:
        call()
    return type(caught.value), caught.value.code, str(caught.value)


def test_a_bad_model_is_refused_at_submission_as_it_is_in_process(client):
    model, before = NESTED | {"utility": {"all": "b_cost * gcc"}}, client.jobs(limit=1)
    assert refusal(lambda: client.estimate(model, TRIPS)) == refusal(lambda: logsum.estimate(model, TRIPS))
    assert [job.id for job in client.jobs(limit=1)] == [job.id for job in before]


def test_bad_data_fail_the_job_with_the_error_that_they_raise_in_process(client):
    trips = pd.read_csv(TRIPS).astype({"gc": float})
    trips.loc[5, "gc"] = None
    job = client.estimate(NESTED, trips)
    assert refusal(job.result) == refusal(lambda: logsum.estimate(NESTED, trips))
    assert job.state == "failed"


def test_another_client_picks_a_job_up_and_its_result_is_where_it_says(service, client):
    job_id = client.estimate(NESTED, TRIPS).id
    with service.client() as other:
        job = other.job(job_id)
        loglik = job.result().loglik
    assert job.result_url == (service.job_folder(job) / "result.json").as_uri()
    assert json.loads((service.job_folder(job) / "result.json").read_text())["loglik"] == loglik
    assert wait_for(
        lambda: [line for line in service.log() if line.get("job") == job_id and "succeeded" in line["message"]]
    )


def test_progress_and_cancellation(service, client):
    job = client.estimate(mixed(draws=100), TRIPS, bootstrap=10_000)
    progress = wait_for(lambda: job.refresh().progress.done and job.progress)
    assert (progress.label, progress.total) == ("replicates", 10_000)
    assert progress.best_loglik == pytest.approx(logsum.estimate(mixed(draws=100), TRIPS).loglik, abs=1e-6)
    assert progress.seconds_left > 0
    assert job.id in [each.id for each in client.jobs(unfinished=True)]
    with pytest.raises(TimeoutError, match="still running"):
        job.result(timeout=0.2)

    job.cancel()
    with pytest.raises(logsum.CancelledError):
        job.result()
    folder = service.job_folder(job)
    wait_for(lambda: len(list(folder.glob("attempts/*.json"))) == len(list(folder.glob("units/*.json"))))
    assert job.id not in [each.id for each in client.jobs(unfinished=True)]


def test_batch_work_that_fills_every_core_holds_up_no_interactive_job(service, client):
    def long_fit(submitter):
        return submitter.estimate(mixed(draws=10_000), repeated_trips(50))

    with service.client(batch=True) as nightly:
        slow = [long_fit(nightly) for _ in range(3)]
        try:
            wait_for(lambda: sum(job.refresh().state == "running" for job in slow) == 2)
            assert client.estimate(NESTED, TRIPS).result().converged
            # Nor when another interactive job has taken the reserved worker.
            slow.append(long_fit(client))
            wait_for(lambda: slow[-1].refresh().state == "running")
            assert client.estimate(NESTED, TRIPS).result().converged
            assert {job.refresh().state for job in slow} <= {"queued", "running"}
        finally:
            for job in slow:
                job.delete()
    wait_for(lambda: not any(service.job_folder(job).exists() for job in slow))
    with pytest.raises(NotFoundError):
        client.job(slow[0].id)


def test_an_interrupt_leaves_the_job_running_and_says_how_to_pick_it_up(service, client):
    job = client.estimate(**ENDLESS)
    # A shell starts its background jobs with interrupts ignored, and their children inherit that.
    script = "import logsum, signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
    script += f"logsum.connect({service.address!r}).job({job.id!r}).result()"
    try:
        with subprocess.Popen(
            [sys.executable, "-c", script], env=environment(), stderr=subprocess.PIPE, text=True
        ) as waiting:
            assert job.id in waiting.stderr.readline()
            waiting.send_signal(signal.SIGINT)
            assert f"client.job('{job.id}')" in waiting.stderr.read()
        assert job.refresh().state in ("queued", "running")
    finally:
        job.delete()


def test_a_jobs_html_keeps_names_as_text(client, tmp_path):
    model = tmp_path / "<script>.json"
    model.write_text(json.dumps(NESTED))
    page = client.estimate(model, TRIPS).wait()._repr_html_()
    assert "&lt;script&gt;" in page
    assert "<script>" not in page
