import json
import subprocess
import sys

import pandas as pd
import pytest
from click.testing import CliRunner

import logsum
from logsum.cli import command
from logsum.cli.running import write_fit_report
from support.pages import read_page
from support.service import shared_service
from support.study import DATA, MODEL


def run(*arguments):
    return CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture(scope="module")
def fit():
    return logsum.estimate(MODEL, DATA)


@pytest.fixture
def saved(fit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fit.save("fit.json")
    return "fit.json"


def test_a_fits_report_has_shares_and_correlations_by_either_route(tmp_path):
    here, there = tmp_path / "here.html", tmp_path / "there.html"
    done = run("estimate", MODEL, DATA, "--json", "--report", here)
    assert done.exit_code == 0 and json.loads(done.stdout)["converged"]
    page = read_page(here)
    assert page.plots.keys() == {"Nesting", "Observed and predicted shares", "Correlations"}
    assert page.cell("Fit", "Log-likelihood", "value") == "-194.944"
    assert page.cell("Shares (%)", "air", "(observed)") == f"{58 / 2.1:.2f}"
    run("estimate", MODEL, DATA, "--report", there, "--server", shared_service().address)
    assert there.read_bytes() == here.read_bytes()


def test_a_further_job_that_fails_costs_only_its_part(fit, tmp_path):
    with pytest.warns(logsum.LogsumWarning, match="The report lacks `logsum (simulate|correlations)`"):
        write_fit_report(fit, str(tmp_path / "gone.csv"), str(tmp_path / "fit.html"), server=None)
    assert read_page(tmp_path / "fit.html").plots.keys() == {"Nesting"}


def test_a_bad_path_is_refused_before_the_fit(tmp_path):
    done = run("estimate", MODEL, DATA, "--report", tmp_path / "missing" / "fit.html")
    assert (done.exit_code, done.stdout) == (2, "") and "there is no folder" in done.stderr


def test_the_command_takes_a_title_and_tables(saved, tmp_path):
    assert run("report", saved, "-o", "fit.html", "--title", "Intercity").exit_code == 0
    assert read_page(tmp_path / "fit.html").headings[0] == "Intercity"
    assert run("report", saved, "-o", "derived.csv", "--table", "derived").exit_code == 0
    assert list(pd.read_csv("derived.csv")["name"]) == ["value_of_waiting_time"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-o", "fit.pdf"], "End the path in .html"),
        (["-o", "fit.json/"], "is a file"),
        (["-o", "fit.tex", "--table", "parameter"], "Did you mean 'parameters'"),
        (["-o", "fit.html", "--table", "parameters"], "holds every table"),
        (["fit.json", "-o", "fit.csv"], "A CSV file holds one table"),
        (["gone.json", "-o", "fit.html"], "Cannot read the file 'gone.json'"),
        ([DATA, "-o", "fit.html"], "is not valid JSON"),
    ],
)
def test_bad_input_writes_nothing(arguments, message, saved, tmp_path):
    done = run("report", saved, *arguments)
    assert done.exit_code == 2 and message in done.stderr
    assert [file.name for file in tmp_path.iterdir()] == [saved]


def test_an_edited_result_is_refused_by_name(fit, tmp_path):
    (tmp_path / "cut.json").write_text(json.dumps(fit.to_dict() | {"parameters": {"b_gc": 1}}))
    with pytest.raises(logsum.InputError, match=r"cut\.json"):
        logsum.report(tmp_path / "cut.json", tmp_path / "fit.html")


@pytest.mark.parametrize(("results", "message"), [([], "nothing to report"), (3, "not a int")])
def test_what_is_no_result_is_refused(results, message, tmp_path):
    with pytest.raises(logsum.InputError, match=message):
        logsum.report(results, tmp_path / "fit.html")


def test_a_plain_fit_loads_no_library_of_the_report():
    script = (
        "import sys; from logsum.cli import command; command(['estimate', *sys.argv[1:]], standalone_mode=False);"
        "print([name for name in ('matplotlib', 'jinja2', 'openpyxl') if name in sys.modules])"
    )
    done = subprocess.run([sys.executable, "-c", script, MODEL, DATA], capture_output=True, text=True, check=True)
    assert "converged" in done.stdout and done.stdout.endswith("[]\n")


def test_a_tilde_is_the_home_folder_in_every_path(fit, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "model.yaml").write_text(MODEL.read_text())
    fit.save("~/fit.json")
    logsum.report("~/fit.json", "~/tables/", tables="parameters")
    assert (tmp_path / "tables" / "parameters.csv").exists()
    assert len(logsum.predict("~/model.yaml", DATA, "~/fit.json")) == 210


def test_save_puts_no_json_in_a_spreadsheets_place(fit, tmp_path):
    with pytest.raises(logsum.InputError, match="Use `export`"):
        fit.save(tmp_path / "fit.xlsx")
    assert not list(tmp_path.iterdir())
