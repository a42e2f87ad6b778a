"""Each layout is read as the simulator's model, and the written files give the fitted log-likelihood."""

import shutil
from functools import partial

import pandas as pd
import pytest
from pytest import approx

import logsum
from logsum.activitysim import convert, estimate
from support import bundles
from support.bundles import SIZE_FILE, edit, values_in

pytestmark = pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")

LAYOUTS = {
    "simple": bundles.simple,
    "simple csv": partial(bundles.simple, form="csv"),
    "template": bundles.templated,
    "template under a scaled root": partial(bundles.templated, root=0.8),
    "scheduling": bundles.scheduling,
    "scheduling csv": partial(bundles.scheduling, form="csv"),
    "scheduling wide": partial(bundles.scheduling, form="wide"),
    "location": bundles.location,
    "cdap": bundles.cdap,
}


def only(bundle, tmp_path, **options):
    (component,) = estimate(bundle.path, tmp_path / "new", **options).components.values()
    return component


def codes(component):
    return {each.code for each in component.warnings}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_has_the_simulators_likelihood_before_and_after(layout, tmp_path):
    bundle = LAYOUTS[layout](tmp_path / "anything")
    before = {each: each.read_bytes() for each in bundle.path.iterdir()}
    component = only(bundle, tmp_path)
    fit = component.result
    assert (component.status, fit.n_observations) == ("estimated", bundle.choosers)
    assert fit.to_dict()["initial_loglik"] == approx(bundle.initial_loglik, abs=1e-8)
    assert fit.loglik == approx(bundle.loglik(tmp_path / "new"), abs=1e-7)
    assert fit.loglik > bundle.initial_loglik + 3
    assert codes(component) <= {"choosers_dropped", "held"}
    assert {each: each.read_bytes() for each in bundle.path.iterdir()} == before
    assert component.shares.groupby(["segment", "by"]).sum().to_numpy() == approx(1)


@pytest.mark.parametrize("layout", ["simple", "scheduling", "location"])
def test_a_converted_model_is_the_one_that_is_estimated(layout, tmp_path):
    bundle = LAYOUTS[layout](tmp_path / "anything")
    model, data = convert(bundle.path, tmp_path / "converted")["anything"]
    assert logsum.estimate(model, data, starts=1).loglik == approx(only(bundle, tmp_path).loglik, abs=1e-6)


def test_a_converted_model_can_be_extended_with_a_choosers_own_column(tmp_path):
    model, data = convert(bundles.location(tmp_path / "work").path, tmp_path / "converted")["work"]
    edit(model, "parameters:\n", "parameters:\n  b_rich: 0\n")
    edit(model, "    + size\n", "    + size + b_rich * size * (income == 2)\n")
    assert logsum.estimate(model, data, starts=1).parameters.loc["b_rich", "se"] > 0


def test_choosers_are_dropped_and_named_with_their_causes(tmp_path):
    component = only(bundles.scheduling(tmp_path / "times"), tmp_path)
    assert component.dropped[["id", "cause"]].to_numpy().tolist() == [
        ["0", "chose something that is not among their alternatives"],
        ["1", "chose an unavailable alternative"],
    ]
    assert component.result.to_dict()["n_dropped"] == 2


def test_free_nest_coefficients_are_written_as_shares_of_their_parents(tmp_path):
    bundle = bundles.templated(tmp_path / "mode", free_nest=True)
    component = only(bundle, tmp_path, starts=1)
    assert component.loglik == approx(bundle.loglik(tmp_path / "new"), abs=1e-7)
    for name, true in (("nest_auto", 0.72), ("nest_alone", 0.5)):
        row = component.coefficients.loc[bundle.file, name]
        assert 0 < abs(row["new"] - true) < 3 * row["se"]


def test_segments_in_folders_give_one_result_and_a_file_each(tmp_path):
    segments = bundles.segmented(tmp_path / "stops")
    fit = estimate(tmp_path / "stops", tmp_path / "new").components["stops"].result
    assert fit.loglik == approx(sum(each.loglik(tmp_path / "new") for each in segments.values()))
    assert fit.to_dict()["initial_loglik"] == approx(sum(each.initial_loglik for each in segments.values()))
    assert (fit.n_observations, fit.statistics["n_parameters"]) == (594, 6)
    alone = only(segments["work"], tmp_path).result
    assert fit.parameters.loc["work.coef_car", "se"] == alone.parameters.loc["coef_car", "se"]
    assert fit.covariance.loc["work.coef_car", "work.coef_van"] == alone.covariance.loc["coef_car", "coef_van"]
    assert fit.covariance.loc["work.coef_car", "shop.coef_van"] == 0
    fit.save(tmp_path / "fit.json")
    assert "work.coef_car" in logsum.report(tmp_path / "fit.json", tmp_path / "fit.html").read_text()


def test_an_interaction_segment_reads_its_own_column_of_the_spec_above(tmp_path):
    bundle, above = bundles.scheduling(tmp_path / "source" / "tours"), tmp_path / "tours"
    expected = bundle.initial_loglik
    shutil.copytree(bundle.path, above / "WORKER")
    (above / "WORKER" / "tours_model_settings.yaml").rename(above / "tours_model_settings.yaml")
    spec = pd.read_csv(above / "WORKER" / "tours_SPEC.csv").rename(columns={"Coefficient": "WORKER"})
    (above / "WORKER" / "tours_SPEC.csv").unlink()
    spec.insert(3, "CHILD", 5)
    spec.to_csv(above / "tours_SPEC.csv", index=False)
    assert estimate(above, tmp_path / "new").components["tours"].initial_loglik == approx(expected)


@pytest.mark.parametrize(("settings", "true_means"), [("", 0), ("PARKING_ALT: 1\n", 1)])
def test_a_flag_names_the_first_column_unless_the_settings_name_the_other(settings, true_means, tmp_path):
    (folder := tmp_path / "parking").mkdir()
    (folder / "parking_model_settings.yaml").write_text(f"COEFFICIENTS: parks.csv\n{settings}")
    (folder / "parking_SPEC.csv").write_text("Label,Expression,free,pay\nutil_one,1,coef_free,\n")
    (folder / "parking_parks.csv").write_text("coefficient_name,value\ncoef_free,0\n")
    rows = "".join(f"{at},{at < 30},1\n" for at in range(40))
    (folder / "parking_values_combined.csv").write_text(f"person_id,override_choice,util_one\n{rows}")
    estimate(folder, tmp_path / "new")
    assert values_in(tmp_path / "new" / "parks.csv")["coef_free"] == approx(1.098612 * (-1) ** true_means, abs=1e-5)


def test_a_row_added_to_the_spec_is_worked_out_from_the_choosers_columns(tmp_path):
    bundle = bundles.simple(tmp_path / "fleet")
    edit(bundle.path / "fleet_SPEC.csv", ' util_income,"Income, #1 of all",income,', "util_new,,@df['income'] * 1,")
    assert only(bundle, tmp_path).initial_loglik == approx(bundle.initial_loglik)


def test_size_weights_keep_their_zeros_their_first_and_other_components_rows(tmp_path):
    bundle = bundles.location(tmp_path / "work")
    component = only(bundle, tmp_path)
    old, new = (pd.read_csv(each) for each in (bundle.path / "work_size_terms.csv", tmp_path / "new" / SIZE_FILE))
    assert (old != new).stack()[lambda changed: changed].index.tolist() == [(0, "OFFICES"), (1, "OFFICES")]
    row = component.coefficients.loc[SIZE_FILE, "size_low_OFFICES"]
    assert (row["old"], row["new"]) == approx((0.3, new.loc[0, "OFFICES"]))
    assert abs(row["new"] - 0.9) < 3 * row["se"]

    shutil.copy(tmp_path / "new" / SIZE_FILE, bundle.path / "work_size_terms.csv")
    shutil.copy(tmp_path / "new" / bundle.file, bundle.path)
    again = only(bundle, tmp_path)
    assert (again.initial_loglik, codes(again)) == (approx(component.loglik), set())


def test_sizes_that_the_land_use_does_not_give_stay_as_stored(tmp_path):
    bundle = bundles.location(tmp_path / "work")
    zones = pd.read_csv(path := bundle.path / "work_landuse.csv")
    zones.assign(zone_id=zones["zone_id"][::-1].to_numpy()).to_csv(path, index=False)
    component = only(bundle, tmp_path)
    assert (component.initial_loglik, codes(component)) == (approx(bundle.initial_loglik), {"size_terms_held"})
    assert not (tmp_path / "new" / SIZE_FILE).exists()


def test_a_correction_without_sampling_is_kept_with_a_warning_or_dropped(tmp_path):
    bundle = bundles.location(tmp_path / "school", sampled=False)
    kept, dropped = only(bundle, tmp_path), only(bundle, tmp_path, drop_idle_correction=True)
    assert (kept.initial_loglik, codes(kept)) == (approx(bundle.initial_loglik), {"correction_without_sampling"})
    assert (dropped.initial_loglik, codes(dropped)) == (approx(bundle.loglik(bundle.path, corrected=False)), set())


def test_an_interaction_that_no_name_spells_keeps_its_number(tmp_path):
    bundle = bundles.cdap(tmp_path / "day")
    expected = bundle.initial_loglik
    edit(bundle.path / bundle.file, "coef_N_xxx", "coef_all_out")
    with pytest.warns(logsum.LogsumWarning, match=r"unnamed_interaction.*N \*\*\*"):
        model, data = convert(bundle.path, tmp_path / "converted")["day"]
    starts = dict.fromkeys(["coef_m", "coef_n", "coef_H_15_17"], 0.2)
    assert logsum.score(model, data, starts).loglik == approx(expected)
