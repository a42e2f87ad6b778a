import pytest

from logsum_engine.core.errors import InputError
from logsum_workers.settings import DaskWorkerSettings, SchedulerSettings, WorkerSettings, environment_switch


@pytest.mark.parametrize(
    ("kind", "settings", "remedy"),
    [
        (SchedulerSettings, {"host": "0.0.0.0"}, "Pass --dask-key"),
        (DaskWorkerSettings, {"host": "0.0.0.0"}, "Pass --dask-key"),
        (WorkerSettings, {"dask_scheduler": "scheduler"}, "Give HOST:PORT"),
        (WorkerSettings, {"dask_key": __file__}, "not a PEM certificate"),
    ],
)
def test_unsafe_or_unusable_dask_settings_are_refused(kind, settings, remedy):
    with pytest.raises(InputError, match=remedy):
        kind(**settings)


def test_a_switch_is_on_off_unset_or_refused(monkeypatch):
    for text, value in {"1": True, "Yes": True, "OFF": False, "false": False, "": None}.items():
        monkeypatch.setenv("LOGSUM_TLS", text)
        assert environment_switch("LOGSUM_TLS") is value
    monkeypatch.setenv("LOGSUM_TLS", "maybe")
    with pytest.raises(InputError, match="Set it to 1 or 0"):
        environment_switch("LOGSUM_TLS")
