"""The call that checks a model without fitting it."""

from logsum.submission import Submitter


class CheckCalls(Submitter):
    pass
