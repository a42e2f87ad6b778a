"""Fills the templates: a report that needs no other file, a section of another page, and a result in a notebook."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import jinja2
from markupsafe import Markup

from logsum_engine import __version__
from logsum_engine.core.errors import LimitError
from logsum_engine.report import plots
from logsum_engine.report.blocks import Block, Drawing, Page, Plot, Table
from logsum_engine.report.entries import Entry
from logsum_engine.report.pages import page_of
from logsum_engine.report.wording import one_line
from logsum_engine.results.base import BaseResult
from logsum_engine.results.text import printable

_NOTEBOOK_ROWS = 200


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("logsum_engine.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"printable": printable, "signed": _signed}
    return environment


def _signed(number: str) -> str:
    return "\N{EN DASH}" if number == "-" else number.replace("-", "\N{MINUS SIGN}")


def report_html(entries: Sequence[Entry], title: str | None = None) -> str:
    names = list(dict.fromkeys(entry.model_name for entry in entries if entry.model_name))
    title = one_line(title) if title else names[0] if len(names) == 1 else "Model report"
    parts = [_part(entry, title) for entry in entries]
    return _templates().get_template("report.html").render(title=title, parts=parts, version=__version__)


def pages_html(pages: Mapping[str, Page], title: str) -> str:
    """A report of pages that belong to no result, by their headings."""
    parts = [
        {
            "heading": one_line(name),
            "model": "",
            "page": page,
            "blocks": [_drawn(each, None, []) for each in page.blocks],
        }
        for name, page in pages.items()
    ]
    return _templates().get_template("report.html").render(title=one_line(title), parts=parts, version=__version__)


def section_html(entry: Entry) -> tuple[str, dict[str, str]]:
    """A report's section without its heading, and the titles in it by their anchors.

    It needs `result.css` and `section.css`.
    """
    part = _part(entry, "")
    listed = ((at, block) for at, block in enumerate(part["blocks"], 1) if block["title"] and not block["folded"])
    macros: Any = _templates().get_template("parts.html").module
    return str(macros.section(part, 1)), {f"part-1-{at}": printable(block["title"]) for at, block in listed}


def _part(entry: Entry, title: str) -> dict[str, Any]:
    page, drawable = page_of(entry), plots.names(entry.result) if isinstance(entry.result, BaseResult) else []
    return {
        "heading": entry.heading,
        "model": "" if entry.model_name in (title, entry.heading) else entry.model_name,
        "page": page,
        "blocks": [shown for block in page.blocks if (shown := _drawn(block, entry.result, drawable))],
    }


def _drawn(block: Block, result: Any, drawable: list[str]) -> dict[str, Any] | None:
    if isinstance(block, Drawing):
        return vars(block) | {"svg": Markup(block.svg)}
    if not isinstance(block, Plot):
        return vars(block)
    if block.name not in drawable:
        return None
    from logsum_engine.report.plots.canvas import inline_svg

    try:
        return vars(block) | {"svg": Markup(inline_svg(plots.draw(result, block.name, **block.options)))}
    except LimitError as error:
        return vars(block) | {"note": f"Not drawn. {error}"}


def notebook_html(result: BaseResult) -> str:
    """The warnings and the tables. Drawing would make every display slow, so plots are only named."""
    entry = Entry(result)
    page = page_of(entry)
    blocks = [vars(_shortened(block)) for block in page.blocks if isinstance(block, Table)]
    template = _templates().get_template("notebook.html")
    return template.render(entry=entry, page=page, blocks=blocks, plots=plots.names(result))


def _shortened(table: Table) -> Table:
    grid = table.grid
    left_out = grid.left_out + max(len(grid.rows) - _NOTEBOOK_ROWS, 0)
    return replace(table, grid=replace(grid, rows=grid.rows[:_NOTEBOOK_ROWS], left_out=left_out))
