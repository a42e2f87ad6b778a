"""Where compiled code is kept when the installation cannot be written to.

A tiny kernel takes the real ones' path, to spare their compilation. File modes do not bind root, so a folder is made
unwritable by putting a plain file in its place.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import logsum_engine

TINY = """
import gc

from logsum_engine.kernels import entry


def tiny(number):
    return number + 1


def run():
    entry._model_arguments = tuple
    print(entry._compiled(tiny, 0)(41))
    gc.freeze()  # for a quick exit
"""
ANNOUNCEMENT = "Compiling the tiny kernel for this processor."


@pytest.fixture
def compile_in_a_process(tmp_path):
    """Gives what the process says on standard error."""
    package = tmp_path / "site-packages" / "logsum_engine"
    shutil.copytree(Path(logsum_engine.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "kernels" / "tiny.py").write_text(TINY)
    (package / "kernels" / "__pycache__").touch()
    (tmp_path / "unwritable").touch()
    places = ("LOGSUM_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA", "NUMBA_CACHE_DIR")
    inherited = {name: value for name, value in os.environ.items() if name not in places}

    def run(**folders):
        chosen = {name: str(tmp_path / folder) for name, folder in folders.items()}
        command = [sys.executable, "-c", "from logsum_engine.kernels.tiny import run; run()"]
        done = subprocess.run(command, cwd=package.parent, env=inherited | chosen, capture_output=True, text=True)
        assert done.stdout == "42\n", done.stderr
        return done.stderr

    return run


@pytest.mark.parametrize(
    ("folders", "cache"),
    [({"HOME": "home"}, "home/.cache/logsum"), ({"HOME": "unwritable", "LOGSUM_CACHE_DIR": "chosen"}, "chosen")],
)
def test_a_kernel_is_announced_and_compiled_once(compile_in_a_process, tmp_path, folders, cache):
    assert compile_in_a_process(**folders) == f"{ANNOUNCEMENT} This happens once.\n"
    assert compile_in_a_process(**folders) == ""
    [kept] = tmp_path.rglob("*.nbc")
    assert kept.is_relative_to(tmp_path / cache)


def test_with_nowhere_to_keep_it_a_kernel_still_runs_and_the_remedy_is_named(compile_in_a_process):
    assert compile_in_a_process(HOME="unwritable").startswith(f"{ANNOUNCEMENT} Set LOGSUM_CACHE_DIR")


def test_a_cached_file_that_was_cut_short_is_made_again(compile_in_a_process, tmp_path):
    compile_in_a_process(HOME="home")
    for pattern in ("*.nbc", "*.nbi"):
        [kept] = tmp_path.rglob(pattern)
        kept.write_bytes(kept.read_bytes()[:40])
        assert compile_in_a_process(HOME="home").startswith(ANNOUNCEMENT), pattern
        assert compile_in_a_process(HOME="home") == "", pattern
