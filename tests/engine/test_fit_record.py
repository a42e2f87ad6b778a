import types
import typing

import pytest

import logsum
from logsum_engine.core.fit_record import FitRecord
from support import families


def conforms(value, hint):
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if typing.is_typeddict(hint):
        hints = typing.get_type_hints(hint)
        return hint.__required_keys__ <= value.keys() <= hints.keys() and all(
            conforms(value[key], hints[key]) for key in value
        )
    if origin in (types.UnionType, typing.Union):
        return any(conforms(value, each) for each in arguments)
    if origin is typing.Literal:
        return value in arguments
    if origin in (list, dict):
        return isinstance(value, origin) and all(
            conforms(each, arguments[-1]) for each in (value.values() if origin is dict else value)
        )
    return hint is typing.Any or isinstance(value, int | float if hint is float else hint)


@pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")
def test_the_declared_record_is_what_fits_store():
    def fitted(family, **options):
        model, data, values = family
        return logsum.estimate(model, sample := logsum.sample(model, data, values), **options), sample

    nested, sample = fitted(families.NESTED, starts=2, bootstrap=3)
    fits = [
        logsum.profile(nested, sample, "lambda_t"),
        *(fitted(each, starts=1)[0] for each in (families.MIXED, families.CLASSES)),
    ]
    hints = typing.get_type_hints(FitRecord)
    for record in (fit.to_dict() for fit in fits):
        record.pop("tables", None)
        assert FitRecord.__required_keys__ <= record.keys()
        assert [key for key in record if key not in hints or not conforms(record[key], hints[key])] == []
