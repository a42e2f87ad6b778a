import numpy as np
import openpyxl
import pandas as pd
import pytest

import logsum
from support.study import study


def test_csv_holds_the_main_table_unrounded(tmp_path):
    fit = study()["fit"]
    read = pd.read_csv(fit.export(tmp_path / "fit.csv"), index_col="name")
    pd.testing.assert_frame_equal(read, fit.parameters, rtol=1e-12, atol=0)


def test_a_folder_and_a_workbook_hold_every_table_and_the_warnings(tmp_path):
    record = study()["fit"].to_dict() | {"warnings": [{"code": "at_bound", "message": "Held.", "parameters": []}]}
    tables = study()["fit"].tables()
    with pytest.warns(logsum.LogsumWarning, match="Held."):
        book, folder = (logsum.report(record, f"{tmp_path}/{name}") for name in ("fit.xlsx", "out/"))
    sheets = pd.read_excel(book, None, index_col=0)
    files = {file.stem: pd.read_csv(file, index_col=0) for file in folder.iterdir()}
    for read in (sheets, files):
        assert read.keys() == {*tables, "warnings"}
        np.testing.assert_allclose(read["robust_covariance"], tables["robust_covariance"], rtol=1e-12)
        assert read["warnings"].to_numpy().tolist() == [["at_bound", "Held."]]


def test_tables_of_one_name_never_overwrite_each_other(tmp_path):
    fit, long = study()["fit"], "x" * 80
    results = {"../a": fit, "..\\A": fit, long + "1": fit, long + "2": fit}
    names = openpyxl.load_workbook(logsum.report(results, tmp_path / "all.xlsx", tables="parameters")).sheetnames
    assert len(names) == 4 and max(map(len, names)) <= 31
    logsum.report(results, f"{tmp_path}/out/", tables="parameters")
    assert [file.parent.name for file in tmp_path.rglob("*.csv")] == ["out"] * 4


def test_excel_keeps_long_ids_and_marks_gaps(tmp_path):
    frame = pd.DataFrame({"id": [12345678901234567, 2], "x": [np.nan, -np.inf], "on": [True, False]})
    sheet = openpyxl.load_workbook(logsum.report(frame, tmp_path / "cases.xlsx")).active
    assert list(sheet.values) == [("id", "x", "on"), ("12345678901234567", None, True), (2, "-inf", False)]


def test_a_table_too_long_for_a_sheet_is_refused_and_the_old_file_kept(tmp_path):
    (path := tmp_path / "cases.xlsx").write_text("old")
    with pytest.raises(logsum.LimitError, match="Write it as CSV"):
        logsum.report(pd.DataFrame({"x": np.zeros(2**20)}), path)
    assert path.read_text() == "old"


def test_latex_rounds_and_leaves_out_what_no_paper_prints(tmp_path):
    text = study()["fit"].export(tmp_path / "fit.tex").read_text(encoding="utf-8")
    assert r"Log-likelihood & $-194.944$ \\" in text
    assert r"b\_gc & $-0.01506$ & $0.003326$ & $-4.53$ &" in text
    assert "Covariance" not in text
    assert "Covariance" in study()["fit"].export(tmp_path / "fit.tex", "covariance").read_text(encoding="utf-8")


def test_a_latex_caption_tells_of_a_failed_fit(tmp_path):
    failed = study()["fit"].to_dict() | {"converged": False, "warnings": []}
    text = logsum.report(failed, tmp_path / "fit.tex", tables="parameters").read_text(encoding="utf-8")
    assert r"\caption{Estimates: travelmode (NOT CONVERGED)}" in text


def test_latex_sets_a_comparison_side_by_side(tmp_path):
    text = study()["comparison"].export(tmp_path / "both.tex", "parameters").read_text(encoding="utf-8")
    assert r"asc\_air & $5.207$ & $(5.32)$ & $2.672$ & $(1.72)$ \\" in text


def test_nothing_floats_beside_a_long_latex_table(tmp_path):
    short, long = pd.DataFrame({"x": [1.5e-7, np.nan]}), pd.DataFrame({"x": range(100)})
    alone = logsum.report(short, tmp_path / "short.tex").read_text()
    assert r"\begin{table}" in alone and "$1.5 \\times 10^{-7}$ \\\\\n-- \\\\" in alone
    both = logsum.report([short, long], tmp_path / "both.tex").read_text()
    assert r"\begin{table}" not in both and both.count(r"\begin{longtable}") == 2


def test_a_check_exports_its_counts(tmp_path):
    counts = pd.read_csv(study()["check"].export(tmp_path / "check.csv"), index_col="alternative")
    assert counts["chosen"].to_dict() == {"air": 58, "train": 63, "bus": 30, "car": 59}
