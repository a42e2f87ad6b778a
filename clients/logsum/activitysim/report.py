"""The report for the modeller who signs the new coefficients off."""

from dataclasses import replace

import pandas as pd

from logsum.activitysim.component import Component
from logsum.activitysim.share_chart import share_chart
from logsum.activitysim.shares import ALL
from logsum.activitysim.summary import HEADINGS, Reestimation, figures
from logsum_engine.core.notices import listing
from logsum_engine.report.blocks import Block, Drawing, Page, table
from logsum_engine.report.grid import percent, places
from logsum_engine.report.html import pages_html

_MOST_BARS = 24  # groups of them, which fill a screen
_SHOWN_IN_TABLES = ("held",)  # warnings


def report_html(run: Reestimation) -> str:
    pages = {name: _page(each) for name, each in run.components.items() if each.status != "skipped"}
    if len(run.components) == 1:
        ((name, page),) = pages.items()
        return pages_html({name: replace(page, warnings=[*run.warnings, *page.warnings])}, "New coefficients")
    note = "Before and after are log-likelihoods."
    if len(pages) < len(run.components):
        note += " A component that is skipped draws from a table of probabilities, and has nothing to estimate."
    summary = table("", run.summary.rename(columns=HEADINGS | {"initial_loglik": "before"}), note, places(1))
    failed = [name for name, each in run.components.items() if each.status in ("failed", "not converged")]
    alarm = f"These failed or did not converge: {listing(failed, 30)}." if failed else ""
    return pages_html(
        {"All components": Page([summary], alarm=alarm, warnings=run.warnings)} | pages, "New coefficients"
    )


def report_tables(run: Reestimation) -> dict[str, pd.DataFrame]:
    """For a spreadsheet or a paper."""
    fitted = {name: each for name, each in run.components.items() if each.n_observations}
    tables = {
        name: pd.concat({own: getattr(each, name) for own, each in fitted.items()}, names=["component"])
        for name in ("coefficients", "shares")
        if fitted
    }
    return tables | {"summary": run.summary}


def _page(component: Component) -> Page:
    alarm = "NOT CONVERGED: these figures are not at a maximum of the likelihood." * (
        component.status == "not converged"
    )
    alarm = f"FAILED: {component.failure()}" if component.errors else alarm
    if not component.n_observations:
        return Page([], alarm=alarm)
    shown = figures(component)
    headlines = [
        ("Choosers", f"{shown['n_observations']:,}"),
        ("Dropped", f"{shown['n_dropped']:,}"),
        ("Log-likelihood before", places(1)(shown["initial_loglik"])),
        ("and after", places(1)(shown["loglik"])),
        ("Estimated", f"{shown['estimated']:,}"),
        ("Held", f"{shown['held']:,}"),
        ("Signs changed", f"{shown['signs_changed']:,}"),
    ]
    blocks = [*_coefficients(component), *_shares(component)]
    if len(component.segments):
        blocks.append(table("Segments", component.segments.rename(columns=HEADINGS), style=places(1)))
    if len(dropped := component.dropped):
        blocks.append(table("Choosers left out", dropped.loc[:, (dropped != "").any()], folded=True))
    return Page(blocks, headlines, alarm, [each for each in component.warnings if each.code not in _SHOWN_IN_TABLES])


def _coefficients(component: Component) -> list[Block]:
    frame = component.coefficients
    files = frame.index.unique("file")
    frame = frame.assign(t=frame["new"] / frame["se"], z=(frame["new"] - frame["old"]) / frame["se"])
    columns = ["old", "new", "se", "robust_se", *["bootstrap_se"] * bool(frame["bootstrap_se"].notna().any()), "t", "z"]
    fitted = frame[~frame["status"].isin(["fixed", "held"])]
    fitted = fitted.assign(note=fitted["status"].where(fitted["status"] != "estimated", ""))

    def by_file(title: str, rows: pd.DataFrame, note: str, folded: bool = False) -> list[Block]:
        groups = list(rows.groupby("file", sort=False))
        return [
            table(
                f"{title}: {file}" if len(files) > 1 else title,
                each.droplevel(0),
                note,
                folded=folded or len(groups) > 2,
            )
            for file, each in groups
        ]

    def together(title: str, rows: pd.DataFrame, note: str) -> list[Block]:
        rows = rows.rename(index=_short_names(list(files)), level=0) if len(files) > 1 else rows.droplevel(0)
        return [table(title, rows, note)] if len(rows) else []

    tests = "t tests the new value against 0, and z against the old one."
    changed = fitted.loc[fitted["sign_changed"], ["old", "new", "se", "t", "z"]]
    held = frame.loc[frame["status"] == "held", ["new", "cause"]].rename(columns={"new": "value"})
    return [
        *together(
            "Changes of sign", changed.sort_values("t", key=lambda t: -t.abs()), f"The surest come first. {tests}"
        ),
        *together("Held, and why", held, "The data cannot settle these, so they keep their values."),
        *by_file("Old against new", fitted[[*columns, "note"]], tests),
        *by_file("Fixed in the bundle", frame.loc[frame["status"] == "fixed", ["old"]], "", folded=True),
    ]


def _short_names(files: list[str]) -> dict[str, str]:
    """What tells a segment's file from the others."""
    short = {each: each.removesuffix(".csv").rpartition("_coefficients_")[2] for each in files}
    return short if len(set(short.values())) == len(files) else {}


def _shares(component: Component) -> list[Block]:
    shares, blocks = component.shares, list[Block]()
    whole = shares.xs(ALL)
    for by, rows in whole.groupby("by", sort=False):
        largest = rows.max(axis=1).rank(method="first", ascending=False) <= _MOST_BARS
        note = "In per cent." + ("" if largest.all() else f" These are the {_MOST_BARS} largest of {len(rows):,}.")
        blocks.append(Drawing(f"Shares by {by}", share_chart(rows[largest].droplevel(0)), note))
    title = "Shares by segment (%)" if len(shares) > len(whole) else "Shares (%)"
    return [*blocks, table(title, shares if len(shares) > len(whole) else whole, style=percent, folded=True)]
