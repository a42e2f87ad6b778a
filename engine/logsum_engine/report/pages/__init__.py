"""What is shown of each kind of result."""

from dataclasses import replace

from logsum_engine.report.blocks import Page, table
from logsum_engine.report.entries import Entry
from logsum_engine.report.wording import table_title


def page_of(entry: Entry) -> Page:
    page = Page([table(table_title(name), frame) for name, frame in entry.tables().items()])
    return replace(page, warnings=entry.warnings)
