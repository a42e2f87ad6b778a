"""Values are read as they were typed, and ids with all their digits. The data are simulated."""

import numpy as np
import pandas as pd
import pytest

import logsum
from logsum_engine.data.rows import Rows
from logsum_engine.expressions.document import Place
from logsum_engine.expressions.syntax import parse
from logsum_engine.model.scope import Scope
from logsum_engine.readers.options import ReadOptions
from logsum_engine.readers.plain_types import widened
from logsum_engine.readers.reading import read_table
from logsum_workers.cluster.grouping import keys_at, row_keys
from support.engine import model_of

BINARY = {"alternatives": ["a", "b"], "data": {"choice": 1}}
FARES = [0.7, 1.1, 1.6, -9.9]


def node_of(text, table):
    return Scope(model_of(BINARY, []).spec, list(table)).resolve(parse(text, Place("test", 1)))


def values(text, table):
    return Rows(table).numbers(node_of(text, table)).tolist()


def ids(text, table):
    return list(map(str, Rows(table).identifiers(node_of(text, table)).values))


@pytest.mark.parametrize("kind", [np.float16, np.float32])
def test_a_narrow_float_is_the_decimal_that_numpy_prints(kind):
    rng = np.random.default_rng(0)
    typed = np.concatenate([np.arange(-9999, 9999) / 100, rng.normal(size=5000) * 10.0 ** rng.integers(-3, 3, 5000)])
    narrow = np.append(typed[abs(typed) > np.finfo(kind).tiny], [np.nan, np.inf]).astype(kind)
    np.testing.assert_allclose(widened(narrow), narrow.astype(str).astype(float), rtol=np.finfo(kind).eps / 2)
    np.testing.assert_array_equal(widened(narrow).astype(kind), narrow)
    np.testing.assert_array_equal(widened((np.arange(999) / 100).astype(kind)), np.arange(999) / 100)


@pytest.fixture(params=["float32", "float16", "Float32", "category", "objects", "widened", "parquet", "parts", "dta"])
def fares(request, tmp_path):
    single = pd.DataFrame({"fare": np.float32(FARES)})
    match request.param:
        case "objects":
            return pd.DataFrame({"fare": pd.Series(list(single["fare"].to_numpy()), dtype=object)})
        case "widened":
            return single.astype(float)
        case "parquet":
            single.to_parquet(tmp_path / "0.parquet")
        case "parts":
            single[:2].to_parquet(tmp_path / "0.parquet")
            pd.DataFrame({"fare": FARES[2:]}).to_parquet(tmp_path / "1.parquet")
        case "dta":
            single.to_stata(tmp_path / "fares.dta", write_index=False)
            return tmp_path / "fares.dta"
        case dtype:
            return single.astype(dtype)
    return tmp_path


def test_single_precision_meets_typed_decimals_in_tests_and_missing_codes(fares):
    table = read_table(fares, ReadOptions(missing="-9.9"))
    np.testing.assert_array_equal(values("fare > 1.1", table), [0, 0, 1, np.nan])
    assert values("fare in [0.7, 1.6]", table)[:3] == [1, 0, 1]


def test_single_precision_is_exact_in_arithmetic_and_beside_doubles():
    table = pd.DataFrame({"single": np.float32(FARES), "double": FARES})
    assert values("single == double and 2 * single <= 2.2", table) == [1, 1, 0, 1]


def test_a_single_precision_time_falls_in_the_period_that_starts_then():
    table = pd.DataFrame({"left": np.float32(np.arange(1440) / 60)})
    np.testing.assert_array_equal(values("hours(left)", table), np.arange(1440) / 60)


@pytest.mark.parametrize("dtype", [int, str])
def test_a_computed_id_keeps_every_digit(dtype):
    table = pd.DataFrame({"home": [201700000000007, 201700000000007, 5], "person": [1, 2, 1]}).astype(dtype)
    assert ids("home * 100 + person", table) == ["20170000000000701", "20170000000000702", "501"]
    assert ids("home + person / 1000", table) == ["201700000000007.001", "201700000000007.002", "5.001"]
    assert ids("floor((home * 1000 + 999) / 1000)", table) == ["201700000000007", "201700000000007", "5"]


def test_a_computed_id_from_a_column_that_lost_digits_is_refused():
    with pytest.raises(logsum.DataError, match="without all its digits"):
        ids("home * 10 + 1", pd.DataFrame({"home": np.float32([20170001, 3])}))


def test_long_ids_are_compared_by_all_their_digits():
    table = pd.DataFrame({"one": 2**60 + np.arange(3), "other": 2**60 + 2})
    assert values(f"one == {2**60 + 1}", table) == [0, 1, 0]
    assert values(f"one != {2**60}", table) == [0, 1, 1]
    assert values("one == other", table) == [0, 0, 1]


@pytest.fixture(scope="module")
def tasks():
    """Long data, in which people are numbered within homes and tasks within people."""
    rng = np.random.default_rng(0)
    levels = [[f"h/{each}" for each in range(40)], [1, 2], [1, 2, 3], ["a", "b"]]
    table = pd.MultiIndex.from_product(levels, names=["home", "person", "task", "alt"]).to_frame(index=False)
    table["x"] = rng.normal(size=len(table))
    utility = (table["x"] + rng.gumbel(size=len(table))).to_numpy().reshape(-1, 2)
    table["chosen"] = (utility == utility.max(axis=1, keepdims=True)).ravel()
    return table.assign(one_case=table.index // 2, one_person=table.index // 6).sample(frac=1, random_state=0)


def long_model(**named):
    data = {"choice": "chosen", "alternative": "alt", **named}
    return {"alternatives": ["a", "b"], "data": data, "parameters": ["b_x"], "utility": {"all": "b_x * x"}}


@pytest.mark.parametrize("key", ["panel", "cluster"])
def test_an_id_of_several_columns_gives_the_fit_of_a_single_id(tasks, key):
    several = logsum.estimate(long_model(case=["home", "person", "task"], **{key: ["home", "person"]}), tasks)
    single = logsum.estimate(long_model(case="one_case", **{key: "one_person"}), tasks)
    assert (several.n_observations, several.statistics["n_clusters"]) == (240, 80)
    pd.testing.assert_frame_equal(several.parameters, single.parameters)


def test_an_id_of_several_columns_is_blank_with_any_part_and_never_merges():
    table = pd.DataFrame({"a": ["1/2", "1", "1", None], "b": ["3", "2/3", "2/3", "3"]})
    found = Rows(table).identifiers(model_of(long_model(case=["a", "b"]), [*table, "chosen", "alt", "x"]).layout.case)
    assert found.codes.tolist() == [0, 1, 1, -1]
    assert [part.labels.tolist() for part in found.parts(2)] == [["1/2", "1"], ["3", "2/3"]]


def test_regrouping_gives_an_id_of_several_columns_one_key_in_any_portion(tasks):
    table, model = read_table(tasks), model_of(long_model(case=["home", "person", "task"]), tasks.columns)
    portions = table[:100], table[100:].astype({"person": float, "task": str})
    keys = np.concatenate([keys_at(model, 0, each, row_keys(each.index.to_numpy())) for each in portions])
    assert len(set(keys)) == len(set(zip(keys, table["one_case"], strict=True))) == 240


def test_text_matches_however_it_was_typed():
    typed = ["light\xa0rail", "Light  Rail", "light rail.", "\uff4cight rail", "lightrail", "light"]
    assert values('mode == "light rail"', pd.DataFrame({"mode": typed})) == [1, 1, 1, 1, 0, 0]
