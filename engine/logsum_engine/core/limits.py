"""Limits on a model, set well above real use, so that no input can exhaust time or memory."""

MODEL_BYTES = 2_000_000
DOCUMENT_VALUES = 200_000  # with YAML aliases expanded
DOCUMENT_DEPTH = 20
EXPRESSION_DEPTH = 100  # with variables written out
EXPRESSION_NODES = 1_000_000  # over all alternatives, nests and classes
ALTERNATIVES = 2_000
ZONE_ALTERNATIVES = 100_000  # where they come from a table and share their utilities
NESTS = 5_000  # or one for each alternative
NEST_MEMBERS = 50_000  # over all nests, or three for each alternative
NEST_DEPTH = 20
PARAMETERS = 2_000
CONSTRAINTS = 2_000
RANDOM_TERMS = 200
DRAWS = 100_000
CLASSES = 30
FITS_IN_FITS = 10  # the longest chain of fits that serve each other as inputs
