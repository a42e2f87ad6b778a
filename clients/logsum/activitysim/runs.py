"""The two calls, from a folder of bundles to the files that are written."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from logsum.activitysim.bundles import Bundle, find_bundles
from logsum.activitysim.component import Component, reading_notices
from logsum.activitysim.config_files import ConfigFile
from logsum.activitysim.conversion import Converted, write_converted
from logsum.activitysim.errors import BundleError
from logsum.activitysim.files import config_texts, make_folder, refuse_inside, refuse_unlike
from logsum.activitysim.fitting import fit_all
from logsum.activitysim.reading import Reading, read_bundle
from logsum.activitysim.report import report_html, report_tables
from logsum.activitysim.summary import Reestimation
from logsum.inputs import PathLike, ReadLike
from logsum_engine.core.errors import InputError, LogsumError
from logsum_engine.core.notices import Notice
from logsum_engine.report.destination import Form, form_of
from logsum_engine.report.entries import Entry
from logsum_engine.report.writing import store, write
from logsum_engine.results.opening import issue

if TYPE_CHECKING:
    from logsum.remote import Client

REPORT = "report.html"


def estimate(
    bundle: PathLike,
    output: PathLike,
    *,
    hold_unidentified: bool = True,
    drop_idle_correction: bool = False,
    starts: int | None = None,
    bootstrap: int = 0,
    parametric: bool = False,
    strata: str | None = None,
    seed: int = 0,
    report: PathLike | None = None,
    read: ReadLike = None,
    partitions: int | None = None,
    client: "Client | None" = None,
) -> Reestimation:
    """Estimates one component's bundle, or every component under a folder, and writes the files that ActivitySim reads.

    Of several components, one that fails is reported in the result and does not stop the others. A single one raises
    its error. The options that are not listed here are those of `logsum.estimate`.

    Args:
        bundle: The folder of one bundle, or any folder above bundles.
        output: The folder for the coefficient files, the size terms and report.html.
        hold_unidentified: Whether coefficients that the data cannot settle keep their values.
        drop_idle_correction: Whether to leave out a correction factor for sampling where nothing was sampled.
        report: One more place for the report, as .html, or for its tables, as .xlsx, .tex, .csv or a folder.
        client: A client of the service on which to fit the components, side by side.

    Example:
        run = logsum.activitysim.estimate("output/estimation_data_bundle", "new_configs")
        print(run.summary, run.components["auto_ownership"].coefficients)
    """
    bundles, folder = _bundles_and_folder(bundle, output)
    if report is not None:
        refuse_inside(_path(report, "report"), bundles)
    make_folder(folder)
    form = None if report is None else form_of(report)
    readings = [read_bundle(each, drop_idle_correction) for each in bundles]
    _refuse_unlike_copies(readings)
    options = {
        **{"hold_unidentified": hold_unidentified, "starts": starts, "seed": seed},
        **{"bootstrap": bootstrap, "parametric": parametric, "strata": strata, "read": read, "partitions": partitions},
    }
    fits = fit_all([part for each in readings for part in each.parts.values()], client, options)
    components = [Component(each, fits) for each in readings]
    if len(components) == 1 and not components[0].n_observations:
        raise components[0].failure()

    texts, notices = config_texts(fits, folder)
    run = Reestimation(components, [*texts, folder / REPORT], notices)
    for path in run.files:
        refuse_inside(path, bundles)  # it may be a link
    for path, text in texts.items():
        store(path, text.encode())
    store(folder / REPORT, page := report_html(run).encode())
    if report is not None and form is Form.HTML:
        store(_path(report, "report"), page)
    elif report is not None:
        entries = [Entry(frame, name) for name, frame in report_tables(run).items()]
        write(entries[:1] if form is Form.CSV else entries, report)
    issue(notices)
    for each in components:
        issue(_of(each.name, each.warnings) if len(components) > 1 else each.warnings)
    if len(components) == 1 and components[0].errors:
        raise components[0].failure()
    issue(
        Notice("component_failed", f"{each.name}: [{each.failure().code}] {each.failure()}")
        for each in components
        if each.errors
    )
    return run


def convert(bundle: PathLike, output: PathLike, *, drop_idle_correction: bool = False) -> dict[str, Converted]:
    """Writes a bundle as model.yaml and data.parquet, to edit and to use with any call.

    Several components or segments each get a folder. Any that are refused raise an error once the rest are written.

    Args:
        bundle: The folder of one bundle, or any folder above bundles.
        output: The folder to write in.
        drop_idle_correction: Whether to leave out a correction factor for sampling where nothing was sampled.

    Example:
        model, data = logsum.activitysim.convert("bundles/auto_ownership", "converted")["auto_ownership"]
        fit = logsum.estimate(model, data, hold_unidentified=True)
    """
    bundles, folder = _bundles_and_folder(bundle, output)
    written: dict[str, Converted] = {}
    errors: dict[str, LogsumError] = {}
    for each in bundles:
        reading = read_bundle(each, drop_idle_correction)
        errors |= {os.path.join(each.name, segment).rstrip(os.sep): error for segment, error in reading.errors.items()}
        for segment, choices in reading.parts.items():
            place = folder / (each.name if len(bundles) > 1 else "") / segment
            for path in (place, place / "model.yaml", place / "data.parquet"):
                refuse_inside(path, bundles)
            make_folder(place)
            written[choices.name] = write_converted(choices, place)
            issue(_of(choices.name, reading_notices(choices)))
    if errors:
        done = f" The other {len(written)} are written." if written else ""
        first = next(iter(errors.values()))
        raise type(first)(" ".join(f"{name}: {error}" for name, error in errors.items()) + done, first.code)
    return written


def _bundles_and_folder(bundle: PathLike, output: PathLike) -> tuple[list[Bundle], Path]:
    bundles, folder = find_bundles(_path(bundle, "bundle")), _path(output, "output")
    if not any(each.has_logit for each in bundles):
        raise BundleError(
            f"What '{os.fspath(bundle)}' holds draws from a table of probabilities (PROBS_SPEC), so there are no "
            "coefficients to estimate. Give another component."
        )
    refuse_inside(folder, bundles)
    return bundles, folder


def _path(given: PathLike, name: str) -> Path:
    if not isinstance(given, str | os.PathLike) or not os.fspath(given) or "\0" in os.fspath(given):
        raise InputError(f"`{name}` must be a path, not {given!r:.60}.")
    return Path(os.path.expanduser(given))


def _refuse_unlike_copies(readings: Sequence[Reading]) -> None:
    copies: dict[str, ConfigFile] = {}
    for reading in readings:
        for segment, part in list(reading.parts.items()):
            try:
                refuse_unlike(part, copies)
            except BundleError as error:
                reading.errors[segment] = error
                del reading.parts[segment]


def _of(name: str, notices: Sequence[Notice]) -> list[Notice]:
    return [replace(each, message=f"{name}: {each.message}") for each in notices]
