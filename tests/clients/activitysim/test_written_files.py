"""What is written, and what happens when several components are run."""

import json

import pandas as pd
import pytest
from click.testing import CliRunner
from pytest import approx

import logsum
from logsum.activitysim import estimate
from logsum.cli import command
from support import bundles
from support.bundles import SIZE_FILE, edit, values_in

pytestmark = pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")


def run(*words):
    return CliRunner().invoke(command, ["activitysim", *map(str, words)], catch_exceptions=False)


def test_only_the_estimated_cells_change(tmp_path):
    bundle = bundles.simple(tmp_path / "fleet")
    (bundle.path / bundle.file).write_bytes(old := (bundle.path / bundle.file).read_bytes().replace(b"\n", b"\r\n"))
    fit = estimate(bundle.path, tmp_path / "new").components["fleet"].result
    for name, cell in (("coef_car", b",0.10,"), ("coef_van", b",0.3,"), ("coef_income", b",0.2,")):
        old = old.replace(cell, f",{float(fit.parameters.loc[name, 'value'])!r},".encode())
    assert (tmp_path / "new" / bundle.file).read_bytes() == old


def separated(folder):
    """Nobody chooses a van."""
    bundle = bundles.simple(folder, form="csv")
    edit(folder / "fleet_values_combined.csv", ",0,2,1.0,", ",0,1,1.0,")
    return bundle


def test_a_runaway_value_reaches_the_file_only_on_request(tmp_path):
    bundle = separated(tmp_path / "fleet")
    table = estimate(bundle.path, tmp_path / "held").components["fleet"].coefficients.loc[bundle.file]
    assert set(table.index[table["status"] == "held"]) == {"coef_van", "coef_rural"}
    assert table.loc[["coef_van", "coef_rural"], "cause"].str.len().min() > 10
    assert values_in(tmp_path / "held" / bundle.file)["coef_van"] == 0.3
    assert run("estimate", bundle.path, "--output", tmp_path / "free", "--no-hold-unidentified").exit_code == 3
    assert values_in(tmp_path / "free" / bundle.file)["coef_van"] < -8


def test_a_finite_estimate_that_is_far_off_and_imprecise_is_held_too(tmp_path):
    bundle = bundles.simple(tmp_path / "fleet")
    table = pd.read_parquet(path := bundle.path / "fleet_values_combined.parquet")
    table.loc[table.index[table["override_choice"] == 1][:9], "util_rural"] = 0.01
    table.loc[table.index[table["override_choice"] == 0][:1], "util_rural"] = 0.01
    table.to_parquet(path)
    estimate(bundle.path, tmp_path / "free", hold_unidentified=False)
    assert values_in(tmp_path / "free" / bundle.file)["coef_rural"] > 100
    fit = estimate(bundle.path, tmp_path / "new").components["fleet"].result
    assert fit.held["cause"].to_dict() == {"coef_rural": "imprecise"}
    assert values_in(tmp_path / "new" / bundle.file)["coef_rural"] == 0.5


def test_a_fit_that_does_not_converge_leaves_the_values_as_they_were(tmp_path, monkeypatch):
    def without_holding(*arguments, **options):
        return logsum.estimate(*arguments, **options | {"hold_unidentified": False})

    monkeypatch.setattr("logsum.activitysim.fitting.estimate", without_holding)
    bundle = separated(tmp_path / "fleet")
    with pytest.warns(logsum.LogsumWarning, match="estimates_not_written"):
        assert estimate(bundle.path, tmp_path / "new").components["fleet"].status == "not converged"
    assert (tmp_path / "new" / bundle.file).read_text() == (bundle.path / bundle.file).read_text()


def test_components_that_share_a_coefficient_are_fitted_together(tmp_path):
    tours = bundles.templated(tmp_path / "all" / "tours")
    atwork = bundles.templated(tmp_path / "all" / "atwork", ("atwork",), seed=1)
    file = "places_coefficients.csv"
    places = [bundles.location(tmp_path / "all" / name, seed=seed, file=file) for seed, name in enumerate("ab")]
    components = estimate(tmp_path / "all", tmp_path / "new").components
    for bundle in (tours, atwork, *places):
        component = components[bundle.path.name]
        assert component.loglik == approx(bundle.loglik(tmp_path / "new"))
        assert [each.code for each in component.warnings] == ["fitted_together"]
    assert components["tours"].result.loglik == approx(components["tours"].loglik + components["atwork"].loglik)
    assert components["a"].result.n_observations == 600


@pytest.mark.parametrize("at_once", [True, False])
def test_components_that_share_a_file_each_change_their_own_rows(at_once, tmp_path):
    both = [
        bundles.location(tmp_path / "all" / name, selector=name, seed=at) for at, name in enumerate(["study", "work"])
    ]
    runs = [estimate(each, tmp_path / "new") for each in ([tmp_path / "all"] if at_once else [b.path for b in both])]
    components = runs[0].components | runs[-1].components
    for bundle in both:
        assert components[bundle.path.name].result.loglik == approx(bundle.loglik(tmp_path / "new"))
    assert [each.code for each in runs[-1].warnings] == ([] if at_once else ["earlier_values_kept"])
    assert tmp_path / "new" / SIZE_FILE in runs[-1].files


def test_an_earlier_file_does_not_override_a_value_that_the_fit_used(tmp_path):
    bundle = bundles.templated(tmp_path / "mode")
    estimate(bundle.path, tmp_path / "new")
    edit(bundle.path / bundle.file, "nest_auto,0.72", "nest_auto,0.6")
    assert estimate(bundle.path, tmp_path / "new").components["mode"].loglik == approx(bundle.loglik(tmp_path / "new"))


def test_copies_of_a_shared_file_must_agree(tmp_path):
    first, _ = (bundles.simple(tmp_path / "all" / name, seed=at) for at, name in enumerate("ab"))
    edit(first.path / first.file, "0.10", "0.15")
    components = estimate(tmp_path / "all", tmp_path / "new").components
    assert "their copies of it differ in coef_car" in str(components["b"].failure())
    assert not (tmp_path / "new" / first.file).exists()


def test_one_failure_does_not_stop_the_others(tmp_path):
    good, bad = bundles.simple(tmp_path / "all" / "fleet"), bundles.scheduling(tmp_path / "all" / "broken")
    (bad.path / "broken_choosers_combined.parquet").write_text("cut short")
    (tables := tmp_path / "all" / "purpose").mkdir()
    for name in ("model_settings.yaml", "PROBS_SPEC.csv", "values_combined.csv"):
        (tables / f"purpose_{name}").touch()
    done = run("estimate", tmp_path / "all", "--output", tmp_path / "new", "--json")
    found = json.loads(done.stdout)["components"]
    assert {name: each["status"] for name, each in found.items()} == {
        "broken": "failed",
        "fleet": "estimated",
        "purpose": "skipped",
    }
    assert (done.exit_code, found["broken"]["error"]["code"]) == (2, "bad_bundle")
    assert "broken_choosers_combined.parquet" in done.stderr
    assert found["fleet"]["result"]["loglik"] == approx(good.loglik(tmp_path / "new"))
    assert "FAILED: Cannot read" in (tmp_path / "new" / "report.html").read_text()
    done = run("convert", tmp_path / "all", "--output", tmp_path / "converted")
    assert (done.exit_code, (tmp_path / "converted" / "fleet" / "model.yaml").exists()) == (2, True)


def test_the_command_prints_an_ordinary_result_and_takes_the_flags_of_estimate(tmp_path):
    bundle = bundles.simple(tmp_path / "fleet")
    flags = ["--json", "--bootstrap", 5, "--strata", "young", "--report", tmp_path / "tables.csv"]
    done = run("estimate", bundle.path, "--output", tmp_path / "new", *flags)
    (tmp_path / "fit.json").write_text(done.stdout)
    assert (done.exit_code, json.loads(done.stdout)["initial_loglik"]) == (0, approx(bundle.initial_loglik))
    assert len(logsum.load(tmp_path / "fit.json").replicates) == 5
    assert "coef_income" in (tmp_path / "tables.csv").read_text()


def test_the_report_shows_what_must_be_signed_off_and_escapes_names(tmp_path):
    bundle = bundles.simple(tmp_path / "<b>fleet")
    component = estimate(bundle.path, tmp_path / "new").components["<b>fleet"]
    page = (tmp_path / "new" / "report.html").read_text()
    sections = dict(each.partition(">")[2].split("</h3>", 1) for each in page.split("<h3")[1:])
    assert list(sections) == ["Changes of sign", "Held, and why", "Old against new", "Shares by alternative"]
    assert "coef_van" in sections["Changes of sign"] and "coef_car" not in sections["Changes of sign"]
    assert "coef_rural" in sections["Held, and why"]
    shares = component.shares.loc["all", "alternative", "car"]
    assert shares["after"] == approx(shares["observed"], abs=1e-5) != approx(shares["before"], abs=0.01)
    assert f">{100 * shares['before']:.1f}<" in sections["Shares by alternative"]
    assert "<b>fleet" not in page
