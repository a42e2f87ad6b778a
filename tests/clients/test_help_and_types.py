"""The public API explains itself: to a reader through its help, and to an editor through its types."""

import inspect
import os
import re
import shlex
import subprocess
import sys
import textwrap
from pathlib import Path
from typing import Any

import click
import pytest

import logsum
from logsum.cli import command
from logsum.remote.datasets import Datasets
from logsum.remote.schedules import Schedules

ROOT = Path(__file__).parents[2]
CALLS = {f"logsum.{name}": each for name in logsum.__all__ if inspect.isfunction(each := getattr(logsum, name))} | {
    f"{kind.__name__}.{name}": each
    for kind in (logsum.Client, Datasets, Schedules)
    for name, each in inspect.getmembers(kind, inspect.isfunction)
    if not name.startswith("_")
}
CALLS |= {"Job.wait": logsum.Job.wait, "Job.result": logsum.Job.result}

# A line with a comment must give that error, and no other line may give any.
USER_SCRIPT = """
from typing import assert_type

import logsum

client = logsum.connect("127.0.0.1:50051")
job = client.estimate("model.yaml", "trips.csv", starts=3)
assert_type(job, logsum.Job[logsum.Result])
assert_type(job.wait().result().loglik, float)
assert_type(logsum.estimate("model.yaml", "trips.csv").loglik, float)
assert_type(client.simulate("model.yaml", "trips.csv", job.result()).result(), logsum.Simulation)
assert_type(client.schedules.run("nightly").result(), logsum.Result)
assert_type(logsum.compare(job.result(), "fit.json"), logsum.Comparison)
logsum.estimate("model.yaml", "trips.csv", strats=3)  # call-arg
client.estimate("model.yaml", "trips.csv", strats=3)  # call-arg
client.schedules.create("nightly", "model.yaml", "trips", cron="0 2 * * *", strats=3)  # call-arg
logsum.estimate("model.yaml", "trips.csv", starts="3")  # arg-type
logsum.simulate("model.yaml", "trips.csv", job.result(), intervals="bootstrp")  # arg-type
logsum.simulate("model.yaml", "trips.csv", job)  # arg-type
job.result().loglike  # attr-defined
logsum.estimat  # attr-defined
"""


def example_of(call):
    return textwrap.dedent(inspect.getdoc(call).partition("Example:\n")[2])


def commands(each=command, path=()):
    yield pytest.param(path, each, id=" ".join(("logsum", *path)))
    for name in each.list_commands(None) if isinstance(each, click.Group) else ():
        yield from commands(each.get_command(None, name), (*path, name))


@pytest.mark.parametrize("name", CALLS)
def test_a_calls_help_explains_every_argument_and_gives_an_example(name):
    signature = inspect.signature(CALLS[name])
    listed = inspect.getdoc(CALLS[name]).partition("Example:")[0].partition("Args:")[2]
    assert re.findall(r"^    (\w+): \S", listed, re.MULTILINE) == [key for key in signature.parameters if key != "self"]
    assert f".{name.partition('.')[2]}(" in example_of(CALLS[name])
    assert signature.return_annotation not in (signature.empty, "Any", Any)


def test_the_client_has_every_job_call_with_the_same_arguments():
    here = {name: inspect.signature(each) for name, each in vars(logsum).items() if inspect.isfunction(each)}
    here = {name: each for name, each in here.items() if "partitions" in each.parameters}
    assert {"estimate", "simulate"} <= here.keys() <= {*logsum.__all__}
    for name, signature in here.items():
        remote = inspect.signature(getattr(logsum.Client, name))
        assert [*remote.parameters.values()][1:] == [*signature.parameters.values()]
        assert remote.return_annotation == f"Job[{signature.return_annotation}]"


@pytest.mark.parametrize(("path", "described"), list(commands()))
def test_a_commands_help_explains_every_argument_and_gives_an_example_that_parses(path, described):
    shown = " ".join(described.get_help(click.Context(described)).split())
    for each in described.params:
        assert each.help and each.help.split()[0] in shown, each.name
    line = described.epilog.splitlines()[-1].strip()
    assert f"Example: {line}" in shown
    words = shlex.split(line.partition(" > ")[0])
    assert words[: len(path) + 1] == ["logsum", *path]
    reached, words = command, words[1:]
    while isinstance(reached, click.Group):
        reached = reached.get_command(None, words.pop(0))
    reached.make_context("logsum", words).close()


def test_a_type_checker_accepts_the_examples_and_flags_mistakes(tmp_path):
    """The packages are found as installed ones are, which needs their `py.typed`. Other libraries are left out."""
    examples = (
        f"def example_{at}() -> None:\n{textwrap.indent(example_of(each), '    ')}\n"
        for at, each in enumerate(CALLS.values())
    )
    (tmp_path / "script.py").write_text(USER_SCRIPT + "".join(examples))
    libraries = ",".join(
        f"{name}.*" for name in ("numpy", "numba", "matplotlib", "rich", "IPython", "dask", "distributed", "pyarrow")
    )
    (tmp_path / "mypy.ini").write_text(
        f"[mypy]\n[mypy-{libraries}]\nfollow_imports = skip\nfollow_imports_for_stubs = True\n"
    )
    done = subprocess.run(
        [sys.executable, "-m", "mypy", "script.py"],
        cwd=tmp_path,
        env={"PYTHONPATH": os.pathsep.join(str(ROOT / folder) for folder in ("clients", "engine"))},
        capture_output=True,
        text=True,
    )
    expected = [
        (str(at), line.partition("  # ")[2]) for at, line in enumerate(USER_SCRIPT.splitlines(), 1) if "  # " in line
    ]
    assert re.findall(r":(\d+): error: .*\[([a-z-]+)\]", done.stdout) == expected, done.stdout + done.stderr
