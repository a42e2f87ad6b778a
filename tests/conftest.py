"""Keeps a run of the whole suite short."""

import compileall
import gc
import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = ("clients", "engine", "proto", "service", "workers")

# Idle BLAS threads would spin on the core that the other pytest worker needs.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_configure(config):
    # xdist would hand out the files with the most tests first, and so end on the few tests that take longest.
    config.option.loadscopereorder = False
    if not hasattr(config, "workerinput"):
        # Under PYTHONDONTWRITEBYTECODE, each of the hundreds of processes that tests start would compile these again.
        for package in PACKAGES:
            compileall.compile_dir(ROOT / package, quiet=2)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """The engine's many short files go last, so that the pytest workers finish together."""
    items.sort(key=lambda item: item.path.is_relative_to(ROOT / "tests" / "engine"))


def pytest_collection_finish():
    gc.freeze()  # every full collection would search all that has been imported
