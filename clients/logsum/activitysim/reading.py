"""Reads every bundle, and keeps one that is refused from stopping the others."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field

from logsum.activitysim.bundles import Bundle
from logsum.activitysim.choices import Choices
from logsum.activitysim.layouts import read_folder
from logsum_engine.core.errors import LogsumError


@dataclass
class Reading:
    bundle: Bundle
    parts: dict[str, Choices] = field(default_factory=dict)  # by the segment's folder, or "" for the only one
    errors: dict[str, LogsumError] = field(default_factory=dict)  # likewise


def read_bundle(bundle: Bundle, drop_idle_correction: bool) -> Reading:
    reading = Reading(bundle)
    for folder in bundle.folders if bundle.has_logit else ():
        name = f"{bundle.name}/{folder.segment}" if folder.segment else bundle.name
        try:
            with explained():
                reading.parts[folder.segment] = read_folder(folder, name, drop_idle_correction)
        except LogsumError as error:
            reading.errors[folder.segment] = error
    return reading


@contextlib.contextmanager
def explained() -> Iterator[None]:
    """Makes any failure one of logsum's own, so that it can be reported beside the components that succeed."""
    try:
        yield
    except LogsumError:
        raise
    except MemoryError as error:
        raise LogsumError(
            "The component needs more memory. Try it alone, or with --server.", "out_of_memory"
        ) from error
    except Exception as error:
        raise LogsumError(f"The component failed with {error!r:.300}. Check that its bundle is whole.") from error
