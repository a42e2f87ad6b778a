"""The refusal of a bundle."""

from logsum_engine.core.errors import InputError


class BundleError(InputError):
    """An estimation data bundle is refused."""

    code = "bad_bundle"
