"""What is shown of each kind of result."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from logsum_engine.report.blocks import Page, table
from logsum_engine.report.entries import Entry
from logsum_engine.report.pages import estimation, responses, simulation, validation

_PAGES: dict[str, Callable[[Any], Page]] = {
    "estimation": estimation.page,
    "check": validation.check_page,
    "comparison": validation.comparison_page,
    "cross_validation": validation.cross_validation_page,
    "score": validation.score_page,
    "hausman_mcfadden": validation.hausman_mcfadden_page,
    "simulation": simulation.page,
    "calibration": simulation.calibration_page,
    "elasticities": responses.elasticities_page,
    "correlations": responses.correlations_page,
    "table": lambda frame: Page([table("", frame)]),
}


def page_of(entry: Entry) -> Page:
    return replace(_PAGES[entry.kind](entry.result), warnings=entry.warnings)
