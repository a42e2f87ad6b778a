"""What every policy result says about its model, sample and parameter values."""

from collections.abc import Iterable
from typing import Any

from logsum_engine import __version__
from logsum_engine.core.notices import Notice
from logsum_engine.core.unit_output import FORMAT
from logsum_engine.data.summary import Summary
from logsum_engine.model.choice_set import dimensions_of
from logsum_engine.model.model import Model


def policy_record(
    kind: str, model: Model, sample: dict[str, Any], notices: Iterable[Notice], **figures: Any
) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "kind": kind,
        "name": model.spec.name,
        **figures,
        **sample,
        "alternatives": list(model.alternatives),
        "dimensions": {name: list(levels) for name, levels in dimensions_of(model.spec.choice_set).items()},
        "warnings": [each.to_record() for each in dict.fromkeys(notices)],
        "model": model.spec.text,
        "version": __version__,
    }


def sample_record(summary: Summary) -> dict[str, Any]:
    return {"n_observations": summary.cases, "sum_weights": summary.sum_weights}
