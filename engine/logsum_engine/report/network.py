"""A fit's nests with their lambdas and allocations, worked out from its record alone."""

import fnmatch
from dataclasses import dataclass
from typing import Any

import pandas as pd

from logsum_engine.core.errors import ModelError
from logsum_engine.expressions.arithmetic import value_of
from logsum_engine.expressions.graph import Uses, leaves
from logsum_engine.expressions.syntax import Expression
from logsum_engine.loading.loader import load_spec
from logsum_engine.model.scope import Scope
from logsum_engine.model.spec import ModelSpec, NestSpec, Placeholders
from logsum_engine.simulation.columns import PLACEHOLDER, filled


@dataclass(frozen=True)
class FittedNest:
    """None stands for a figure that differs between cases. A member is an alternative's index or a nest's name."""

    name: str
    lambda_: float | None
    members: dict[int | str, float | None]  # with their allocations


@dataclass(frozen=True)
class Network:
    alternatives: tuple[str, ...]
    nests: tuple[FittedNest, ...]  # members before their nests, the root last

    def name_of(self, member: int | str) -> str:
        return member if isinstance(member, str) else self.alternatives[member]

    def table(self) -> pd.DataFrame:
        def listed(nest: FittedNest) -> str:
            return ", ".join(
                self.name_of(member) + ("" if share == 1 else " (varies)" if share is None else f" ({share:.3g})")
                for member, share in nest.members.items()
            )

        rows = [(nest.name, nest.lambda_, listed(nest)) for nest in self.nests[:-1]]
        return pd.DataFrame(rows, columns=["nest", "lambda", "members"]).astype({"lambda": float})


def has_diagram(spec: ModelSpec) -> bool:
    """A record does not hold the table of zones, and so not which of them a nest has."""
    return len(spec.top.nests) > 1 and spec.choice_set.zones is None


def lambdas_of_zones(record: dict[str, Any]) -> pd.DataFrame | None:
    """For a nested choice among zones: each lambda as it is written, with its value unless data enter it."""
    spec = load_spec(record["model"])
    if spec.choice_set.zones is None or len(spec.top.nests) < 2:
        return None
    estimates, found = _Estimates(spec, record), dict[str, float | None]()
    for nest in spec.top.nests[:-1]:
        if (written := nest.extra_scale or nest.lambda_) is not None:
            name = filled(written.text, nest.placeholders)
            # The zones and their districts are stand-ins here, so a lambda for each is found among the estimates.
            if (value := estimates.lambda_of(nest)) is None and name != written.text:
                pattern = PLACEHOLDER.sub("*", written.text)
                found |= {each: estimates.values[each] for each in fnmatch.filter(estimates.values, pattern)}
            else:
                found[name] = value
    table = pd.Series(found, dtype=float).rename_axis("written as").to_frame("lambda")
    return table if len(table) else None


def network_of(record: dict[str, Any]) -> Network | None:
    """None for a model without nests, or of zones."""
    spec = load_spec(record["model"])
    if not has_diagram(spec):
        return None
    estimates = _Estimates(spec, record)
    nests = (
        FittedNest(
            nest.name,
            estimates.lambda_of(nest),
            {member.target: estimates.value(member.allocation, nest.placeholders) for member in nest.members},
        )
        for nest in spec.top.nests
    )
    return Network(spec.choice_set.names, tuple(nests))


class _Estimates:
    def __init__(self, spec: ModelSpec, record: dict[str, Any]) -> None:
        self._spec, self._scope = spec, Scope(spec, ())
        self.values = {name: each["value"] for name, each in record["parameters"].items()}

    def value(self, expression: Expression | float | None, placeholders: Placeholders = ()) -> float | None:
        if not isinstance(expression, Expression):
            return 1.0 if expression is None else expression
        try:
            node = self._scope.number(expression, placeholders)
        except ModelError:  # the model was fitted, so the name that is unknown here is a column
            return None
        if node.uses & ~Uses.PARAMETERS or not self.values.keys() >= set(leaves([node], "parameter")):
            return None
        return float(value_of(node, self.values))

    def lambda_of(self, nest: NestSpec) -> float | None:
        if nest.extra_scale is None:
            return self.value(nest.lambda_, nest.placeholders)
        scale, extra = self.value(self._spec.top.scale), self.value(nest.extra_scale, nest.placeholders)
        return None if scale is None or extra is None or scale + extra == 0 else scale / (scale + extra)
