"""What a simulation shows of the other outcomes: observed means, plots and the limits of consumer surplus."""

import numpy as np
import pytest

import logsum
from examples.outcomes.sample import FOLDER, trips, truth
from support.commuters import quietly

SCENARIOS = {
    "scenarios": {"fare": {"cost_bus": "2 * cost_bus"}, "sprawl": {"distance": "2 * distance"}},
    "sweeps": {"growth": {"over": {"k": [1, 2]}, "change": {"distance": "k * distance"}}},
}


def simulated(name, data, scenarios=None, **options):
    return quietly(logsum.simulate, FOLDER / f"{name}.yaml", data, truth(name), scenarios, **options)


@pytest.mark.parametrize("name", ["departure", "hybrid", "revealed_and_stated", "selection", "time_use", "counts"])
def test_the_base_has_the_observed_figures_of_a_score(name):
    data = trips(name, 200)
    scored = logsum.score(FOLDER / f"{name}.yaml", data, truth(name), segments="female").tables()
    tables = simulated(name, data, segments="female").tables()
    for table in tables.keys() & {"shares", "segment_shares", "outcome_means", "segment_outcome_means"}:
        assert tables[table].observed.notna().any()
        np.testing.assert_allclose(tables[table].observed, scored[table].observed)


def test_an_outcome_that_is_absent_or_invalid_has_no_observed_mean():
    data = trips("hybrid", 80).drop(columns="q_tolls")
    observed = simulated("hybrid", data.assign(q_driving=9)).means(measure="observed").iloc[0].dropna()
    assert observed.to_dict() == pytest.approx(
        {f"climate.{each}": (data.q_climate == each).mean() for each in (1, 2, 3)}
    )


def test_the_plots_hold_the_means_and_surplus_names_what_it_leaves_out():
    data = trips("departure", 80)
    result = simulated("departure", data, SCENARIOS, money="-b_cost")
    (warning,) = [each for each in result.warnings if each.code == "partial_surplus"]
    assert "the effect of 'sprawl' and 'growth' on the outcome 'departure'" in warning.message
    change = truth("departure")["h_distance"] * data.distance.mean()
    assert result.plot("means").axes[0].patches[0].get_width() == pytest.approx(data.hour.mean())
    assert result.plot("mean_changes", scenarios="sprawl").axes[0].patches[0].get_width() == pytest.approx(change)
    assert result.plot("mean_sweep").axes[0].lines[0].get_ydata() == pytest.approx([0, change])
    assert "(observed)" in result.to_text().partition("Means of the outcomes")[2]
