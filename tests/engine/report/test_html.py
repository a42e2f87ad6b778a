import copy
import warnings

import numpy as np
import pandas as pd
import pytest

import logsum
from logsum_engine.core.unit_output import UnitOutput
from support import families
from support.pages import Page, read_page
from support.study import study


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    return read_page(logsum.report(study().values(), tmp_path_factory.mktemp("report") / "all.html"))


def test_every_part_that_the_results_have_is_drawn(page):
    assert page.plots.keys() == {
        *("Nesting", "Starts", "Bootstrap distributions", "Information criteria", "Observed and predicted shares"),
        *("Effects", "Sweep: fare", "Who moves: toll", "Elasticities of the shares", "Correlations", "Targets"),
    }


def test_the_figures_shown_are_the_results(page):
    results = study()
    simulation, intervals = results["simulation"], results["fit"].intervals()
    assert float(page.cell("Bootstrap 95% intervals", "b_gc", "upper")) == pytest.approx(
        intervals.loc["b_gc", "upper"], rel=1e-3
    )
    low, change, high = (
        100 * simulation.by(measure=measure).loc["toll", "car"] for measure in ("change_low", "change", "change_high")
    )
    assert page.cell("Change (points)", "car", "toll") == f"{change:.2f} [{low:.2f}, {high:.2f}]"
    assert f"{change:.2f}" in page.plots["Effects"]
    assert (
        page.cell("Elasticities", "gc[air]", "bus") == f"{results['elasticities'].matrix().loc['gc[air]', 'bus']:.4f}"
    )
    # Two members of a nest have the correlation 1 - lambda^2.
    assert page.plots["Correlations"].count(f"{1 - 0.51708**2:.2f}") == 6
    assert page.cell("Estimates", "lambda_ground", "travelmode") == "0.5171"
    assert page.cell("Estimates", "lambda_ground", "flat") == ""


def test_a_report_needs_no_other_file(page):
    assert not page.tags & {"script", "iframe", "object", "embed", "base"}
    links = [value for name, value in page.attributes if name in ("href", "src", "xlink:href")]
    assert links and all(link.startswith(("#", "data:")) for link in links)
    assert "url(" not in page.text and "@import" not in page.text
    ids = {value for name, value in page.attributes if name == "id"}
    assert {link[1:] for link in links if link.startswith("#")} <= ids


@pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")
def test_a_saved_result_gives_the_same_report(tmp_path):
    fit = study()["fit"]
    fit.save(tmp_path / "fit.json")
    saved = logsum.report(tmp_path / "fit.json", tmp_path / "saved.html")
    assert saved.read_bytes() == fit.export(tmp_path / "fresh.html").read_bytes()


def test_a_failed_fit_says_so_before_its_estimates():
    record = copy.deepcopy(study()["fit"].to_dict()) | {"converged": False}
    record["warnings"] = [{"code": "separation", "message": "b_gc runs off.", "parameters": ["b_gc"]}]
    record["parameters"]["b_gc"] |= {"se": None, "robust_se": None, "status": "unidentified"}
    page = Page(logsum.Result(UnitOutput(record))._repr_html_())
    assert page.text.index("NOT CONVERGED") < page.text.index("separation b_gc runs off.") < page.text.index("asc_air")
    assert "b_gc\N{MINUS SIGN}0.01506" + "\N{EN DASH}" * 4 in page.text


@pytest.mark.parametrize(
    ("name", "table", "plot"),
    [
        ("GENL", "Scales", "Scale densities"),
        ("MIXED", "Random terms", "Nesting"),
        ("CLASSES", "Class shares", "Observed and predicted shares"),
        ("PROBIT", "Average probabilities", "Correlations"),
    ],
)
def test_every_family_has_a_report(name, table, plot, tmp_path):
    model, data, values = getattr(families, name)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", logsum.LogsumWarning)
        data = logsum.sample(model, data, values)
        results = [call(model, data, values) for call in (logsum.simulate, logsum.correlations)]
        results.append(logsum.estimate(model, data))
    page = read_page(logsum.report(results, tmp_path / "report.html"))
    assert len(page.tables[table]) > 1 and page.plots[plot]


def test_a_huge_table_is_cut_and_says_so(tmp_path):
    tables = {"Long": pd.DataFrame({"x": np.arange(2_500)}), "Wide": pd.DataFrame(np.ones((1, 70)))}
    page = read_page(logsum.report(tables, tmp_path / "report.html"))
    assert len(page.tables["Long"]) == 2_001 and "500 more rows" in page.text
    assert len(page.tables["Wide"][0]) == 60 and "60 of 70 columns" in page.text


@pytest.mark.parametrize("kind", ["fit", "comparison", "simulation", "elasticities", "correlations", "check"])
def test_a_notebook_shows_tables_and_styles_nothing_else(kind):
    html = study()[kind]._repr_html_()
    assert "table" in Page(html).tags and "svg" not in Page(html).tags
    rules = html.partition("<style>")[2].partition("</style>")[0].strip().splitlines()
    assert all(selector.strip().startswith(".logsum ") for rule in rules for selector in rule.split("{")[0].split(","))
