from contextlib import contextmanager
from pathlib import Path

import nbformat
import pytest
from jupyter_client import KernelManager
from nbclient import NotebookClient

from support.service import environment, shared_service, wait_for
from support.study import DATA, EXAMPLES, MODEL

NOTEBOOKS = Path(__file__).parents[2] / "clients/notebooks"


@pytest.mark.parametrize(
    ("name", "plots", "files"),
    [
        ("1_first_model", 2, {"first_model.html"}),
        pytest.param("2_compare_structures", 4, {"structures.html", "structures.tex"}, marks=pytest.mark.study),
        pytest.param("3_pricing_or_transit", 3, {"pricing.html", "pricing.xlsx"}, marks=pytest.mark.study),
    ],
)
def test_a_notebook_runs_with_only_the_repository(name, plots, files, tmp_path):
    notebook = nbformat.read(NOTEBOOKS / f"{name}.ipynb", 4)
    assert not any(cell.get("outputs") for cell in notebook.cells), "clear the outputs before committing"
    for cell in notebook.cells if name != "1_first_model" else ():  # starting a service once is proof enough
        cell.source = cell.source.replace("local_service()", f"connect({shared_service().address!r})")
    (folder := tmp_path / "clients/notebooks").mkdir(parents=True)
    (tmp_path / "examples").symlink_to(EXAMPLES)
    NotebookClient(notebook, startup_timeout=200).execute(cwd=folder, env=environment(cores=1))
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ())]
    assert sum("image/png" in each for each in shown) == plots
    assert sum("<table" in each.get("text/html", "") for each in shown) >= 3
    assert {file.name for file in (tmp_path / "build").iterdir()} == files


@contextmanager
def kernel():
    manager = KernelManager()
    manager.start_kernel(env=environment())
    cells = manager.blocking_client()
    try:
        cells.start_channels()
        cells.wait_for_ready(200)
        yield manager, cells
    finally:
        cells.stop_channels()
        manager.shutdown_kernel(now=True)


def execute(cells, code, on_progress_bar=lambda: None):
    """The name of the cell's error, if any, and all that it printed."""
    printed, actions = [], [on_progress_bar]

    def hear(message):
        printed.append(message["content"].get("text", ""))
        if actions and "<progress" in message["content"].get("data", {}).get("text/html", ""):
            actions.pop()()

    reply = cells.execute_interactive(code, output_hook=hear, timeout=200)
    return reply["content"].get("ename"), "".join(printed)


def test_an_interrupted_cell_leaves_its_job_for_a_new_kernel():
    service = shared_service()
    connect = f"import logsum; client = logsum.connect({service.address!r})\n"
    submit = f"job = client.estimate({str(MODEL)!r}, {str(DATA)!r}, bootstrap=100_000); print(job.id, end='')"
    with service.client() as client:
        with kernel() as (manager, cells):
            job = client.job(execute(cells, connect + submit)[1])
            error, printed = execute(cells, "job.result()", manager.interrupt_kernel)
        try:
            assert error == "KeyboardInterrupt" and f"client.job('{job.id}')" in printed
            done = job.refresh().progress.done
            wait_for(lambda: job.refresh().progress.label == "replicates" and job.progress.done > done)
            with kernel() as (_, cells):
                picked_up = execute(cells, connect + f"job = client.job({job.id!r}); print(job.state)")
                assert picked_up == (None, "running\n")
                assert execute(cells, "job.result()", job.cancel)[0] == "CancelledError"
        finally:
            job.delete()
