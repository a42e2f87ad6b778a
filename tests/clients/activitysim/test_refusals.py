"""Bundles that are refused, and expressions that are parsed but never run."""

import numpy as np
import pandas as pd
import pytest

import logsum
from logsum.activitysim import convert, estimate
from logsum.activitysim.expressions import evaluate
from support import bundles
from support.bundles import edit

PEOPLE = pd.DataFrame({"age": [5, 30, 70], "kind": ["child", "worker", "a&b"], "income": [0.0, np.nan, 9.0]})


def worked_out(expression):
    return evaluate(expression, lambda name: PEOPLE[name].to_numpy(), {"OLD": 65, "KINDS": ["child"]}.__getitem__)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("age > 10 & age < 65 | kind == 'a&b'", [0, 1, 1]),
        ("~(age >= OLD) * age / 5", [1, 6, 0]),
        ("10 < age <= @OLD", [0, 1, 0]),
        ("kind in ['child', 'worker'] and not age == 5", [0, 1, 0]),
        ("kind != ['child']", [0, 1, 1]),
        ("@df.kind.isin(KINDS) | (df['age'] > OLD)  # a remark", [1, 0, 1]),
        ("@np.where(df.age.between(5, 30), df.age.clip(upper=20), -1)", [5, 20, -1]),
        ("@df.income.fillna(0).apply(np.sqrt) + (df.age / 20).astype(int)", [0, 1, 6]),
    ],
)
def test_an_expression_means_what_it_does_to_pandas(expression, expected):
    assert worked_out(expression).tolist() == expected


@pytest.mark.parametrize(
    "expression",
    [
        "@open('FILE', 'w')",
        "@df.age.to_csv('FILE')",
        "@np.save('FILE', df.age)",
        "@df.age.__class__",
        "age +",
        "height",
    ],
)
def test_anything_else_is_refused_without_being_run(expression, tmp_path):
    with pytest.raises(logsum.InputError, match="Cannot work out"):
        worked_out(expression.replace("FILE", str(tmp_path / "made")))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("fleet_SPEC.csv", "2 * coef_income + 0.1", "print(1)", r"util_income of fleet_SPEC.csv holds `print\(1\)`"),
        ("fleet_SPEC.csv", "coef_rural", "coef_rurl", "needs 'coef_rurl'.*Did you mean 'coef_rural'"),
        ("fleet_SPEC.csv", "util_rural,,rural", "util_far,,far", "no column of its own for util_far.*'far'"),
        ("fleet_SPEC.csv", "util_rural,,rural", "util_one,,@skims['A']", "no column of its own for util_one"),
        ("fleet_coefficients.csv", "coef_unused", "coef_car", "two rows for coef_car"),
        ("fleet_coefficients.csv", "0.10", "", "the value of coef_car is ''"),
        ("fleet_model_settings.yaml", "MNL", "NL", "NL with NESTS"),
        ("fleet_model_settings.yaml", "MNL", "!!python/name:print", "not plain YAML"),
        ("fleet_values_combined.csv", "override_choice", "observed", "no column 'override_choice'"),
    ],
)
def test_a_faulty_bundle_is_refused_with_its_cause(file, old, new, message, tmp_path):
    bundle = bundles.simple(tmp_path / "fleet", form="csv")
    edit(bundle.path / file, old, new)
    with pytest.raises(logsum.InputError, match=message):
        estimate(bundle.path, tmp_path / "new")


def test_a_pickle_is_refused_with_its_remedy(tmp_path):
    bundle = bundles.simple(tmp_path / "fleet")
    (bundle.path / "fleet_values_combined.parquet").rename(bundle.path / "fleet_values_combined.pkl")
    with pytest.raises(logsum.InputError, match="EDB_FILETYPE: csv") as refusal:
        convert(bundle.path, tmp_path / "new")
    assert refusal.value.code == "pickle_refused"


@pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")
def test_nothing_is_written_into_a_bundle(tmp_path):
    bundle = bundles.simple(tmp_path / "fleet")
    before = {each: each.read_bytes() for each in bundle.path.iterdir()}
    (tmp_path / "link").symlink_to(bundle.path)
    (tmp_path / "new").mkdir()
    (tmp_path / "new" / bundle.file).symlink_to(bundle.path / bundle.file)
    for output, report in [("fleet", None), ("link/new", None), ("new", None), ("other", bundle.path / "a.html")]:
        with pytest.raises(logsum.InputError, match="would change the bundle"):
            estimate(bundle.path, tmp_path / output, report=report)
    assert {each: each.read_bytes() for each in bundle.path.iterdir()} == before


def test_a_folder_without_bundles_is_refused(tmp_path):
    with pytest.raises(logsum.InputError, match="no estimation data bundle"):
        estimate(tmp_path, tmp_path / "new")
