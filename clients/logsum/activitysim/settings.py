"""A component's settings, as its bundle records them."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import yaml

from logsum.activitysim.errors import BundleError
from logsum.inputs import read_text

Settings = dict[str, Any]
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_MAPPINGS = ("CONSTANTS", "SEGMENT_IDS", "NESTS", "PERSON_TYPE_MAP")


def read_settings(paths: Iterable[Path]) -> Settings:
    """A later file's keys replace an earlier one's. Keys without a value are left out."""
    settings: Settings = {}
    for path in paths:
        try:
            found = yaml.load(read_text(path, "settings file"), _LOADER) or {}
        except (yaml.YAMLError, RecursionError) as error:
            raise BundleError(f"'{path}' is not plain YAML: {' '.join(str(error).split())}. Correct it.") from None
        if not isinstance(found, dict):
            raise BundleError(f"'{path}' holds no settings. Write the bundle again.")
        for key in _MAPPINGS:
            if not isinstance(found.get(key) or {}, dict):
                raise BundleError(f"{key} in '{path}' is not a mapping. Correct it.")
        settings |= {str(key): value for key, value in found.items() if value is not None}
    return settings


def segment_settings(settings: Settings) -> Iterator[tuple[set[str], Settings]]:
    """The settings of each of SPEC_SEGMENTS, with the texts that may be its name."""
    segments = settings.get("SPEC_SEGMENTS")
    named = segments.items() if isinstance(segments, dict) else [("", each) for each in segments or ()]
    for name, own in named:
        if isinstance(own, dict):
            yield {str(name), *(each for each in own.values() if isinstance(each, str))}, own
