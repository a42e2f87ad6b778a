"""Workers tell `logsum doctor` what they see. Their main processes answer, so a busy worker does too."""

import json
import os
import socket
import time
from contextlib import suppress
from typing import NamedTuple

from logsum_engine import __version__
from logsum_engine.core.errors import LogsumError
from logsum_workers.broker import Broker, BrokerError
from logsum_workers.settings import WorkerSettings
from logsum_workers.store import open_store

ROLLCALLS = "rollcalls/"  # the caller leaves an object here, which a worker finds only if it has the same store


class Sighting(NamedTuple):
    machine: str
    pid: str
    version: str
    store: str
    store_trouble: str
    found_object: bool


def look_around(store_url: str, question: str) -> Sighting:
    trouble, found = "", False
    if store_url:
        try:
            store = open_store(store_url)
            found = store.read(ROLLCALLS + question) is not None
            store.confirm_writable()
        except LogsumError as error:
            trouble = str(error)
    return Sighting(socket.gethostname(), str(os.getpid()), __version__, store_url, trouble, found)


def answer_rollcalls(settings: WorkerSettings) -> None:
    broker, answered = Broker(settings.broker), set[str]()
    while True:
        with suppress(*BrokerError):
            questions = set(broker.questions())
            for question in questions - answered:
                broker.answer(question, json.dumps(look_around(settings.store, question)))
            answered = questions
        time.sleep(1)
