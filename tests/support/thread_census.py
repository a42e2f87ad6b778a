"""Has real worker processes note their thread settings whenever the engine asks how many threads to use."""

import json
import os
import sys
from pathlib import Path

from logsum_engine.core import threads

LIBRARY_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def environment_of_census(folder):
    """For processes whose user asks every library for many threads."""
    folder.mkdir()
    (folder / "sitecustomize.py").write_text(f"from support.thread_census import begin; begin({str(folder)!r})")
    path = os.pathsep.join([str(folder), str(Path(__file__).parents[1]), *filter(None, [os.getenv("PYTHONPATH")])])
    return {"PYTHONPATH": path} | dict.fromkeys((*LIBRARY_VARIABLES, "LOGSUM_THREADS"), "7")


def latest_notes(folder):
    """By pid."""
    return {int(file.stem): json.loads(file.read_text()) for file in folder.glob("*.json")}


def begin(folder):
    thread_count, noted = threads.thread_count, None

    def noting():
        nonlocal noted
        count = thread_count()
        if noted != (noted := (count, len(sys.modules))):
            draft = Path(folder, f"{os.getpid()}.draft")
            draft.write_text(json.dumps({"kernel": count, "libraries": _library_threads()}))
            draft.replace(draft.with_suffix(".json"))
        return count

    threads.thread_count = noting


def _library_threads():
    import pyarrow
    from threadpoolctl import threadpool_info

    loaded = {pool["num_threads"] for pool in threadpool_info()} | {pyarrow.cpu_count()}
    return sorted(loaded | {int(os.environ[name]) for name in LIBRARY_VARIABLES})  # these bind what is loaded later
