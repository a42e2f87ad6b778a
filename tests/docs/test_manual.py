import contextlib
import inspect
import io
import re
import shlex
from pathlib import Path

import click
from click.testing import CliRunner

import logsum
from logsum.cli import command
from support.service import shared_service
from support.study import EXAMPLES

DOCS = Path(__file__).parents[2] / "docs"


def run_commands(block):
    printed = ""
    for line in block.replace("\\\n", " ").splitlines():
        words, _, file = line.partition(" > ")
        program, *arguments = shlex.split(words)
        done = CliRunner().invoke(command, arguments, catch_exceptions=False)
        assert (program, done.exit_code) == ("logsum", 0), done.output
        if file:
            Path(file).write_text(done.stdout)
        else:
            printed += done.stdout
    return printed


def test_the_tutorial_runs_and_prints_what_it_shows(tmp_path, monkeypatch):
    """Every block but the install. A `text` block quotes the starts of lines that the block before it printed."""
    (tmp_path / "examples").symlink_to(EXAMPLES)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(logsum, "local_service", shared_service().client)  # the first notebook starts a real one
    names, printed, quoted = {}, "", 0
    blocks = re.findall(r"([^\n]*)\n\n```(\w+)\n(.*?)```", (DOCS / "tutorial.md").read_text(), re.DOTALL)
    for lead, language, block in blocks:
        if language == "yaml":
            Path(re.search(r"Save this as `(.+)`", lead)[1]).write_text(block)
        elif language == "sh":
            printed = run_commands(block)
        elif language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as output:
                exec(block, names)  # noqa: S102 - the project's own page
            printed = output.getvalue()
        elif language == "text":
            quoted += 1
            for line in block.splitlines():
                assert f"\n{line}" in f"\n{printed}", printed
    assert quoted == 5
    assert {"policy.html", "estimates.xlsx", "toll.html"} <= {file.name for file in tmp_path.iterdir()}


def written(name, function):
    """A call as the reference writes it."""
    signature = inspect.signature(function)
    hidden = ("self", "inputs", "read", "partitions") if "partitions" in signature.parameters else ("self",)
    kept = [each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name not in hidden]
    return f"`{name}{inspect.Signature(kept)}`"


def test_the_reference_has_every_public_name_with_its_arguments():
    page, wanted = (DOCS / "api.md").read_text(), []
    for name in logsum.__all__:
        public = getattr(logsum, name)
        wanted.append(written(name, public) if inspect.isroutine(public) else f"`{name}`")
        if inspect.isclass(public) and not issubclass(public, Exception):
            members = ((key, member) for key, member in inspect.getmembers(public) if not key.startswith("_"))
            wanted += [written(key, each) if inspect.isroutine(each) else f"`{key}`" for key, each in members]
    assert [each for each in wanted if each not in page] == []


def test_the_reference_has_every_command_and_each_option_of_a_job():
    lines, context = (DOCS / "api.md").read_text().splitlines(), click.Context(command)
    for name in command.list_commands(context):
        rows = [line for line in lines if re.search(rf"`logsum {name}[ `]", line)]
        assert rows, f"docs/api.md lacks `logsum {name}`"
        if " DATA" in rows[0]:
            options = [each.opts[-1] for each in command.get_command(context, name).params]
            shared = ("--input", "--read", "--partitions", "--server", "--job-name", "--tag")
            assert {*re.findall(r"--[a-z-]+", rows[0]), *shared} == {each for each in options if each[0] == "-"}, name
