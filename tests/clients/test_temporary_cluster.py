"""`partitions` without a service, from a script that has no `__main__` guard."""

import subprocess
import sys

import psutil
import pytest

from support.service import environment, is_alive, wait_for
from support.service_models import NESTED, TRIPS

SCRIPT = f"""
import asyncio, sys
import logsum

async def cell():  # a notebook runs its cells inside an event loop
    print(logsum.estimate({NESTED!r}, {str(TRIPS)!r}).loglik, "dask" in sys.modules, flush=True)
    print(logsum.estimate({NESTED!r}, {str(TRIPS)!r}, partitions=3).loglik, flush=True)

asyncio.run(cell())
sys.stdin.read()
"""


@pytest.fixture
def script(tmp_path):
    """The running script and its cluster's processes."""
    (tmp_path / "script.py").write_text(SCRIPT)
    (tmp_path / "scratch").mkdir()
    variables = environment(threads=2) | {"TMPDIR": str(tmp_path / "scratch")}
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "script.py"], cwd=tmp_path, env=variables, text=True, **pipes) as process:
        try:
            wait_for(lambda: len(psutil.Process(process.pid).children(recursive=True)) == 4)
            yield process, psutil.Process(process.pid).children(recursive=True)
        finally:
            process.kill()


def test_the_result_is_that_of_one_process_and_nothing_is_left(script, tmp_path):
    process, cluster = script
    whole, dask_was_imported = process.stdout.readline().split()
    assert dask_was_imported == "False"
    assert float(process.stdout.readline()) == pytest.approx(float(whole), rel=1e-12)
    assert not any(map(is_alive, cluster))
    assert not list((tmp_path / "scratch").iterdir())
    assert process.communicate()[0] == ""
    assert process.returncode == 0


def test_nothing_is_left_when_the_script_is_killed(script, tmp_path):
    process, cluster = script
    process.kill()
    wait_for(lambda: not any(map(is_alive, cluster)))
    assert not list((tmp_path / "scratch").iterdir())
