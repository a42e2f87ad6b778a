"""Which plots a result has. matplotlib is loaded only to draw one."""

import importlib
import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from logsum_engine.core.errors import InputError, suggestion
from logsum_engine.core.notices import listing
from logsum_engine.loading.loader import load_spec
from logsum_engine.report.network import has_diagram

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _always(result: Any) -> bool:
    return True


def _has(*tables: str) -> Callable[[Any], bool]:
    return lambda result: all(len(result._tables.get(table, ())) > 0 for table in tables)


def _has_replicates(result: Any) -> bool:
    return "replicates" in result._tables and result._record["bootstrap"]["usable"] > 1


# kind: {name: (module, whether a result has the plot)}. The module has a function of the plot's name.
_PLOTS: dict[str, dict[str, tuple[str, Callable[[Any], bool]]]] = {
    "estimation": {
        "estimates": ("estimation", lambda result: len(result.parameters) > 0),
        "nesting": ("nesting", lambda result: has_diagram(load_spec(result._record["model"]))),
        "starts": ("estimation", _has("starts")),
        "bootstrap": ("estimation", _has_replicates),
    },
    "comparison": {"fit": ("bars", _always)},
    "cross_validation": {
        "shares": ("bars", lambda result: bool(result._record["shares"])),
        "means": ("means", lambda result: "outcome_means" in result._record),
    },
    "score": {"shares": ("bars", _has("shares")), "means": ("means", _has("outcome_means"))},
    "calibration": {"targets": ("bars", _always)},
    "simulation": {
        "changes": ("simulation", lambda result: "shares" in result._tables and bool(result._scenarios)),
        "shares": ("simulation", _has("shares")),
        "sweep": ("simulation", _has("sweeps", "shares")),
        "mean_changes": ("means", lambda result: "outcome_means" in result._tables and bool(result._scenarios)),
        "means": ("means", _has("outcome_means")),
        "mean_sweep": ("means", _has("sweeps", "outcome_means")),
        "lengths": ("lengths", _has("trip_length_shares")),
        "moves": ("heat_maps", _has("moves")),
    },
    "elasticities": {"elasticities": ("heat_maps", _has("elasticities"))},
    "correlations": {
        "correlations": ("heat_maps", _always),
        "scales": ("scales", _has("scale_densities")),
    },
}


def names(result: Any) -> list[str]:
    return [name for name, (_, has) in _PLOTS.get(result._record["kind"], {}).items() if has(result)]


def draw(result: Any, name: str | None, **options: Any) -> "Figure":
    known = names(result)
    if not known:
        raise InputError("This result has no plots. See its `tables()`.")
    name = known[0] if name is None else name
    if name not in known:
        raise InputError(f"This result has no plot '{name}'.{suggestion(str(name), known)} It has {listing(known)}.")
    from logsum_engine.report.plots.canvas import drawn

    function = getattr(importlib.import_module(f"{__name__}.{_PLOTS[result._record['kind']][name][0]}"), name)
    allowed = list(inspect.signature(function).parameters)[1:]
    for option in options.keys() - allowed:
        raise InputError(f"The plot '{name}' has no option '{option}'. It takes {listing(allowed) or 'none'}.")
    return drawn(lambda: function(result, **options))
