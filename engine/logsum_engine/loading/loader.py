"""Reads a model file into a `ModelSpec`, refusing whatever is wrong without a look at the data."""

import math
from collections.abc import Callable, Container
from dataclasses import replace
from functools import partial

from logsum_engine.core import limits
from logsum_engine.core.errors import suggestion
from logsum_engine.core.notices import listing
from logsum_engine.expressions.document import Entry, Place, parse_document
from logsum_engine.expressions.graph import leaf, make
from logsum_engine.expressions.syntax import Expression, parse_entry
from logsum_engine.loading.inputs import read_inputs, refuse_unnamed, with_tables
from logsum_engine.loading.quadrature import read_quadrature
from logsum_engine.model.choice_set import by_dimension
from logsum_engine.model.spec import (
    QUADRATURE,
    ChoiceSet,
    DataSpec,
    Declaration,
    Draws,
    ModelSpec,
    OutcomeSpec,
    RandomSpec,
)
from logsum_engine.outcomes import KINDS
from logsum_engine.readers.clock import parse_clock
from logsum_engine.readers.inputs import Inputs

_COMMON_KEYS = (
    *("name", "data", "periods", "variables", "parameters"),
    *("random", "draws", "classes", "outcomes", "derived", "constraints", "inputs"),
)
_RESPONSE_KEYS = ("choice", "ranking", "rank", "counts")
_DATA_KEYS = (
    *(*_RESPONSE_KEYS, "worst", "case", "alternative"),
    *("filter", "weight", "weight_type", "panel", "cluster", "drop_invalid"),
)
# distribution: the key of its width, and whether it takes a sign
_DISTRIBUTIONS = {
    "normal": ("sd", False),
    "lognormal": ("sd", True),
    "censored_normal": ("sd", True),
    "uniform": ("spread", False),
    "triangular": ("spread", False),
}
DRAW_TYPES = ("sobol", "halton", "mlhs", "pseudo", QUADRATURE)


def load_spec(text: str, label: str = "model", inputs: Inputs | None = None) -> ModelSpec:
    """Without its `inputs`, a model that has some can be looked at and compared, but not applied to data."""
    spec = _spec(text, label, inputs, depth=0)
    refuse_unnamed(spec, inputs or {})
    return spec


def _spec(text: str, label: str, supplied: Inputs | None, depth: int) -> ModelSpec:
    root = parse_document(text, label)
    if not isinstance(root.value, dict):
        root.place.refuse("this is not a model. A model is a mapping with keys such as `alternatives` and `utility`.")
    keys = root.mapping([*_COMMON_KEYS, *(key for kind in KINDS.values() if kind.top_level_keys for key in kind.keys)])

    def section(key: str) -> Entry:
        return keys.get(key, Entry(None, Place(label, root.place.line, key)))

    if depth > limits.FITS_IN_FITS:
        root.place.refuse("this fit is an input of itself, by its own name or through others. Rename the input.")
    inputs = read_inputs(section("inputs"), supplied, partial(_spec, supplied=supplied, depth=depth + 1))
    tables = partial(with_tables, inputs=inputs, supplied=supplied)
    top = _top_level_outcome(tables(keys), root.place)
    return ModelSpec(
        text=text,
        name=keys["name"].text() if "name" in keys else "model",
        place=root.place,
        data=_data(section("data"), top.choice_set, inputs),
        outcomes=(top, *(_outcome(name, each, tables) for name, each in section("outcomes").mapping().items())),
        variables=_variables(section("periods"), section("variables"), inputs),
        parameters=_declarations(section("parameters")),
        random=(random := _random_terms(section("random"))),
        draws=_draws(section("draws"), random),
        classes=_classes(keys["classes"]) if "classes" in keys else {},
        derived=_expressions(section("derived")),
        constraints=tuple(map(parse_entry, section("constraints").items())),
        inputs=inputs,
    )


def _expressions(entry: Entry) -> dict[str, Expression]:
    return {name: parse_entry(value) for name, value in entry.mapping().items()}


def _top_level_outcome(keys: dict[str, Entry], place: Place) -> OutcomeSpec:
    named = [(key, kind) for kind in KINDS.values() for key in kind.top_level_keys if key in keys]
    if len({kind for _, kind in named}) < 2 and (
        len(named) > 1 or not (named or ("outcomes" in keys and keys["outcomes"].mapping()))
    ):
        options = listing(f"`{key}`" for kind in KINDS.values() for key in kind.top_level_keys)
        place.refuse(f"a model needs exactly one of {options}, or else some `outcomes`.")
    marker, kind = named[-1] if named else ("outcomes", KINDS[""])
    for key, entry in keys.items():
        if key not in (*_COMMON_KEYS, *kind.keys):
            beside = (
                f"with `{marker}`. Remove one of them" if named else "without `alternatives`. Add those, or remove it"
            )
            entry.place.refuse(f"`{key}` is not supported {beside}.", "unsupported")
    return kind.read("", keys, place)


def _outcome(name: str, entry: Entry, tables: Callable[[dict[str, Entry]], dict[str, Entry]]) -> OutcomeSpec:
    if not name.isidentifier():
        entry.place.refuse(f"'{name}' cannot name an outcome. Use letters, digits and underscores.")
    kinds = {each.kind: each for each in KINDS.values() if each.required_keys}
    if "type" not in entry.mapping():
        entry.place.refuse(f"`type` is missing. Give one of {listing(kinds)}.")
    kind = kinds[entry.mapping()["type"].one_of(kinds, "type of outcome")]
    keys = entry.mapping(("type", "when", "per", *kind.required_keys, *kind.keys), required=kind.required_keys)
    per_person = "per" in keys and keys["per"].one_of(("case", "person"), "unit") == "person"
    when = parse_entry(keys["when"]) if "when" in keys else None
    return replace(kind.read(name, tables(keys), entry.place), when=when, per_person=per_person)


def _column_or_expression(entry: Entry, inputs: Container[str]) -> Expression:
    """Where only a name makes sense, it needs no backticks."""
    text = entry.text()
    is_expression = "`" in text or "(" in text or ("[" in text and text.partition(".")[0] in inputs)
    return parse_entry(entry) if is_expression else Expression(leaf("name", text), text, entry.place)


def _identifier(entry: Entry, inputs: Container[str]) -> Expression:
    """One column, or a list of those that tell items apart only together."""
    if not isinstance(entry.value, list):
        return _column_or_expression(entry, inputs)
    parts = [_column_or_expression(each, inputs) for each in entry.value]
    if len(parts) < 2:
        return parts[0] if parts else entry.place.refuse("the list is empty. Name the columns that make up the id.")
    return Expression(make("ids", *(part.tree for part in parts)), ", ".join(part.text for part in parts), entry.place)


def _data(entry: Entry, choice_set: ChoiceSet, inputs: Container[str]) -> DataSpec:
    keys = entry.mapping(_DATA_KEYS)
    if ("case" in keys) != ("alternative" in keys):
        entry.place.refuse("long data need both `case` and `alternative`, and wide data neither.")

    _check_response(keys, choice_set)

    def parts(key: str) -> list[Entry]:
        is_flag = key != "alternative" and "case" in keys
        return by_dimension(keys[key], choice_set, is_flag) if key in keys else []

    ranks = [by_dimension(each, choice_set) for each in keys["ranking"].items()] if "ranking" in keys else []
    identifiers = {key: _identifier(keys[key], inputs) for key in ("case", "panel", "cluster") if key in keys}
    weight_type = keys["weight_type"].one_of(("sampling", "frequency"), "weight type") if "weight_type" in keys else ""
    return DataSpec(
        place=entry.place,
        choice=tuple(map(parse_entry, parts("choice"))),
        ranking=tuple(tuple(map(parse_entry, each)) for each in ranks),
        rank=parse_entry(keys["rank"]) if "rank" in keys else None,
        worst=tuple(map(parse_entry, parts("worst"))),
        counts=parse_entry(keys["counts"]) if "counts" in keys else None,
        alternative=tuple(_column_or_expression(each, inputs) for each in parts("alternative")),
        case=identifiers.get("case"),
        panel=identifiers.get("panel"),
        cluster=identifiers.get("cluster"),
        filter=parse_entry(keys["filter"]) if "filter" in keys else None,
        weight=parse_entry(keys["weight"]) if "weight" in keys else None,
        frequency_weights=weight_type == "frequency",
        drop_invalid="drop_invalid" in keys and keys["drop_invalid"].flag(),
    )


def _check_response(keys: dict[str, Entry], choice_set: ChoiceSet) -> None:
    given, count = [key for key in _RESPONSE_KEYS if key in keys], len(choice_set.alternatives)
    for key in ("ranking", "rank", "counts", "worst"):
        if key in keys and (choice_set.flags or not count):
            keys[key].place.refuse(f"`{key}` belongs to a top-level choice. Add `alternatives`, or remove it.")
    if len(given) > 1:
        keys[given[1]].place.refuse(f"`{given[1]}` takes the place of `{given[0]}`. Keep one of them.")
    if "worst" in keys and given != ["choice"]:
        keys["worst"].place.refuse("`worst` goes beside `choice`, which names the best. Add that, or remove `worst`.")
    if "rank" in keys and "case" not in keys:
        keys["rank"].place.refuse("`rank` is for long data. In wide data, list a column for each rank in `ranking`.")
    if "ranking" in keys and "case" in keys:
        keys["ranking"].place.refuse("`ranking` is for wide data. In long data, name the row's rank in `rank`.")
    if "ranking" in keys and not 1 <= len(keys["ranking"].items()) <= count:
        keys["ranking"].place.refuse(f"list between 1 and {count} ranks, the best first.")


def _variables(periods: Entry, variables: Entry, inputs: Container[str]) -> dict[str, Expression]:
    named = {name: _period(entry, inputs) for name, entry in periods.mapping().items()}
    for name, expression in _expressions(variables).items():
        if name in named:
            expression.place.refuse(f"'{name}' is already defined under `periods`. Rename one of them.")
        named[name] = expression
    return named


def _period(entry: Entry, inputs: Container[str]) -> Expression:
    keys = entry.mapping(("time", "starts"), required=("time", "starts"))
    starts: dict[float, str] = {}
    for name, start in keys["starts"].mapping().items():
        try:
            hour = parse_clock(start.text()) % 24
        except ValueError:
            hour = math.nan
        if math.isnan(hour):
            start.place.refuse(f"'{start.value}' is not a clock time. Write one such as 07:30 or 7:30 AM.")
        if hour in starts:
            start.place.refuse(f"'{name}' starts at the same time as '{starts[hour]}'. Give each period its own start.")
        starts[hour] = name
    if not starts:
        keys["starts"].place.refuse("list each period with its start, such as `am_peak: 07:00`.")
    time = _column_or_expression(keys["time"], inputs)
    period = make("period", make("hours", time.tree), value=tuple(sorted(starts.items())))
    return Expression(period, time.text, entry.place)


def _declarations(entry: Entry) -> tuple[Declaration, ...]:
    if isinstance(entry.value, dict):
        declarations = [_declaration(pattern, settings) for pattern, settings in entry.value.items()]
    else:
        declarations = [Declaration(item.text(), item.place) for item in entry.items()]
    entry.place.limit(len(declarations), 2 * limits.PARAMETERS, "declarations")
    return tuple(declarations)


def _declaration(pattern: str, entry: Entry) -> Declaration:
    if isinstance(entry.value, str):
        return Declaration(pattern, entry.place, start=entry.number())
    keys = entry.mapping(("start", "lower", "upper", "fixed"))
    start, lower, upper = (
        keys[key].number(infinite=key != "start") if key in keys and keys[key].value is not None else None
        for key in ("start", "lower", "upper")
    )
    return Declaration(pattern, entry.place, start, lower, upper, "fixed" in keys and keys["fixed"].flag())


def _random_terms(entry: Entry) -> dict[str, RandomSpec]:
    entry.place.limit(len(entry.mapping()), limits.RANDOM_TERMS, "random terms")
    terms: dict[str, RandomSpec] = {}
    for name, term in entry.mapping().items():
        term.mapping(("distribution", "mean", "sd", "spread", "sign", "loadings", "per"), required=("distribution",))
        distribution = term.mapping()["distribution"].one_of(_DISTRIBUTIONS, "distribution")
        width, signed = _DISTRIBUTIONS[distribution]
        keys = term.mapping(("distribution", "mean", width, "loadings", "per", *["sign"] * signed), required=(width,))
        sign = keys["sign"].number() if "sign" in keys else 1.0
        if abs(sign) != 1:
            keys["sign"].place.refuse("the sign must be 1 or -1.")
        loadings = _expressions(keys["loadings"]) if "loadings" in keys else {}
        for earlier, loading in loadings.items():
            if earlier not in terms:
                hint = suggestion(earlier, terms) or " Define it above this one."
                loading.place.refuse(f"'{earlier}' is not an earlier random term.{hint}")
        mean = parse_entry(keys["mean"]) if "mean" in keys else None
        per_case = "per" in keys and keys["per"].one_of(("person", "case"), "unit") == "case"
        terms[name] = RandomSpec(distribution, mean, parse_entry(keys[width]), sign, loadings, per_case)
    return terms


def _draws(entry: Entry, random: dict[str, RandomSpec]) -> Draws:
    keys, default = entry.mapping(("count", "type", "seed", "case_count")), Draws()
    count = keys["count"].integer(1) if "count" in keys else default.count
    entry.place.limit(count, limits.DRAWS, "draws")
    kind = keys["type"].one_of(DRAW_TYPES, "type of draws") if "type" in keys else default.type
    if kind == QUADRATURE:
        return read_quadrature(entry, random)
    case_count = keys["case_count"].integer(1) if "case_count" in keys else default.case_count
    entry.place.limit(case_count, limits.DRAWS, "draws")
    return Draws(count, kind, keys["seed"].integer(0) if "seed" in keys else default.seed, case_count=case_count)


def _classes(entry: Entry) -> dict[str, Expression]:
    classes = _expressions(entry)
    entry.place.limit(len(classes), limits.CLASSES, "classes")
    if len(classes) < 2:
        entry.place.refuse("a latent class model needs at least two classes. Add one, or remove `classes`.")
    return classes
