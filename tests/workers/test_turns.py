"""Owners take turns: in the queue, for the slots and for the cores."""

import threading

import pytest
import redis

from logsum_engine.jobs.request import Estimate, JobRequest
from logsum_workers import lease
from logsum_workers.broker import Broker
from logsum_workers.data import Dataset
from logsum_workers.jobs import Job, JobFolder
from logsum_workers.lease import Lease
from logsum_workers.settings import WorkerSettings
from support.service import broker as valkey


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    with valkey(tmp_path_factory.mktemp("broker")) as url:
        yield url


@pytest.fixture
def broker(url):
    redis.from_url(url).flushall()
    return Broker(url)


def send(broker, owner, count, first=0, queue="interactive"):
    for number in range(first, first + count):
        broker.send(queue, owner, f"{number:03d}-{owner}", "fit")


def owners_served(broker, count):
    return "".join(broker.take_turn("interactive").owner for _ in range(count))


def test_a_newcomer_goes_next_and_then_owners_alternate(broker):
    send(broker, "a", 100)
    assert owners_served(broker, 10) == "a" * 10
    send(broker, "b", 3, first=100)
    send(broker, "c", 1, first=200)
    assert owners_served(broker, 9) == "bcababaaa"
    assert broker.queued("interactive", 1)[0].job_id == "015-a"


def test_sending_one_unit_at_a_time_earns_no_extra_turns(broker):
    send(broker, "a", 10)
    served = ""
    for number in range(8):
        if "b" not in [unit.owner for unit in broker.queued("interactive")]:
            send(broker, "b", 1, first=100 + number)
        served += owners_served(broker, 1)
    assert served == "abababab"


def test_a_message_that_a_frozen_worker_holds_is_made_up_for(broker, url):
    send(broker, "a", 3)
    redis.from_url(url).rpop("interactive")
    assert len(broker.renew_queued()) == 3
    assert redis.from_url(url).llen("interactive") == 3


@pytest.fixture
def running(broker, url, monkeypatch):
    """Gives leases without their threads. Each has looked at the others once, as its thread would."""
    for name, seconds in (("_PREEMPT_AFTER_SECONDS", -1), ("_SHORT_UNIT_SECONDS", -1), ("_PRESENCE_SECONDS", 500)):
        monkeypatch.setattr(lease, name, seconds)

    def leases(owners):
        settings, made = WorkerSettings(broker=url, cores=2), []
        for number, owner in enumerate(owners):
            job = Job(owner, str(number), JobRequest("", Estimate()), Dataset((), (), 0, 0), 0)
            made.append(Lease(settings, broker, JobFolder(None, owner, job.id), job, "fit", threading.Event()))
            made[-1]._token = f"0:{number}:x:{owner}"
            made[-1]._share_cores()
        for each in made:
            each.preempted = False
            each._share_cores()
        return made

    return leases


@pytest.mark.parametrize(
    ("holders", "waiting", "queue", "gives_way"),
    [("aa", "b", "interactive", [1]), ("aa", "a", "interactive", []), ("a", "b", "interactive", []),
     ("aab", "b", "interactive", []), ("aaab", "b", "interactive", [2]), ("aa", "b", "batch", [])],
)  # fmt: skip
def test_an_owner_with_two_slots_more_gives_one_up(broker, running, holders, waiting, queue, gives_way):
    send(broker, waiting, 1, queue=queue)
    assert [number for number, each in enumerate(running(holders)) if each.preempted] == gives_way


def test_an_owners_second_unit_pauses_before_anothers_first(running):
    assert [each.paused for each in running("aab")] == [False, True, False]
