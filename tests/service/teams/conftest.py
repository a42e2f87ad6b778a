import json
from contextlib import ExitStack

import pandas as pd
import pytest
from click.testing import CliRunner

from logsum.cli import command
from support.office import Office
from support.service_models import TRIPS


@pytest.fixture
def open_office(tmp_path, broker_url):
    with ExitStack() as stack:
        yield lambda **settings: stack.enter_context(Office(tmp_path, broker_url, **settings))


@pytest.fixture
def office(open_office):
    return open_office()


@pytest.fixture(scope="session")
def trips():
    return pd.read_csv(TRIPS)[:40]


@pytest.fixture
def run():
    """Runs a command as a client's owner, and gives what it printed."""

    def run(client, *words, status=0):
        environment = {"LOGSUM_SERVER": client.address, "LOGSUM_TOKEN": client.token}
        done = CliRunner().invoke(command, list(map(str, words)), env=environment, catch_exceptions=False)
        assert done.exit_code == status, done.output
        return json.loads(done.stdout) if "--json" in words else done.output

    return run
