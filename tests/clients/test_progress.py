import os
import pty
import subprocess
import sys

import nbclient
import nbformat

from logsum.progress import Progress

SHOW = """
from logsum.progress import Progress, progress_display
with progress_display("job <b>", True) as display:
    display.show(Progress("waiting for a worker"))
    display.show(Progress("[red]starts", 3, 8, -1234.5, 75))
"""
TEXT = "3 of 8 [red]starts, best log-likelihood -1,234.500, 0:01:15 left"


def test_a_stage_of_one_is_not_counted():
    assert str(Progress("fitting", 0, 1, -2.0)) == "fitting, best log-likelihood -2.000"


def test_a_terminal_gets_a_bar_on_standard_error():
    reader, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "120", "PYTHONIOENCODING": "utf-8"}
    run = subprocess.run([sys.executable, "-c", SHOW], stdout=subprocess.PIPE, stderr=terminal, env=environment)
    drawn = os.read(reader, 100_000).decode()
    os.close(reader)
    os.close(terminal)
    assert (run.returncode, run.stdout) == (0, b"")
    assert TEXT in drawn
    assert "━" in drawn


def test_a_notebook_gets_one_bar_that_is_updated_in_place():
    held_open = SHOW + "    display.close = lambda: None"
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(held_open)])
    (output,) = nbclient.execute(notebook, kernel_name="python3").cells[0].outputs
    assert output.data["text/html"] == f'<progress value="3" max="8"></progress> job &lt;b&gt;: {TEXT}'
