"""Runs every example at its full size, and checks its estimates against the truth and its sample against the paper."""

import re
from fnmatch import fnmatch

import pandas as pd
import pytest

import logsum
from examples.bay_area import run as bay_area
from examples.florida import run as florida
from examples.maryland import run as maryland
from examples.tokyo import run as tokyo
from examples.toronto import run as toronto

pytestmark = pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")

# Every warning that is due. The other fits are sound, and must have none.
DUE = {
    "maryland/nested_by_period": {"at_bound"},  # a rival structure: the sample does not nest the peak
    "toronto/auto_constant_scales": {"at_bound"},  # extra scales of 0
    "tokyo/cross_nested_*": {"at_bound"},  # allocations that 1,324 trips leave at 0 or 1
    "toronto/transit": {"best_found_once", "search_budget"},  # extra scales that run to 0 leave it many optima
    "tokyo/*": {"weak_denominator"},  # 1,324 trips leave the cost coefficient about two errors from 0
    "tokyo/components_*": {"at_bound"},  # deviations of 0
    "tokyo/components_mode": {"unidentified"},  # the paper has two components on a two-way split
}


@pytest.fixture(autouse=True)
def no_needless_warning(monkeypatch):
    """Of any fit that an example makes."""
    estimate = logsum.estimate

    def vetted(model, *arguments, **options):
        result, name = estimate(model, *arguments, **options), f"{model.parent.name}/{model.stem}"
        due = {code for pattern, some in DUE.items() if fnmatch(name, pattern) for code in some}
        assert not [each for each in result.warnings if each.code not in due], name
        return result

    monkeypatch.setattr(logsum, "estimate", vetted)


def codes(recovery):
    return {warning.code for warning in recovery.result.warnings}


def assert_recovered(recovery, parameters, far_from_quadratic=()):
    """Hundreds of estimates are tested, so each limit is one that chance exceeds once in 10,000 times."""
    name = recovery.result.name
    assert recovery.result.converged, name
    assert set(recovery.result.parameters.index) == set(recovery.truth), name
    assert len(recovery.truth) == parameters, name
    assert recovery.likelihood_ratio > 0, name
    assert recovery.p_value > 1e-4, name
    assert recovery.table["z"].drop(list(far_from_quadratic)).abs().max() < 3.9, name


def printed_row(output, title, label):
    """The numbers of the first row with this label under this title."""
    row = re.search(rf"^{re.escape(label)} .*", output[output.index(title) :], re.MULTILINE)
    return [float(number) for number in re.findall(r" (-?\d+\.\d+)", row[0])]


def test_bay_area_recovers_the_ogev_and_shifts_tolled_trips_to_neighbouring_periods(capsys):
    recovery = bay_area.main()
    assert_recovered(recovery, 37)
    assert not codes(recovery)
    output = capsys.readouterr().out
    *_, nested_far, _, ogev_far = printed_row(output, "Elasticities", "drive.am_off")
    *_, nested_near, _, ogev_near = printed_row(output, "Elasticities", "drive.pm_off")
    assert ogev_near > nested_near
    assert ogev_far < nested_far


def test_bay_area_trips_have_the_shares_of_the_survey():
    trips = bay_area.sample.trips(40_000)
    shares = pd.concat([trips[dimension].astype(str).value_counts(normalize=True) for dimension in ("mode", "period")])
    published = {"drive": 0.613, "shared": 0.376, "transit": 0.01}
    published |= {"am_peak": 0.037, "am_off": 0.212, "pm_off": 0.298, "pm_peak": 0.207, "evening": 0.246}
    assert shares.to_dict() == pytest.approx(published, abs=0.01)
    assert shares.to_dict() == pytest.approx(published, rel=0.2)  # which is what binds the small ones


def test_chunks_are_seeded_distinct_and_add_up():
    chunks = list(bay_area.sample.chunks(250, seed=3, chunk_size=100))
    assert [len(chunk) for chunk in chunks] == [100, 100, 50]
    assert not chunks[0]["distance"].equals(chunks[1]["distance"])
    pd.testing.assert_frame_equal(chunks[0], next(bay_area.sample.chunks(250, seed=3, chunk_size=100)))


def test_toronto_drivers_are_recovered_from_a_small_sample():
    trips, model = toronto.sample.trips("auto", 10_000), toronto.sample.FOLDER / "auto.yaml"
    assert_recovered(toronto.recover(model, trips, trips["slot"], toronto.sample.TRUTH["auto"], starts=1), 76)


@pytest.mark.study
def test_toronto_recovers_both_het_genl_models(capsys):
    recoveries = toronto.main()
    # The highest peak differs from the truth in one scale. The default start finds the peak around the truth.
    auto, scale = recoveries["auto"], "d_t0900_t0930"
    assert_recovered(auto, 76, far_from_quadratic=[scale])
    assert auto.result.loglik - auto.result.table("starts")["loglik"].iloc[0] < 3
    assert auto.result.table("start_estimates")[scale].iloc[0] == pytest.approx(auto.truth[scale], abs=0.3)
    assert_recovered(recoveries["transit"], 80, far_from_quadratic=["d_early_t0630", "d_t0630_t0700", "d_t0700_t0730"])
    changes = printed_row(capsys.readouterr().out, "Change in drivers' shares", "cost_up_50")
    assert changes[0] > 0, "dearer driving moves commuters to the earliest slot"
    assert sum(changes) == pytest.approx(0, abs=0.05)


@pytest.mark.study
def test_tokyo_recovers_all_twenty_models(capsys):
    recoveries = tokyo.main()
    sizes = [5, 10, 11, 11, 11, 11, 14, 14, 12, 11, 12, 12, 13, 13, 13, 13, 12, 13, 13, 14]
    for recovery, parameters in zip(recoveries.values(), sizes, strict=True):
        assert_recovered(recovery, parameters)
        assert recovery.result.null_loglik == pytest.approx(-1454.56, abs=0.005)
    assert [name for name, recovery in recoveries.items() if "unidentified" in codes(recovery)] == ["components_mode"]
    output = capsys.readouterr().out
    adjusted_rho_squared = {name: printed_row(output, "Every model", name)[2] for name in recoveries}
    assert max(adjusted_rho_squared, key=adjusted_rho_squared.get) == tokyo.sample.BEST_MODEL


@pytest.mark.parametrize("model", tokyo.sample.TRUTH)
def test_tokyo_coefficients_give_the_rail_share_of_the_survey(model):
    trips = tokyo.sample.trips(model)
    assert trips.filter(like="offered_").sum().tolist() == [345, 1241, 130, 880, 52]
    assert (trips["choice"] == "rail").mean() == pytest.approx(886 / 1324, abs=0.05)


def test_maryland_is_recovered_from_one_start():
    trips = maryland.sample.trips()
    chosen = trips["mode"].str.cat(trips["period"], ".")
    assert_recovered(maryland.recover(maryland.sample.MODEL, trips, chosen, maryland.sample.TRUTH, starts=1), 155)


@pytest.mark.study
def test_maryland_recovers_the_cross_nested_logit_and_ranks_the_policies(capsys):
    recovery = maryland.main()
    assert_recovered(recovery, 155)
    lines = capsys.readouterr().out.split("(table 8)")[1].splitlines()
    rows = [[float(share) for share in line.split()[1:]] for line in lines if line.split()[:1] == ["here"]]
    shares = pd.DataFrame(rows, maryland.PUBLISHED_SHARES.index, maryland.PUBLISHED_SHARES.columns)
    assert shares.loc["base"].tolist() == pytest.approx(maryland.PUBLISHED_SHARES.loc["base"].tolist(), abs=1.5)
    assert shares.loc["base"].tolist() == pytest.approx(maryland.PUBLISHED_SHARES.loc["base"].tolist(), rel=0.25)
    assert shares.loc[:"toll_5", "drive.peak"].is_monotonic_decreasing
    assert shares["drive.peak"].idxmin() == "toll_5"
    assert shares["transit.peak"].idxmax() == "transit_30_faster"


def test_florida_recovers_four_probits_and_the_direction_of_each(capsys):
    recoveries = florida.main()
    verdicts = capsys.readouterr().out.split("Which direction")[1]
    for (name, recovery), parameters in zip(recoveries.items(), [18, 20, 20, 20], strict=True):
        assert_recovered(recovery, parameters)
        assert not codes(recovery)
        assert name.endswith(re.search(rf"^{name} +(\w+)", verdicts, re.MULTILINE)[1])


def test_the_intercity_trips_get_no_warning():
    folder = bay_area.sample.MODEL.parents[1]
    assert not logsum.estimate(folder / "travelmode.yaml", folder / "data" / "travelmode.csv").warnings


def test_a_wrong_truth_is_rejected():
    trips = bay_area.sample.trips()
    chosen = trips["mode"].str.cat(trips["period"], ".")
    recovery = bay_area.recover(bay_area.sample.MODEL, trips, chosen, bay_area.sample.TRUTH | {"b_cost": -0.0025})
    assert recovery.p_value < 1e-4
