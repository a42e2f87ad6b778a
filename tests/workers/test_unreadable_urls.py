"""A unit waits out an outage of its data's URL, but not for ever."""

from types import SimpleNamespace

import pytest

from logsum_engine.core.errors import DataError
from logsum_workers import stored_rows
from logsum_workers.data import DataFile, Dataset
from logsum_workers.errors import DeniedError, UnavailableError
from logsum_workers.store import open_store
from logsum_workers.store.base import MARKER


@pytest.fixture
def read_at(tmp_path, monkeypatch):
    """Reads at a time in minutes, while the URL's store fails with an error."""
    open_store(own := str(tmp_path / "store")).initialise()
    home = open_store(tmp_path.as_uri(), own=False)
    dataset = Dataset((DataFile("trips", 1),), ("x",), 0, 0, url=f"{home.url}/trips", home=home.url)

    def read(minutes, error):
        def fail(key):
            raise error("No answer.")

        monkeypatch.setattr(home, "open", fail)
        monkeypatch.setattr(stored_rows, "time", SimpleNamespace(monotonic=lambda: 60 * minutes))
        with pytest.raises((DataError, UnavailableError)) as raised:
            stored_rows.read_columns(own, dataset, ["x"])
        return raised.value.code

    return read


def test_a_refusal_fails_the_job_at_once(read_at):
    assert read_at(0, DeniedError) == "data_unreadable"


def test_an_outage_fails_the_job_after_ten_minutes_and_a_later_one_starts_afresh(read_at):
    codes = [read_at(minutes, UnavailableError) for minutes in (0, 4, 8, 10, 60)]
    assert codes == ["unavailable"] * 3 + ["data_unreadable", "unavailable"]


def test_nothing_fails_while_the_services_own_store_is_away_too(read_at, tmp_path):
    (tmp_path / "store" / MARKER).unlink()
    assert {read_at(minutes, UnavailableError) for minutes in range(0, 20, 4)} == {"unavailable"}
