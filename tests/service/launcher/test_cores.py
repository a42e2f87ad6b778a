"""The threads inside real worker processes."""

from contextlib import ExitStack

import pytest

import logsum
from logsum_engine.core.threads import available_cores
from support.parts import listens, running
from support.ports import reserved_port
from support.service import Service, broker, environment, wait_for
from support.service_models import NESTED, TRIPS, mixed
from support.thread_census import environment_of_census, latest_notes

pytestmark = pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")


def kernel_threads(census):
    notes = latest_notes(census).values()
    assert all(note["libraries"] == [1] for note in notes), notes
    return sorted(note["kernel"] for note in notes)


@pytest.mark.study
def test_by_default_a_lone_unit_has_every_core_and_the_libraries_one_thread(tmp_path):
    census = tmp_path / "census"
    with Service(tmp_path, environment_of_census(census), cores=0) as service, service.client() as client:
        client.estimate(NESTED, TRIPS).result()
    assert kernel_threads(census) == [available_cores()]


@pytest.mark.study
def test_the_local_dask_workers_divide_the_cores(tmp_path):
    census = tmp_path / "census"
    service = Service(tmp_path, environment_of_census(census), cores=3, dask_workers=2)
    with service, service.client() as client:
        client.estimate(NESTED, TRIPS, partitions=2).result()
        notes = [latest_notes(census)[service.pid(f"dask-worker-{number}")] for number in (1, 2)]
    assert notes == [{"kernel": 2, "libraries": [1]}, {"kernel": 1, "libraries": [1]}]


@pytest.mark.study
def test_parts_that_run_alone_keep_to_their_cores(tmp_path):
    census, port, dask_port = tmp_path / "census", reserved_port(), reserved_port()
    with ExitStack() as stack:
        shared = environment(store=tmp_path / "store", broker=stack.enter_context(broker(tmp_path)))
        shared |= environment_of_census(census) | {"LOGSUM_DASK_SCHEDULER": f"127.0.0.1:{dask_port}"}

        def start(*arguments):
            return stack.enter_context(running(*arguments, env=shared))

        start("frontend", "--port", port)
        start("worker", "--cores", 5, "--slots", 2)
        start("dask-scheduler", "--port", dask_port)
        dask_worker = start("dask-worker", "--cores", 3)
        client = stack.enter_context(logsum.connect(f"127.0.0.1:{port}"))
        wait_for(lambda: listens(port))

        endless = [client.estimate(mixed(draws=100_000), TRIPS) for _ in range(2)]
        wait_for(lambda: kernel_threads(census) == [2, 3])
        for job in endless:
            job.cancel()
        client.estimate(NESTED, TRIPS, partitions=2).result()
        assert latest_notes(census)[dask_worker.pid] == {"kernel": 3, "libraries": [1]}
