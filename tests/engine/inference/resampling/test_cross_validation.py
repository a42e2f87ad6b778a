import numpy as np
import pytest

import logsum
from logsum_engine.jobs.request import CrossValidate
from logsum_engine.likelihood.partition import TableSource
from support.families import codes
from support.resampling import FAMILIES, BucketSource, binary, drawn, run_job, with_data

pytestmark = pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")


def test_leaving_one_out_gives_the_closed_form():
    result = logsum.cross_validate(*binary([1] * 8 + [0] * 4), folds=12)
    assert result.loglik == pytest.approx(8 * np.log(7 / 11) + 4 * np.log(3 / 11))
    assert result.statistics["null_loglik"] == pytest.approx(12 * np.log(0.5))
    assert result.statistics["hit_rate"] == pytest.approx(8 / 12)
    assert result.statistics["chosen_probability"] == pytest.approx((8 * 7 + 4 * 3) / 11 / 12)
    np.testing.assert_allclose(result.shares, [[1 / 3, 1 / 3], [2 / 3, 2 / 3]])


@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_scores_a_little_below_its_own_fit_in_any_partitions(family):
    model, table = drawn(family)
    model = with_data(model, cluster="person", weight="copies")
    whole, split = (
        run_job(model, each, CrossValidate(3)) for each in (TableSource(table), BucketSource(table, "person"))
    )
    figures = whole.statistics
    assert whole.converged and whole.folds["cases"].tolist() == [501, 501, 498]
    assert 0 < figures["in_sample_loglik"] - whole.loglik < 4 * 2.5 * figures["n_parameters"]
    np.testing.assert_allclose(whole.shares["observed"], whole.shares["predicted"], atol=0.02)
    np.testing.assert_allclose(figures, split.statistics, rtol=1e-5)


def test_the_copies_of_a_frequency_weight_are_dealt_one_by_one():
    model, table = binary([0, 1], n=[3000, 7000])
    result = logsum.cross_validate(with_data(model, weight="n", weight_type="frequency"), table)
    assert result.converged and 0 < result.statistics["in_sample_loglik"] - result.loglik < 10


def test_a_fold_that_holds_all_the_evidence_for_a_parameter_is_warned_of(tmp_path):
    model, table = binary([0, 1] * 20, home=np.arange(40) // 2)
    model = with_data(model, cluster="home") | {"parameters": ["b"], "utility": {"yes": "b * (home == 0)"}}
    result = logsum.cross_validate(model, table, 4)
    assert sorted(result.folds["status"]) == ["converged"] * 3 + ["unidentified"] and "failed_folds" in codes(result)
    result.save(tmp_path / "folds.json")
    assert logsum.load(tmp_path / "folds.json").to_text() == result.to_text()


@pytest.mark.parametrize(("folds", "words"), [(1, "at least 2"), (101, "limit of 100"), (7, "6 cases cannot fill")])
def test_bad_numbers_of_folds_are_refused(folds, words):
    with pytest.raises(logsum.InputError, match=words):
        logsum.cross_validate(*binary([0, 1] * 3), folds)
