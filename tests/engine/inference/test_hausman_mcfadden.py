import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax

import logsum
from support.families import CLASSES, LOGIT, MODES, NESTED, as_long, codes, long_form, trips
from support.service_models import TRIPS

pytestmark = pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")

PLAIN = LOGIT.model | {"data": {"choice": "mode"}, "parameters": ["b_*"]}


def by_hand(table, modes):
    """A logit among some modes: its time and cost coefficients, their covariance, and each case's influence on them."""
    table = table[table["mode"].isin(modes)]
    columns = [[table[f"{each}_{mode}"].fillna(0) for each in ("time", "cost")] for mode in modes]
    constants = np.broadcast_to(np.eye(len(modes))[:, 1:], (len(table), len(modes), len(modes) - 1))
    x = np.concatenate([np.transpose(columns, (2, 0, 1)), constants], axis=2)
    chosen = table[["mode"]].to_numpy() == np.array(modes)
    closed = np.where((np.array(modes) == "bike") & (table[["has_bike"]].to_numpy() == 0), -np.inf, 0)
    values = np.zeros(x.shape[2])
    for _ in range(10):
        p = softmax(x @ values + closed, axis=1)
        centred = x - np.einsum("nj,njk->nk", p, x)[:, None]
        covariance = np.linalg.inv(np.einsum("nj,njk,njl->kl", p, centred, centred))
        values += covariance @ centred[chosen].sum(axis=0)
    return values, covariance, pd.DataFrame(centred[chosen] @ covariance, table.index)


@pytest.mark.parametrize(("without", "order"), [("bike", MODES), ("car", ["bus", "train", "bike", "car"])])
def test_both_statistics_are_those_of_two_logits_written_by_hand(without, order):
    """The second leaves out the base alternative, so that only differences of constants remain."""
    table = logsum.sample(PLAIN, trips(900), LOGIT.values)
    (full, covariance, influence), (part, wider, own) = by_hand(table, order), by_hand(table, order[:-1])
    difference, influence = part - full[:4], own.sub(influence.iloc[:, :4], fill_value=0).to_numpy()
    test = logsum.hausman_mcfadden(logsum.estimate(PLAIN, table), table, without).tests.loc[without]
    assert (test["df"], test["cases"]) == (4, len(own))
    assert test["statistic"] == pytest.approx(
        difference @ np.linalg.solve(wider - covariance[:4, :4], difference), rel=1e-2
    )
    assert test["robust_statistic"] == pytest.approx(
        difference @ np.linalg.solve(influence.T @ influence, difference), rel=1e-3
    )


def test_long_data_frequency_weights_and_clusters_agree_with_plain_rows():
    table = logsum.sample(PLAIN, trips(300), LOGIT.values).assign(copies=3)
    copied = table.loc[table.index.repeat(3)]

    def tests(rows, model=PLAIN, **keys):
        return logsum.hausman_mcfadden(logsum.estimate(model | {"data": model["data"] | keys}, rows), rows).tests

    plain, figures = tests(table), ["df", "statistic", "robust_statistic"]
    long = as_long(LOGIT._replace(model=PLAIN)).model
    np.testing.assert_allclose(tests(long_form(table), long)[figures], plain[figures], rtol=1e-3)
    np.testing.assert_allclose(
        tests(table, weight="copies", weight_type="frequency")[figures], tests(copied)[figures], rtol=1e-2
    )
    clustered = tests(copied, cluster="trip")
    np.testing.assert_allclose(clustered["robust_statistic"], plain["robust_statistic"], rtol=1e-3)
    assert clustered["p_value"].isna().all()


def test_a_nest_is_detected_and_a_logit_is_not_accused():
    for family, nested in ((NESTED.changed({"lambda_t": 0.25}), True), (LOGIT, False)):
        table = logsum.sample(family.model, trips(3000), family.values)
        result = logsum.hausman_mcfadden(logsum.estimate(PLAIN, table), table, "car, bike")
        p_value = result.tests.loc["car, bike", "robust_p_value"]
        assert (p_value < 1e-6 if nested else p_value > 0.05) and not result.warnings


def test_the_result_saves_prints_and_reports(tmp_path):
    model = {
        "data": {"case": "individual", "alternative": "mode", "choice": "choice"},
        "alternatives": {"air": 1, "train": 2, "bus": 3, "car": 4},
        "parameters": ["b_*"],
        "constants": "car",
        "utility": {"all": "b_gc * gc + b_ttme * ttme", "air": "b_hinc_air * hinc"},
    }
    result = logsum.hausman_mcfadden(logsum.estimate(model, TRIPS), TRIPS)
    assert result.estimates["without air"].isna().tolist() == ["air" in name for name in result.estimates.index]
    assert result.tests.loc["air", "p_value"] < 0.001
    result.save(tmp_path / "iia.json")
    assert logsum.load(tmp_path / "iia.json").to_text() == result.to_text()
    assert "without air" in result.export(tmp_path / "iia.html").read_text()


def test_constants_alone_leave_nothing_to_test():
    model = {"alternatives": MODES[:3], "data": {"choice": "mode"}, "constants": "car"}
    result = logsum.hausman_mcfadden(logsum.estimate(model, trips()), trips())
    assert result.tests["robust_p_value"].isna().all() and codes(result) == ["iia_untested"]


def test_bad_requests_are_refused():
    table = logsum.sample(*LOGIT)
    fit = logsum.estimate(PLAIN, table)
    for without, reason in (("trian", "Did you mean 'train'"), ("not car", "fewer than two")):
        with pytest.raises(logsum.InputError, match=reason):
            logsum.hausman_mcfadden(fit, table, without)
    with pytest.raises(logsum.DataError, match="not the data"):
        logsum.hausman_mcfadden(fit, table.iloc[1:])
    with pytest.raises(logsum.ModelError, match="of a multinomial logit"):
        logsum.hausman_mcfadden(logsum.estimate(CLASSES.model, table, starts=1).to_dict() | {"converged": True}, table)
