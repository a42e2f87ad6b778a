"""Wald tests of any expressions of a fit's parameters."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from logsum_engine.core.errors import InputError, ModelError, suggestion
from logsum_engine.core.notices import Notice, listing
from logsum_engine.diagnostics.doubts import doubted_codes
from logsum_engine.expressions.document import Place
from logsum_engine.expressions.graph import COMPARISONS, LOGICAL, Node, Uses, leaf, leaves, number, subtract
from logsum_engine.expressions.syntax import parse
from logsum_engine.inference.errors import COVARIANCES, covariance_of, stored_error, value_and_gradient
from logsum_engine.inference.model_tests import chi_squared_tail
from logsum_engine.inference.ratios import WEAK, weakest_denominator
from logsum_engine.loading.loader import load_spec
from logsum_engine.model.scope import Scope
from logsum_engine.model.spec import ModelSpec

_LONE_EQUALS = re.compile(r"(`[^`]*`)|(?<![<>=!])=(?!=)")


@dataclass(frozen=True)
class WaldStatistic:
    """`value` and `se` are those of the left side less the right, where there is one restriction.

    Where no test is possible, `statistic` and `p_value` are None and `note` says why.
    """

    hypothesis: str
    covariance: str
    value: float | None
    se: float | None
    statistic: float | None
    df: int
    p_value: float | None
    note: str


@dataclass(frozen=True)
class WaldTest(WaldStatistic):
    """With those of the fit's warnings that bear on the test."""

    warnings: tuple[Notice, ...] = ()


def wald_test(record: dict[str, Any], hypotheses: Sequence[str], kind: str) -> WaldStatistic:
    """Tests them jointly. Each is `a = b`, an expression that is 0 under the null, or several joined by `and`."""
    if not hypotheses or not all(isinstance(each, str) for each in hypotheses):
        raise InputError('Give a hypothesis as text, such as "b_early = b_late".')
    if not isinstance(kind, str) or kind not in COVARIANCES:
        raise InputError(f"There is no covariance {kind!r}. Choose among {listing(COVARIANCES)}.")
    if COVARIANCES[kind] not in record:
        raise InputError("This result has no bootstrap. Run one first, or choose another covariance.")
    entries, covariance = record["parameters"], covariance_of(record, kind)
    point = np.array([each["value"] for each in entries.values()])
    restrictions = _restrictions(record, hypotheses)
    pairs = [value_and_gradient(node, tuple(entries), point) for node in restrictions]
    values, gradients = map(np.array, zip(*pairs, strict=True))
    errors = [stored_error(gradient, covariance) for gradient in gradients]
    used = (gradients != 0).any(axis=0)
    statuses = {name: each["status"] for (name, each), counts in zip(entries.items(), used, strict=True) if counts}
    held = [name for name, status in statuses.items() if status == "at_bound"]
    unknown = [
        name
        for name, variance in zip(entries, np.diag(covariance), strict=True)
        if name in statuses and np.isnan(variance)
    ]

    statistic, df, note = None, len(values), ""
    if not np.isfinite(values).all() or not np.isfinite(gradients).all():
        note = "the expression or its slope is not finite at the estimates"
    elif unknown:
        note = f"{listing(unknown)} has no {kind} error"
    elif None in errors:
        note = "it is fixed, or held by a bound or a constraint; use a likelihood-ratio test"
    else:
        scaled = gradients[:, used] / np.array(errors)[:, None]
        sizes, axes = np.linalg.eigh(scaled @ covariance[np.ix_(used, used)] @ scaled.T)
        # An eigenvalue that is rounding marks a repeated restriction, whose distance must then be 0 to four digits.
        distances, distinct = (values / np.array(errors)) @ axes, sizes > 1e-10
        if (np.abs(distances[~distinct]) > 1e-4).any():
            note = "the restrictions contradict one another, or the covariance cannot tell them apart"
        else:
            statistic, df = float((distances[distinct] ** 2 / sizes[distinct]).sum()), int(distinct.sum())
            note = f"{listing(held)} is on a bound, so the test is unreliable" if held else ""
            if any(weakest_denominator(node, tuple(entries), point, covariance)[0] < WEAK for node in restrictions):
                note = note or "a denominator may be 0, so the test is unreliable; multiply it out, as in a = 4 * b"
            note = note if record["converged"] else "the fit did not converge, so the test is unreliable"
            if not note and (codes := doubted_codes(record, kind, told=("at_bound",))):
                note = f"the fit has the warning {listing(codes)}, so the test may be unreliable"
    single = len(values) == 1 and bool(np.isfinite(values[0]))
    return WaldStatistic(
        hypothesis=" and ".join(hypotheses),
        covariance=kind,
        value=float(values[0]) if single else None,
        se=errors[0] if single else None,
        statistic=statistic,
        df=df,
        p_value=None if statistic is None else chi_squared_tail(statistic, df),
        note=note,
    )


def named_nodes(spec: ModelSpec, record: dict[str, Any]) -> dict[str, Node]:
    """What each name of a parameter or a derived value stands for."""
    known = {each.pattern: number(each.start or 0.0) for each in spec.parameters if each.fixed}
    known |= {name: leaf("parameter", name) for name in record["parameters"]}
    for name, expression in spec.derived.items():
        known.setdefault(name, Scope(spec, (), known).number(expression))
    return known


def _restrictions(record: dict[str, Any], hypotheses: Sequence[str]) -> list[Node]:
    """Expressions that are 0 under the null."""
    spec, place = load_spec(record["model"], "the result's model"), Place("the hypothesis", 1)
    known, restrictions = named_nodes(spec, record), []
    for text in hypotheses:
        expression = parse(_LONE_EQUALS.sub(lambda match: match[1] or "==", text), place)
        names = [name for name in leaves([expression.tree], "name") if name not in spec.variables]
        node = None if set(names) - set(known) else Scope(spec, (), known).number(expression)
        for name in names if node is None else leaves([node], "parameter"):
            if name not in known:
                hint = suggestion(name, known) or " Use the names in the estimation table."
                raise ModelError(f"In `{text}`, '{name}' is neither a parameter nor derived.{hint}", "unknown_name")
        assert node is not None
        for test in node.args if node.op == "and" else [node]:
            difference = subtract(*test.args) if test.op == "equal" else test
            if difference.op in (*COMPARISONS, *LOGICAL) or test.uses & (Uses.DATA | Uses.MIXING):
                raise ModelError(f"`{text}` is no equation between parameters. Write one such as a = 2 * b.")
            restrictions.append(difference)
    return restrictions
