"""Says where a job departs from the fit that gave its values: in its model, categories or alternatives."""

import re
from itertools import compress
from typing import Any

from logsum_engine.core.errors import ModelError
from logsum_engine.core.notices import Notice, listing
from logsum_engine.data.coverage import Coverage, category_columns
from logsum_engine.jobs.request import Origin
from logsum_engine.loading.differences import differences
from logsum_engine.model.model import Model
from logsum_engine.model.pi import meaning_of_pi

_NAMES_PI = re.compile(r"^[^#\n]*\bpi\b", re.MULTILINE)  # outside comments


def edit_notices(model: Model, origin: Origin) -> list[Notice]:
    if not origin.model or not (edits := differences(model, origin.model)):
        return []
    message = (
        f"The values were estimated with another model: this one differs in {listing(edits)}. They are used as they "
        "are, so the figures may be those of neither model. Estimate again, or give the values as plain numbers if "
        "the edit is meant."
    )
    return [Notice("model_changed", message)]


def pi_notices(model: Model, origin: Origin) -> list[Notice]:
    """The same model file reads `pi` as a column in data that have one, and as the constant in others."""
    now = meaning_of_pi(model)
    if (origin.pi, now) == ("column", "constant"):
        raise ModelError(
            "The fit read 'pi' as a column, and these data have none, so it would stand for 3.14159. Add the column.",
            "unknown_name",
        )
    if (origin.pi, now) == ("constant", "column"):
        message = "The fit read 'pi' as the constant, but here it is a column of the data. Rename or drop the column."
    elif not origin.pi and now == "constant" and _NAMES_PI.search(origin.model) and "pi" not in model.spec.variables:
        message = (
            "These data have no column 'pi', so it stands for 3.14159, but the fit does not say that it read it so. "
            "If it read a column, add that. Otherwise estimate again."
        )
    else:
        return []
    return [Notice("model_changed", message)]


def unseen_notices(
    model: Model, origin: Origin, coverage: Coverage, base: Coverage | None = None, subject: str = "These data"
) -> list[Notice]:
    """What the cases have and the fit's did not. With a `base`, only what that does not have already."""
    notices, named = [], category_columns(model) if origin.categories else {}
    seen = {each.column.casefold(): each.labels for each in origin.categories}
    for column, values in named.items():
        if column.casefold() not in seen:
            continue
        known = {*seen[column.casefold()], *values}
        known.update(form for forms in (base.categories[column].values() if base else ()) for form in forms)
        if new := [label for label, forms in coverage.categories[column].items() if known.isdisjoint(forms)]:
            message = (
                f"{subject} give the column '{column}' values that the fit never saw: "
                f"{listing((repr(label[:40]) for label in new), 6)}. They are treated like the categories that the "
                "model does not name. Recode them, filter them out, or estimate on data that hold them."
            )
            notices.append(Notice("unseen_category", message))
    opened = coverage.available if base is None else coverage.available & ~base.available
    # An empty zone that gets a size is like every other zone, unless it has a constant of its own.
    unsupported = set() if model.zones and not model.top.spec.constants else set(origin.never_available)
    if new := [name for name in compress(model.alternatives, opened) if name in unsupported]:
        message = (
            f"{subject} offer {listing(new)}, which no case of the fit had, so no observed choice supports that share. "
            "Make it unavailable, or calibrate its constant to a known share."
        )
        notices.append(Notice("unseen_alternative", message))
    return notices


def rowless_notices(model: Model, origin: Origin, coverage: Coverage) -> list[Notice]:
    """An alternative that the fit never had either is taken to be left out on purpose."""
    rowless = [name for name in compress(model.alternatives, ~coverage.listed) if name not in origin.never_available]
    if not rowless:
        return []
    message = (
        f"The data have no row for {listing(rowless)}, which is therefore unavailable in every case and has a share of "
        "0. If it should be open, as an opt-out is, give it a row in each case."
    )
    return [Notice("alternative_without_rows", message)]


def origin_record(origin: Origin) -> dict[str, Any]:
    """What calibrated values keep of their fit, beside their own model and warnings."""
    categories = {each.column: list(each.labels) for each in origin.categories}
    draws = {"order": "position" if origin.draws_by_position else "name"}
    record = {"categories": categories, "never_available": list(origin.never_available), "draws": draws}
    return record | ({"pi": origin.pi} if origin.pi else {})
