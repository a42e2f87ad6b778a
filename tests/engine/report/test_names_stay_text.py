import csv
import re

import openpyxl
import pandas as pd
import pytest

import logsum
from logsum_engine.report.latex import escape
from support.pages import Page, read_page
from support.study import study

SCRIPT, FORMULA, DOLLARS, INPUT = "<script>", "=1+1", r"_$5 or \oops $9", r"\input{x}</title><script>"


@pytest.fixture(scope="module")
def results():
    return list(study(air=SCRIPT, train=FORMULA, toll=DOLLARS, name=INPUT).values())


def test_in_html_and_its_plots(results, tmp_path):
    page = read_page(logsum.report(results, tmp_path / "report.html"))
    assert "script" not in page.tags and page.headings[0] == INPUT
    for plot in ("Nesting", "Effects", "Sweep: fare", "Correlations", "Targets"):
        assert {SCRIPT, FORMULA} <= set(page.plots[plot])
    assert DOLLARS in page.plots["Effects"] and INPUT in page.plots["Information criteria"]
    assert page.cell("Change (points)", SCRIPT, DOLLARS).startswith("+2.17")


def test_in_a_notebook(results):
    for result in results:
        page = Page(result._repr_html_())
        assert "script" not in page.tags and SCRIPT in page.text
        assert "mathjax_ignore" in page.attributes[0][1]


def test_in_a_plot_that_is_drawn_later(results):
    """matplotlib would refuse `\\oops` if it took the name for a formula."""
    assert results[2].plot("changes")._repr_png_()[0].startswith(b"\x89PNG")


def test_in_excel(results, tmp_path):
    odd = pd.DataFrame({FORMULA: ["#N/A", "@SUM(1)", "bell\a"]})
    book = openpyxl.load_workbook(logsum.report([*results, odd], tmp_path / "tables.xlsx"))
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert not [cell.value for cell in cells if cell.data_type in ("f", "e")]  # formulas and errors
    assert {SCRIPT, FORMULA, DOLLARS, "#N/A", "@SUM(1)", r"bell\x07"} <= {cell.value for cell in cells}
    assert all(cell.quotePrefix for cell in cells if cell.value == FORMULA)


def test_in_csv(results, tmp_path):
    folder = logsum.report([*results, results[2].shares], f"{tmp_path}/tables/")
    cells = {cell for file in folder.iterdir() for row in csv.reader(file.read_text().splitlines()) for cell in row}
    assert f"'{FORMULA}" in cells and not any(cell.startswith("=") for cell in cells)


def test_in_latex(results, tmp_path):
    text = logsum.report(results, tmp_path / "tables.tex").read_text(encoding="utf-8")
    assert r"\textless{}script\textgreater{} &" in text and "\n=1+1 &" in text
    assert r"\_\$5 or \textbackslash{}oops \$9 &" in text
    assert not re.search(r"\\input|\\oops|(?<!\\)_", text)


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("50% & #1", r"50\% \& \#1"),
        ("^^5c~", r"\textasciicircum{}\textasciicircum{}5c\textasciitilde{}"),
        ("[2cm] a--b", "{}[2cm] a-{}-b"),
        ("*\n\n}", r"{}*  \}"),
        ("λé", r"\ensuremath{\lambda}é"),
    ],
)
def test_latex_escapes(name, written):
    assert escape(name) == written
