import itertools
import json

import matplotlib
import numpy as np
import pytest

import logsum
from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.report.network import network_of
from support.pages import read_page
from support.study import DATA, MODEL, study

JOINT = {
    "dimensions": {
        "mode": ["drive", "shared", "transit", "active"],
        "period": ["am_peak", "am_off", "pm_off", "pm_peak", "evening"],
    },
    "data": {"choice": {"mode": "mode", "period": "period"}},
}
OGEV = {"type": "ogev", "order": "period", "lambda": "low", "within": "mode", "within_lambda": "high"}
CROSSED = {"type": "cross_nested", "by": ["mode", "period"], "lambda": "low"}


def fitted(**keys):
    """A fit of another model, in which `low` is 0.4 and `high` 0.8."""
    record = study()["fit"].to_dict()
    model = {"parameters": ["low", "high"], "data": {"choice": "choice"}, "utility": {"all": "0"}} | keys
    values = {name: record["parameters"]["b_gc"] | {"value": value} for name, value in (("low", 0.4), ("high", 0.8))}
    del record["bootstrap"], record["bootstrap_covariance"], record["multistart"]
    record |= {"model": json.dumps(model), "parameters": values}
    return logsum.Result(UnitOutput(record | {key: np.eye(2).tolist() for key in ("covariance", "robust_covariance")}))


def texts(figure):
    return [text.get_text() for text in figure.axes[0].texts]


@pytest.mark.parametrize(("structure", "nests", "is_grid"), [(OGEV, 4 + 16, False), (CROSSED, 4 + 5, True)])
def test_no_label_of_twenty_alternatives_is_hidden_or_cut_off(structure, nests, is_grid):
    figure = fitted(**JOINT, structure=structure).plot("nesting")
    figure.draw_without_rendering()
    names = {".".join(each) for each in itertools.product(*JOINT["dimensions"].values())}
    assert names <= set(texts(figure)) and sum("λ = 0." in text for text in texts(figure)) == nests
    assert texts(figure).count(".5") == (40 if is_grid else 0)
    labels = figure.axes[0].texts
    assert all(figure.bbox.contains(*corner) for text in labels for corner in text.get_window_extent().corners())
    level = [text.get_window_extent() for text in labels if not text.get_rotation()]
    assert not any(first.overlaps(second) for first, second in itertools.combinations(level, 2))


def test_a_small_cross_nested_model_is_a_tree_with_its_allocations():
    nests = {
        "existing": {"lambda": "high", "members": {"train": "low", "car": 1}},
        "public": {"lambda": "high / 2", "members": {"train": "1 - low", "metro": 1}},
    }
    shown = texts(fitted(alternatives=["train", "metro", "car"], nests=nests).plot("nesting"))
    assert {"0.40", "0.60", "existing   λ = 0.800", "public   λ = 0.400"} <= set(shown)


@pytest.mark.parametrize(("scale", "expected"), [("high", pytest.approx(0.8 / 1.2)), ("exp(high * income)", None)])
def test_a_lambda_is_given_only_where_it_is_the_same_for_every_case(scale, expected):
    fit = fitted(alternatives=list("abc"), scale=scale, structure={"type": "genl", "sizes": [2], "extra_scale": "low"})
    assert [nest.lambda_ for nest in network_of(fit.to_dict()).nests[:-1]] == [expected] * 2


def test_a_network_too_large_to_draw_is_listed(tmp_path):
    fit = fitted(alternatives=[f"zone_{each}" for each in range(30)], structure={"type": "pcl", "lambda": "low"})
    page = read_page(fit.export(tmp_path / "pairs.html"))
    assert "Not drawn. The diagram holds up to 300 nests" in page.text and len(page.tables["Nests"]) == 1 + 435


def test_plots_draw_the_results_figures():
    fit, simulation = study()["fit"], study()["simulation"]
    bars = simulation.plot("changes", scenarios="toll").axes[0].patches
    np.testing.assert_allclose([bar.get_width() for bar in bars], 100 * simulation.changes.loc["toll"])
    bars = simulation.plot("shares").axes[0].patches
    np.testing.assert_allclose([bar.get_width() for bar in bars[:4]], np.array([58, 63, 30, 59]) / 2.1)
    bus = simulation.plot("sweep").axes[0].lines[2]
    np.testing.assert_allclose(bus.get_xydata().T, [[5, 10], 100 * simulation.changes["bus"].iloc[2:]])
    points = fit.plot(parameters="b_*").axes[0].containers[0].lines[0]
    np.testing.assert_allclose(points.get_xdata(), fit.parameters["value"].filter(like="b_"))


def test_a_sweep_over_two_variables_has_a_panel_for_each_value_of_the_second():
    sweep = {"over": {"rise": [10, 5], "factor": [1, 2]}, "change": {"gc": {"bus": "factor * gc + rise"}}}
    figure = logsum.simulate(MODEL, DATA, study()["fit"], {"sweeps": {"fare": sweep}}).plot("sweep")
    assert [axes.get_title("left") for axes in figure.axes] == ["factor = 1", "factor = 2"]
    assert list(figure.axes[1].lines[0].get_xdata()) == [5, 10]


def test_rounding_error_does_not_look_like_an_effect():
    simulation = logsum.simulate(MODEL, DATA, study()["fit"], {"scenarios": {"same": {"gc": "gc + 7"}}})
    assert simulation.changes.abs().max(axis=None) < 1e-12
    assert np.ptp(simulation.plot("changes").axes[0].get_xlim()) >= 0.02


def test_plotting_leaves_matplotlibs_settings_alone():
    with matplotlib.rc_context({"font.size": 21}):
        study()["fit"].plot("starts")
        assert matplotlib.rcParams["font.size"] == 21


@pytest.mark.parametrize(
    ("kind", "name", "options", "message"),
    [
        ("fit", "bootstrp", {}, "Did you mean 'bootstrap'"),
        ("fit", "bootstrap", {"parameters": "b_cg"}, "No parameter matches 'b_cg'"),
        ("fit", "nesting", {"colour": "red"}, "no option 'colour'"),
        ("simulation", "changes", {"scenarios": ["tol"]}, "Did you mean 'toll'"),
        ("simulation", "shares", {"dimension": "mode"}, "no dimension 'mode'"),
        ("check", None, {}, "has no plots"),
    ],
)
def test_a_plot_that_cannot_be_drawn_is_refused(kind, name, options, message):
    with pytest.raises(logsum.InputError, match=message):
        study()[kind].plot(name, **options)
