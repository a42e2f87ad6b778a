"""Whatever the text, the outcome is a result or one of the project's own errors."""

import contextlib
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import logsum
from logsum_engine.expressions.document import Place
from logsum_engine.expressions.syntax import parse
from logsum_engine.loading.loader import load_spec

SEEDED = settings(
    derandomize=True, database=None, deadline=None, max_examples=150, suppress_health_check=list(HealthCheck)
)
RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {
        "x": RNG.normal(size=60),
        "z": RNG.integers(3, size=60),
        "gap": np.where(RNG.random(60) < 0.1, np.nan, 1.0),
        "word": RNG.choice(["a", "b"], 60),
        "y": RNG.choice(["a", "b", "c"], 60),
    }
)
BASE = {
    "alternatives": ["a", "b", "c"],
    "data": {"choice": "y"},
    "parameters": ["p", "q", "b_*"],
    "utility": {"a": "b_0"},
}
ATOMS = ["x", "z", "gap", "word", "p", "q", "b_{alt}", "0", "1", "2", "0.5", "1e300", "'a'", "`x`", "{alt}"]
OPERATORS = ["+", "-", "*", "/", "**", "<", ">=", "==", "!=", "and", "or"]
expressions = st.recursive(
    st.sampled_from(ATOMS),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from(OPERATORS), inner)
        | st.builds("{}({})".format, st.sampled_from(["exp", "log", "sqrt", "abs", "blank", "-", "not"]), inner)
        | st.builds("{}({}, {})".format, st.sampled_from(["min", "max", "boxcox"]), inner, inner)
        | st.builds("where({}, {}, {})".format, inner, inner, inner)
        | st.builds("({} in [{}, {}])".format, inner, inner, inner)
    ),
    max_leaves=6,
)
KEYS = """name data choice case alternative filter weight panel cluster alternatives dimensions variables parameters
constants utility available nests lambda members structure type by order sizes scale random distribution mean sd
loadings draws count classes probit equations correlation derived constraints periods time starts start lower fixed
all a b p""".split()  # noqa: SIM905
documents = st.recursive(
    st.none() | st.booleans() | st.integers(-1, 3) | st.sampled_from([*ATOMS, "a", "ogev", "pcl", "normal", ""]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS), inner, max_size=3),
    max_leaves=8,
)


def fit_or_refuse(model):
    with contextlib.suppress(logsum.InputError), warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", logsum.LogsumWarning)
        result = logsum.estimate(model, TABLE)
        assert result.loglik <= 1e-9
        assert result.to_text()
        assert all(each["se"] is None or each["se"] > 0 for each in result.to_dict()["parameters"].values())


@SEEDED
@given(
    st.lists(st.sampled_from([*ATOMS, *OPERATORS, *"()[],'`{}=.", "in", "not", "exp", "\n", "é", "\0"])).map(" ".join)
    | st.text()
)
def test_the_parser(text):
    with contextlib.suppress(logsum.InputError):
        assert parse(text, Place("model", 1)).tree.depth <= 100


@SEEDED
@given(
    st.lists(st.sampled_from([*KEYS, *":,[]{}&*!|>'\"#?%", "- ", ": ", "\n", "\n  ", "\t", "---\n"])).map("".join)
    | st.text()
)
def test_the_loader(text):
    with contextlib.suppress(logsum.InputError):
        assert load_spec(text).choice_set.names


@SEEDED
@given(st.dictionaries(st.sampled_from(KEYS), documents, min_size=1, max_size=2))
def test_any_section_with_any_content(changes):
    fit_or_refuse(BASE | changes)


PLACES = [
    lambda text: {"utility": {"a": "b_0", "not a": text}},
    lambda text: {"utility": {"a": "b_0", "b": f"p * {text}"}},
    lambda text: {"scale": text},
    lambda text: {"available": {"b": text}, "data": {"choice": "y", "drop_invalid": True}},
    lambda text: {"data": {"choice": "y", "filter": text}},
    lambda text: {"data": {"choice": "y", "weight": text}},
    lambda text: {"data": {"choice": text}},
    lambda text: {"nests": {"n": {"lambda": text, "members": ["a", "b"]}}},
    lambda text: {"nests": {"n": {"lambda": 0.5, "members": {"a": text, "b": 1}}}},
    lambda text: {"derived": {"d": text}, "utility": {"a": "p", "b": "q"}},
    lambda text: {"constraints": [f"{text} <= q"], "utility": {"a": "p", "b": "q"}},
    lambda text: {
        "utility": {"a": "r"},
        "random": {"r": {"distribution": "normal", "sd": text}},
        "draws": {"count": 4},
    },
    lambda text: {"utility": {"a": "b_{class}"}, "classes": {"u": text, "v": 0}},
]


@settings(SEEDED, max_examples=400)
@given(st.sampled_from(PLACES), expressions)
def test_any_expression_in_any_place(place, text):
    fit_or_refuse(BASE | place(text))


LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}]\n" for n in range(1, 60))


@pytest.mark.parametrize(
    "model",
    [
        LAUGHS,
        "name: " + "[" * 900 + "]" * 900 + "\n",
        "name: " + "x" * 3_000_000 + "\n",
        BASE | {"scale": "(" * 50_000 + "1" + ")" * 50_000},
        BASE | {"scale": "-" * 50_000 + "1"},
        BASE | {"scale": "*".join(["x"] * 50_000)},
        BASE | {"variables": {f"v{n}": f"exp(v{n - 1})" if n else "x" for n in range(2000)}, "scale": "v1999"},
        BASE | {"draws": {"count": 10**9}},
        {"dimensions": {f"d{n}": [f"a{n}", f"b{n}"] for n in range(60)}},
        {"alternatives": [f"a{n}" for n in range(2000)], "structure": {"type": "pcl", "lambda": 1}},
    ],
    ids=lambda model: str(len(str(model))),
)
def test_excess_meets_a_limit(model):
    with pytest.raises(logsum.LimitError):
        logsum.estimate(model, TABLE)


def test_variables_that_double_are_shared_rather_than_written_out():
    variables = {f"v{n}": f"(v{n - 1} + v{n - 1}) / 2" if n else "p * x" for n in range(45)}
    doubled = logsum.estimate(BASE | {"parameters": ["p"], "variables": variables, "utility": {"a": "v44"}}, TABLE)
    assert doubled.loglik == pytest.approx(
        logsum.estimate(BASE | {"parameters": ["p"], "utility": {"a": "p * x"}}, TABLE).loglik
    )


def test_a_tower_of_powers_is_refused():
    with pytest.raises(logsum.InputError, match="not finite"):
        logsum.estimate(BASE | {"utility": {"a": "p * 9**9**9"}}, TABLE)
