"""Finds a correction for the sampling of alternatives where nothing was sampled."""

from collections.abc import Sequence

import numpy as np

from logsum.activitysim.settings import Settings
from logsum.activitysim.spec import Row, TermValues
from logsum_engine.core.notices import Notice, listing

_ROUNDING = 1e-5  # of single precision, in which ActivitySim keeps some probabilities


def idle_corrections(rows: Sequence[Row], source: TermValues, chooser: np.ndarray, settings: Settings) -> list[Row]:
    """The rows that correct for a sample which was never drawn. `chooser` is sorted."""
    corrections = [each for each in rows if "pick_count" in each.expression and "prob" in each.expression]
    if not corrections or not _nothing_sampled(source, chooser, settings):
        return []
    same_chooser = np.diff(chooser) == 0
    # One that is the same for all of a chooser's alternatives does no harm.
    return [each for each in corrections if (np.abs(np.diff(source.of(each) * 1.0))[same_chooser] > _ROUNDING).any()]


def _nothing_sampled(source: TermValues, chooser: np.ndarray, settings: Settings) -> bool:
    size = settings.get("ESTIMATION_SAMPLE_SIZE")
    if size == 0 or (settings.get("SAMPLE_SIZE") == 0 and size in (None, -1)):
        return True
    try:
        picks, chances = source.column("pick_count"), source.column("prob")
    except KeyError:
        return size is None and "SAMPLE_SIZE" in settings  # versions without that setting never sampled here
    return bool((picks == 1).all() and (np.bincount(chooser, chances)[np.unique(chooser)] > 1 - _ROUNDING).all())


def idle_correction_notice(rows: Sequence[Row]) -> Notice:
    titles = listing(each.title for each in rows)
    return Notice(
        "correction_without_sampling",
        f"No alternatives were sampled, yet the spec adds a correction factor for sampling ({titles}). "
        "It is kept, as the spec is written, and it biases the estimates, above all those of distance. Leave it out "
        "with --drop-idle-correction, or write the bundle with ActivitySim 1.6 or later.",
    )
