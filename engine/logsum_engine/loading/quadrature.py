"""Reads `draws` of the type `quadrature`, and refuses the models that it cannot integrate."""

from logsum_engine.expressions.document import Entry
from logsum_engine.model.spec import QUADRATURE, Draws, RandomSpec

_NODES = 64  # a panel of ten choices with a wide random term needs about so many
_MOST_NODES = 300  # whose square stays within the limit on draws
_REMEDY = "Use `type: sobol`"


def read_quadrature(entry: Entry, terms: dict[str, RandomSpec]) -> Draws:
    keys = entry.mapping()
    place = keys["type"].place
    if len(terms) > 2:
        place.refuse(f"quadrature takes one or two random terms, but there are {len(terms)}. {_REMEDY}.", "unsupported")
    for name, term in terms.items():
        if term.per_case:
            place.refuse(f"quadrature cannot integrate '{name}', which has `per: case`. {_REMEDY}.", "unsupported")
        if term.distribution == "censored_normal":
            message = f"quadrature needs smooth terms, but the censored '{name}' has a corner. {_REMEDY}."
            place.refuse(message, "unsupported")
    count = keys["count"].integer(2) if "count" in keys else _NODES
    entry.place.limit(count, _MOST_NODES, "nodes for each random term")
    return Draws(count, QUADRATURE)
