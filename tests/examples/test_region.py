"""The simulated region, from its files to the toll's report."""

import h5py
import pandas as pd
import pytest

from examples.region import run, sample


@pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")
def test_the_region_is_recovered_and_its_toll_moves_tours_out_of_the_centre(tmp_path):
    fits, forecast = run.main(2_000, folder=tmp_path)
    for name, fit in fits.items():
        estimates = fit.parameters.assign(truth=pd.Series(sample.TRUTH[name]))
        assert ((estimates["value"] - estimates["truth"]).abs() < 3.5 * estimates["robust_se"]).all()
    warned = [[each.code for each in result.warnings] for result in (*fits.values(), forecast)]
    assert warned == [[], ["fit_taken_as_known"], []]
    changes = forecast.by("zones.district", measure="trips_change").loc["toll"]
    assert changes["centre"] < 0 < changes.drop("centre").min()
    assert -3 < forecast.welfare.loc["toll", "surplus_change"] < 0
    assert "Trip lengths" in (tmp_path / "toll.html").read_text()
    with h5py.File(tmp_path / "tours.omx") as file:
        assert file["data/toll"][:].sum() == pytest.approx(2_000 * sample.EXPANSION)
