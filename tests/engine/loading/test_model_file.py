import json
import math

import pytest

import logsum
from logsum_engine.expressions.arithmetic import value_of
from logsum_engine.expressions.document import Place
from logsum_engine.expressions.graph import leaves
from logsum_engine.expressions.syntax import parse
from logsum_engine.loading.loader import load_spec
from support.engine import model_of

COLUMNS = ["choice", "cost_car", "cost_bus", "cost_rail", "Income", "ic.car", "ic.bus", "ic.rail", "purpose"]
MODEL = """\
alternatives: [car, bus, rail]
data:
  choice: choice
parameters: [b_*, lambda_*, alpha]
constants: car
utility:
  all: b_cost * cost_{alt}
"""


def parameters(text):
    return {each.name: each for each in model_of(text, COLUMNS).parameters}


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("1 + 2 * 3 - 4 / 8", 6.5),
        ("-2 ** 2", -4),
        ("2 ** 3 ** 2", 512),
        ("2 ** -1", 0.5),
        ("8 / 4 / 2", 1),
        ("1 - 2 - 3", -4),
        ("1e-3 + .5 + 2.", 2.501),
        ("1 < 2 <= 2", 1),
        ("3 > 2 > 2", 0),
        ("not 1 == 2 and 0 or 1", 1),
        ("not 0 and 0", 0),
        ("2 in [1, 2] and 3 not in [1, -3]", 1),
        ("min(3, 1, 2) + max(3, 4) + abs(-2) + sqrt(9)", 10),
        ("where(0, 1, 2) + boxcox(exp(2), 0) + boxcox(3, 2)", 8),
        ("9 ** 9 ** 9", math.inf),
    ],
)
def test_expressions(text, wanted):
    assert value_of(parse(text, Place("model", 1)).tree, {}) == pytest.approx(wanted)


def test_scalars_are_read_as_yaml_1_2():
    spec = load_spec("alternatives: [off, no, 06:30, 010]\nparameters: {b: 1e-3}")
    assert spec.choice_set.names == ("off", "no", "06:30", "010")
    assert spec.parameters[0].start == 0.001


def test_json_is_the_same_model():
    mapping = {"alternatives": ["car", "bus", "rail"], "data": {"choice": "choice"}, "parameters": ["b_*"]}
    mapping |= {"constants": "car", "utility": {"all": "b_cost * cost_{alt}"}}
    assert model_of(json.dumps(mapping, indent="\t"), COLUMNS).utilities == model_of(MODEL, COLUMNS).utilities


def test_selectors_and_placeholders():
    text = """
    dimensions: {mode: [car, bus], period: [am, pm, night]}
    data: {choice: choice}
    parameters: [b_*]
    utility: {"not night, car.am": "b_{mode}_{period}", bus: "b_{alt}_x * `ic.{mode}`", "am, car": b_x * income}
    """
    used = [set(leaves([each], "parameter")) for each in model_of(text, COLUMNS).utilities]
    assert used == [
        {"b_x"},
        {"b_car_pm", "b_x"},
        {"b_x"},
        {"b_bus_am", "b_bus_am_x", "b_x"},
        {"b_bus_pm", "b_bus_pm_x"},
        {"b_bus_night_x"},
    ]


def test_an_exact_name_beats_a_glob_and_a_longer_glob_a_shorter():
    declared = "{b_*: 1, b_c*: 2, b_cost: {start: 3, fixed: true}, asc_bus: {lower: -1}}"
    found = parameters(MODEL.replace("[b_*, lambda_*, alpha]", declared) + "  bus: b_comfort + b_other * income")
    assert [found[name].start for name in ("b_other", "b_comfort", "b_cost")] == [1, 2, 3]
    assert found["b_cost"].fixed
    assert (found["asc_bus"].lower, found["asc_rail"].lower) == (-1, -math.inf)


NESTS = """\
nests:
  inner: {lambda: lambda_inner, members: {bus: alpha, rail: 1}}
  outer: {lambda: lambda_outer, members: {inner: 1, bus: 1 - alpha}}
"""


def test_defaults_by_role():
    model = model_of(MODEL + NESTS, COLUMNS)
    found = {each.name: (each.lower, each.upper) for each in model.parameters}
    assert (found["lambda_inner"], found["alpha"]) == ((0.01, 1), (0, 1))
    assert "lambda_inner <= lambda_outer" in {each.text for each in model.constraints}


def test_an_upper_bound_above_1_lifts_both_limits():
    model = model_of(
        MODEL.replace("[b_*, lambda_*, alpha]", "{b_*: 0, alpha: , lambda_*: {upper: 3}}") + NESTS, COLUMNS
    )
    assert not any("lambda" in each.text for each in model.constraints)


@pytest.mark.parametrize(
    ("addition", "message"),
    [
        ("utilty: {}", r"line 8.*unknown key 'utilty'. Did you mean 'utility'"),
        ("  all: 1", r"line 8.*'all' repeats that of line 7"),
        ("  buss: b_x", r"line 8.*'buss' is neither an alternative nor a level. Did you mean 'bus'"),
        ("  bus: b_x * incom", r"line 8 \(utility.bus\).*'incom' is neither.*Did you mean 'Income'"),
        ("  bus: b_x * (income", r"line 8.*expected '\)' but found the end"),
        ("  bus: B_X * income", r"'B_X' is neither.*matches 'b_\*' under `parameters` but for its letter case"),
        ("  bus: asc_bus + b_x * income", r"line 8 \(utility.bus\).*already adds 'asc_bus'"),
        ("  not car: asc_{alt}", "already adds 'asc_bus'"),
        ("  rail: r\nrandom: {r: {distribution: normal, mean: asc_rail, sd: b_s}}", "already adds 'asc_rail'"),
        ("  bus: b_x ^ 2", r"Write \*\* for a power"),
        ("  bus: b_x * lg(income)", "unknown function 'lg'. Did you mean 'log'"),
        ("  bus: b_x * cost_{mode}", r"placeholder \{mode\} has no meaning here"),
        ("  bus: b_x * 'shop'", "text can only be compared"),
        ("  bus: __import__('os').getcwd()", "unknown function"),
        ("  bus: b_y\nvariables: {b_y: 1}", "'b_y' is a variable and a parameter"),
        ("variables: {x: y, y: 1}\nscale: x", "'y' is used before it is defined"),
        ("variables: {x: x + 1}\nscale: x", "'x' is used before it is defined"),
        ("variables: {unused: nothing}", "'nothing' is neither"),
        ("available: {bus: b_x > 0}", "must come from the data alone"),
        ("derived: {ratio: b_time / b_cost}", "does not estimate 'b_time'"),
        ("constraints: [b_cost * asc_bus <= 1]", "linear inequality"),
        ("nests: {a: {lambda: 1, members: [b]}, b: {lambda: 1, members: [a, bus]}}", "cycle: . holds . holds"),
        ("nests: {a: {lambda: 1, members: [tram]}}", "'tram' is neither"),
        ("structure: {type: pcl, lambda: lambda_{nest}}", "not valid YAML.*placeholder"),
        ("structure: {type: pcl, lambda: 1}\nnests: {}", "cannot be combined"),
        ("random: {r: {distribution: normal, sd: b_s}}", "nothing uses the random term 'r'"),
        ("random: {r: {distribution: uniform, sd: b_s}}", "'sd'"),
        ("scale: !!python/object/apply:os.getcwd []", "tag"),
        ("periods: {p: {time: purpose, starts: {am: 7h99}}}", "not a clock time"),
    ],
)
def test_refusals_name_the_place_and_the_remedy(addition, message):
    with pytest.raises(logsum.ModelError, match=message):
        model_of(MODEL + addition, COLUMNS)


def test_a_term_that_two_entries_give_is_warned_of():
    plain = MODEL.replace(", lambda_*, alpha", "")
    (notice,) = model_of(plain + "  bus: b_x * income + b_cost * cost_bus", COLUMNS).notices
    assert (notice.code, notice.parameters) == ("repeated_term", ("b_cost",))
    assert "twice for bus" in notice.message
    assert not model_of(plain + "  bus: b_cost * cost_car + income + income", COLUMNS).notices


def test_a_start_outside_the_bounds_of_its_role_is_refused():
    with pytest.raises(logsum.ModelError, match=r"'lambda_inner' starts at 2, outside the bounds \[0.01, 1\]"):
        model_of(MODEL.replace("[b_*, lambda_*, alpha]", "{b_*: 0, alpha: 0.5, lambda_*: 2}") + NESTS, COLUMNS)
