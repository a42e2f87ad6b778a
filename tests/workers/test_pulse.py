"""A frozen pool child is found by counting beats, which these tests give one by one."""

import select
import socket
import threading
import time

import psutil
import pytest

from logsum_workers import pulse
from logsum_workers.pulse import Pulse, Watchdog
from support.service import wait_for


@pytest.fixture
def watchdog(monkeypatch):
    monkeypatch.setenv(pulse._PORT_VARIABLE, "")  # so that it is taken away again
    return Watchdog(lease_seconds=1)


@pytest.fixture
def child():
    with psutil.Popen(["sleep", "1000"]) as process:
        process.suspend()
        wait_for(lambda: process.status() == psutil.STATUS_STOPPED)
        yield process
        if process.poll() is None:
            process.kill()


def tell(watchdog, message):
    with socket.socket(type=socket.SOCK_DGRAM) as channel:
        channel.sendto(message.encode(), watchdog._channel.getsockname())
    wait_for(lambda: select.select([watchdog._channel], [], [], 0)[0])


def test_a_child_is_killed_only_after_a_long_silence(watchdog, child):
    for _ in range(3):
        assert {watchdog.inspect([child.pid]) for _ in range(9)} == {(0, 0)}
        tell(watchdog, f"{child.pid} well")
    assert [watchdog.inspect([child.pid]) for _ in range(11)][-2:] == [(0, 0), (1, 1)]
    assert child.wait() == -9
    assert watchdog.inspect([]) == (0, 0)


def test_a_child_that_computes_needs_no_pulse(watchdog):
    with psutil.Popen(["sh", "-c", "while :; do :; done"]) as busy:
        try:
            wait_for(lambda: sum(busy.cpu_times()[:2]))
            assert {watchdog.inspect([busy.pid]) for _ in range(30)} == {(0, 0)}
        finally:
            busy.kill()


def test_a_child_that_says_it_hangs_is_killed(watchdog, child):
    tell(watchdog, f"{child.pid} hung")
    assert (watchdog.inspect([child.pid]), child.wait()) == ((1, 1), -9)


@pytest.mark.skipif(not hasattr(time, "pthread_getcpuclockid"), reason="a thread's clock cannot be read here")
def test_work_that_uses_no_cpu_at_all_hangs_and_an_idle_child_does_not(monkeypatch):
    monkeypatch.delenv(pulse._PORT_VARIABLE, raising=False)
    monkeypatch.setattr(psutil.Process, "threads", lambda self: [])  # those of other tests are none of this work
    heart, lock = Pulse(lease_seconds=1), threading.Lock()
    assert all(heart.beat() for _ in range(100))

    def deadlock():
        with heart.at_work(), lock:
            pass

    with lock:
        (worker := threading.Thread(target=deadlock)).start()
        wait_for(lambda: not all(heart.beat() for _ in range(100)))
    worker.join()
    with heart.at_work():
        assert all(heart.beat() for _ in range(100))
