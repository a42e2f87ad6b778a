"""Reads a folder into `Choices`, by whichever layout its files show."""

from logsum.activitysim.bundles import Folder
from logsum.activitysim.choices import Choices
from logsum.activitysim.errors import BundleError
from logsum.activitysim.layouts.cdap import read_cdap
from logsum.activitysim.layouts.interaction import read_interaction
from logsum.activitysim.layouts.simple import read_simple
from logsum.activitysim.spec import Spec


def read_folder(folder: Folder, name: str, drop_idle_correction: bool) -> Choices:
    choosers = folder.table("values_combined", "choosers_combined")
    if choosers is None:
        raise BundleError(
            f"'{folder.path}' has no table of choosers. If ActivitySim was stopped, or SKIP_BUNDLE_WRITE_FOR names "
            "this component, write the bundle again."
        )
    coefficients = folder.coefficients()
    if individual := folder.find(r"INDIV_AND_HHSIZE1_SPEC\.csv"):
        choices = read_cdap(folder, name, Spec(individual, coefficients), choosers)
    else:
        # A stage of a component has a spec under its own key, such as OUTBOUND_SPEC.
        path = folder.find(r"SPEC\.csv") or folder.find(r"(?!SAMPLE_)[A-Z_]+_SPEC\.csv") or folder.require("SPEC.csv")
        spec = Spec(path, coefficients)
        if choosers.stem.endswith("values_combined"):
            choices = read_simple(folder, name, spec, choosers)
        else:
            choices = read_interaction(folder, name, spec, choosers, drop_idle_correction)
    choices.files = {coefficients.file: coefficients.rows_read} | choices.files
    choices.notices += coefficients.notices()
    return choices
