import numpy as np
import pytest

from logsum_engine.core.errors import DataError, ModelError
from logsum_engine.inference.resampling.folds import fold_views
from logsum_engine.inference.resampling.multinomial import multinomial_counts
from logsum_engine.inference.resampling.resamples import Resamples
from logsum_engine.likelihood.objective import Objective, sample_of
from support.engine import model_of, objective_of
from support.resampling import BucketSource, binary, with_data


def weights_of(objective, view):
    """By data row."""
    samples = objective.partitions.map(sample_of, view)
    rows = np.concatenate([each.ids.values for each in samples])
    return np.concatenate([each.weights for each in samples])[np.argsort(rows)]


def counts_of(model, table, replicates, strata=None):
    objective = objective_of(model, table)
    resamples = Resamples(objective, 0, strata, tuple(table.columns))
    return np.array([weights_of(objective, resamples.view(number, None)) for number in range(replicates)])


@pytest.mark.parametrize("draws", [12, 5000])
def test_counts_have_the_moments_of_a_multinomial(draws):
    cells, shares = 4000, np.array([0.0, 0.2, 0.5, 0.0, 0.3, 0.0])
    keys, sizes = np.arange(cells, dtype=np.uint64), np.full(cells, len(shares))
    counts = multinomial_counts(keys, np.full(cells, draws), sizes, np.tile(7 * shares, cells)).reshape(cells, -1)
    assert (counts.sum(axis=1) == draws).all() and not counts[:, shares == 0].any()
    np.testing.assert_allclose(counts.mean(axis=0) / draws, shares, atol=4 * (0.25 / draws / cells) ** 0.5)
    np.testing.assert_allclose(np.cov(counts.T) / draws, np.diag(shares) - np.outer(shares, shares), atol=0.02)


def test_cases_are_drawn_as_an_exact_multinomial():
    counts = counts_of(*binary(np.arange(3000) % 2), 100)
    assert (counts.sum(axis=1) == 3000).all()
    frequencies = np.bincount(counts.astype(int).ravel())[:4] / counts.size
    np.testing.assert_allclose(frequencies, np.exp(-1) / np.array([1, 1, 2, 6]), atol=0.003)
    assert counts.mean(axis=0).std() == pytest.approx(0.1, rel=0.05)


def test_clusters_are_drawn_whole_and_each_stratum_keeps_its_size():
    home = np.arange(600) // 3
    model, table = binary(np.arange(600) % 2, home=home, area=np.where(home < 30, "north", "south"))
    counts = counts_of(with_data(model, cluster="home"), table, 20, strata="area").reshape(20, -1, 3)
    assert (counts == counts[..., :1]).all() and counts.std() > 0.9
    assert (counts[:, :30, 0].sum(axis=1) == 30).all() and (counts[:, 30:, 0].sum(axis=1) == 170).all()


@pytest.mark.parametrize("scale", [1, 10_000])
def test_frequency_weights_are_drawn_as_copies(scale):
    model, table = binary([0, 1, 0, 1], n=scale * np.array([50, 30, 0, 20]))
    counts = counts_of(with_data(model, weight="n", weight_type="frequency"), table, 500)
    shares = np.array([0.5, 0.3, 0, 0.2])
    np.testing.assert_allclose(counts.sum(axis=1), 100 * scale)
    np.testing.assert_allclose(counts.var(axis=0), 100 * scale * shares * (1 - shares), rtol=0.2)


@pytest.mark.parametrize("data", [{"cluster": "home"}, {"weight": "n", "weight_type": "frequency"}])
def test_replicates_and_folds_do_not_depend_on_partitions(data):
    rows = np.arange(5000)
    model, table = binary(rows % 2, home=rows // 2, row=rows + 1, n=rows % 7 * 90, area=rows // 2 % 3)
    model = with_data(model, **data)
    bound = model_of(model, table.columns)
    whole = objective_of(model, table)
    split = Objective(bound, BucketSource(table, data.get("cluster", "row")).split(bound))
    views = [Resamples(each, 3, "area", tuple(table.columns)).view(17, None) for each in (whole, split)]
    np.testing.assert_array_equal(weights_of(whole, views[0]), weights_of(split, views[1]))
    np.testing.assert_array_equal(*(weights_of(each, fold_views(each, 3, 4, 2)[1]) for each in (whole, split)))


def test_folds_are_even_keep_clusters_whole_and_follow_the_seed():
    model, table = binary(np.arange(206) % 2, home=np.arange(206) // 2)
    objective = objective_of(with_data(model, cluster="home"), table)
    rests, folds = np.array(
        [[weights_of(objective, each) for each in fold_views(objective, 0, 5, number)] for number in range(1, 6)]
    ).swapaxes(0, 1)
    assert (folds.sum(axis=0) == 1).all() and (rests + folds == 1).all()
    assert (folds[:, ::2] == folds[:, 1::2]).all() and sorted(folds.sum(axis=1)) == [40, 40, 42, 42, 42]
    assert (weights_of(objective, fold_views(objective, 1, 5, 1)[1]) != folds[0]).any()


@pytest.mark.parametrize(
    ("strata", "error", "words"),
    [
        ("chosen", DataError, "varies within the cluster"),
        ("gap", DataError, "blank in 2 cases"),
        ("home", DataError, "Every stratum has just one"),
        ("hom", ModelError, "Did you mean 'home'"),
        ("asc_yes", ModelError, "from the data alone"),
    ],
)
def test_bad_strata_are_refused(strata, error, words):
    model, table = binary([0, 1] * 3, home=[1, 1, 2, 2, 3, 3], gap=[1, 1, 1, 1, np.nan, np.nan])
    with pytest.raises(error, match=words):
        counts_of(with_data(model, cluster="home"), table, 1, strata)
