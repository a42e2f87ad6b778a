"""Finds the bundles under a folder, and the files of each, by their endings and never by a component's name."""

import os
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from logsum.activitysim.coefficients import Coefficients
from logsum.activitysim.config_files import ConfigFile
from logsum.activitysim.errors import BundleError
from logsum.activitysim.settings import Settings, read_settings, segment_settings
from logsum_engine.core.notices import listing

_CHOOSERS = re.compile(r"(.+)_(?:values|choosers)_combined\.(?:parquet|csv|pkl)")
_SETTINGS = re.compile(r"(.+?)(?:_inherited)?_model_settings\.yaml")
_NOT_COEFFICIENTS = re.compile(r".*(_template|interaction_coefficients|_SPEC_?|_combined)\.csv")


@dataclass(frozen=True)
class Folder:
    """Where one table of choosers lies: a whole bundle, or one of its segments."""

    path: Path
    component: str  # what its files' names start with
    above: Path | None  # the bundle's own folder, if this is a segment's

    @property
    def segment(self) -> str:
        return self.path.name if self.above else ""

    def find(self, pattern: str) -> Path | None:
        """The file whose name is the component's and then this, here or else above."""
        matches = re.compile(rf"{re.escape(self.component)}_{pattern}").fullmatch
        found = (each for folder in (self.path, self.above) if folder for each in _files(folder) if matches(each.name))
        return next(found, None)

    def require(self, ending: str) -> Path:
        if (found := self.find(re.escape(ending))) is None:
            raise BundleError(f"'{self.path}' has no {self.component}_{ending}. Write or copy the whole bundle again.")
        return found

    def table(self, *names: str) -> Path | None:
        """The first of these large tables that is there."""
        paths = [self.path / f"{self.component}_{name}.{form}" for form in ("parquet", "csv", "pkl") for name in names]
        found = next((each for each in paths if each.is_file()), None)
        if found is not None and found.suffix == ".pkl":
            raise BundleError(
                f"'{found}' is a pickle, which can run any code when it is loaded, so logsum never loads one. Set "
                "`EDB_FILETYPE: csv` in estimation.yaml and write the bundle again. (ActivitySim also falls back to a "
                "pickle where it fails to write Parquet.)",
                "pickle_refused",
            )
        return found

    @cached_property
    def settings(self) -> Settings:
        """With those of its segment, where they have any of their own."""
        inherited = self.find(r"inherited_model_settings\.yaml")
        settings = read_settings(filter(None, [self.require("model_settings.yaml"), inherited]))
        here = {each.name for each in _files(self.path)}
        for names, own in segment_settings(settings):
            if self.segment in names - {""} or Path(str(own.get("COEFFICIENTS"))).name in here:
                # ActivitySim takes the nests from the component's settings, whatever a segment's say.
                return settings | {key: own[key] for key in ("COEFFICIENTS",) if own.get(key)}
        return settings

    def coefficients(self) -> Coefficients:
        path, name = self._coefficient_file()
        template = self.find(r"coefficients?_template\.csv")
        if template is None and "COEFFICIENT_TEMPLATE" in self.settings:
            template = self.require("coefficients_template.csv")
        keys = ("coefficient_name",)
        return Coefficients(ConfigFile(path, keys, name), ConfigFile(template, keys) if template else None)

    def _coefficient_file(self) -> tuple[Path, str]:
        """Its path, and its name in the configs, before which ActivitySim sometimes puts the component's."""
        named = {key: Path(str(value)).name for key, value in self.settings.items() if key.endswith("COEFFICIENTS")}
        here = {each.name: each for each in _files(self.path)}
        if name := named.get("COEFFICIENTS"):
            stem = name.removesuffix(".csv")
            for each in (f"{stem}.csv", f"{self.component}_{stem}.csv", f"{self.component}_coefficients.csv"):
                if each in here:
                    return here[each], name
        for key, each in named.items():  # a stage's file, which goes by its key
            if f"{self.component}_{key}.csv" in here:
                return here[f"{self.component}_{key}.csv"], each
        likely = [
            each
            for each in here
            if "coef" in each.casefold() and each.endswith(".csv") and not _NOT_COEFFICIENTS.fullmatch(each)
        ]
        if len(likely) != 1:
            problem = f"several coefficient files ({listing(likely)})" if likely else "no coefficient file"
            raise BundleError(f"'{self.path}' has {problem}. It needs {name or 'exactly one'}.")
        return here[likely[0]], name or likely[0]


@dataclass(frozen=True)
class Bundle:
    name: str
    path: Path
    folders: tuple[Folder, ...]

    @property
    def has_logit(self) -> bool:
        """Some components only draw from a table of probabilities."""
        return not any(each.find(r"PROBS_SPEC\.csv") for each in self.folders)


def find_bundles(root: Path) -> list[Bundle]:
    if not root.is_dir():
        raise BundleError(f"'{root}' is not a folder. Give a component's bundle, or a folder that holds bundles.")
    found: dict[tuple[Path, str], list[Folder]] = {}
    seen: set[Path] = set()
    for place, subfolders, names in os.walk(root.resolve(), followlinks=True):
        path = Path(place)
        if path.resolve() in seen:
            subfolders.clear()
            continue
        seen.add(path.resolve())
        subfolders[:] = sorted(each for each in subfolders if not each.startswith((".", "__")))
        names = [each for each in names if not each.startswith(".")]
        # Settings without choosers still mark a bundle, so that a damaged one is reported rather than passed over.
        for component in sorted({match[1] for each in names if (match := _SETTINGS.fullmatch(each))}):
            if not _is_segment(path, component):
                found.setdefault((path, component), [])
        for component in sorted({match[1] for each in names if (match := _CHOOSERS.fullmatch(each))}):
            above = path.parent if _is_segment(path, component) else None
            found.setdefault((above or path, component), []).append(Folder(path, component, above))
    if not found:
        raise BundleError(
            f"There is no estimation data bundle in '{root}'. Run ActivitySim in estimation mode, and give its "
            "output/estimation_data_bundle or one of the folders in it."
        )
    components = [component for _, component in found]
    bundles = []
    for (path, component), folders in found.items():
        name = component if components.count(component) == 1 else os.path.relpath(path, root.resolve())
        bundles.append(Bundle(name, path, tuple(folders or [Folder(path, component, None)])))
    return bundles


def _is_segment(path: Path, component: str) -> bool:
    """Whether the folder above holds files of the component but no choosers, or else is named after it."""
    above = [each.name for each in _files(path.parent)]
    if any((match := _CHOOSERS.fullmatch(each)) and match[1] == component for each in above):
        return False
    return f"{component}_model_settings.yaml" in above or path.parent.name == component != path.name


def _files(folder: Path) -> list[Path]:
    try:
        return sorted(Path(each.path) for each in os.scandir(folder) if each.is_file())
    except OSError:
        return []
