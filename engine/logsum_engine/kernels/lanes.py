"""A Numba type for `LANES` doubles that LLVM holds in vector registers.

Code written with it is vectorised by construction, at whatever width the processor has. Nothing is left to the
loop vectoriser, whose alias checks and remainder loops cost run time and most of the compilation.
"""

import inspect
import operator
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from logsum_engine.kernels.tables import LANES

_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(64), LANES)
_INDICES = ir.VectorType(ir.IntType(32), LANES)

Lanes = Any  # in annotations: a row inside a kernel

# Parts of a kernel allocate nothing, so they need no reference counts.
OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_INNER: dict[str, Any] = OPTIONS | {"no_cpython_wrapper": True}
part: Callable[[Callable[..., Any]], Any] = numba.njit(forceinline=True, **_INNER)
outlined: Callable[[Callable[..., Any]], Any] = numba.njit(**_INNER)  # for what is rare, or large beside a call


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, front_type: Any) -> None:
        super().__init__(manager, front_type, _DOUBLES)


def _call(builder: Any, name: str, returns: Any, *arguments: Any, **flags: Any) -> Any:
    signature = ir.FunctionType(returns, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments, **flags)


class Vector:
    """Doubles, 64-bit integers or truth values while code is generated: each operation emits one instruction."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    def like(self, other: "Vector | float") -> "Vector":
        return other if isinstance(other, Vector) else self._new(ir.Constant(self.value.type, [other] * LANES))

    def _new(self, value: Any) -> "Vector":
        return Vector(self.builder, value)

    def _binary(self, of_doubles: str, of_integers: str, other: "Vector | float") -> "Vector":
        operands = self.value, self.like(other).value
        if self.value.type == _DOUBLES:
            # Fused multiply-add is the only liberty taken: NaN and infinity keep their meaning.
            return self._new(getattr(self.builder, of_doubles)(*operands, flags=("contract",)))
        return self._new(getattr(self.builder, of_integers)(*operands))

    def __add__(self, other: "Vector | float") -> "Vector":
        return self._binary("fadd", "add", other)

    def __sub__(self, other: "Vector | float") -> "Vector":
        return self._binary("fsub", "sub", other)

    def __mul__(self, other: "Vector | float") -> "Vector":
        return self._binary("fmul", "mul", other)

    def __truediv__(self, other: "Vector | float") -> "Vector":
        return self._binary("fdiv", "udiv", other)

    __radd__, __rmul__ = __add__, __mul__

    def __rsub__(self, other: float) -> "Vector":
        return self.like(other) - self

    def __rtruediv__(self, other: float) -> "Vector":
        return self.like(other) / self

    def __neg__(self) -> "Vector":
        return self._new(self.builder.fneg(self.value))

    def __and__(self, other: "Vector | int") -> "Vector":
        return self._binary("", "and_", other)

    def __or__(self, other: "Vector | int") -> "Vector":
        return self._binary("", "or_", other)

    def __xor__(self, other: "Vector | int") -> "Vector":
        return self._binary("", "xor", other)

    def __lshift__(self, count: int) -> "Vector":
        return self._binary("", "shl", count)

    def __rshift__(self, count: int) -> "Vector":
        return self._binary("", "lshr", count)

    def __lt__(self, other: "Vector | float") -> "Vector":
        return self._new(self.builder.fcmp_ordered("<", self.value, self.like(other).value))

    def __gt__(self, other: "Vector | float") -> "Vector":
        return self.like(other) < self

    def equals(self, other: "Vector | float") -> "Vector":
        return self._new(self.builder.fcmp_ordered("==", self.value, self.like(other).value))

    def pick(self, then: "Vector | float", otherwise: "Vector | float") -> "Vector":
        doubles = self._new(ir.Constant(_DOUBLES, None))
        return self._new(self.builder.select(self.value, doubles.like(then).value, doubles.like(otherwise).value))

    def bits(self) -> "Vector":
        return self._new(self.builder.bitcast(self.value, _INTEGERS))

    def doubles(self) -> "Vector":
        return self._new(self.builder.bitcast(self.value, _DOUBLES))

    def __abs__(self) -> "Vector":
        return self._new(_call(self.builder, f"llvm.fabs.v{LANES}f64", _DOUBLES, self.value))

    def sqrt(self) -> "Vector":
        return self._new(_call(self.builder, f"llvm.sqrt.v{LANES}f64", _DOUBLES, self.value))

    def floor(self) -> "Vector":
        return self._new(_call(self.builder, f"llvm.floor.v{LANES}f64", _DOUBLES, self.value))


def _widened(context: Any, builder: Any, kind: Any, value: Any) -> Vector:
    if kind != _lanes:
        scalar = context.cast(builder, value, kind, types.float64)
        first = builder.insert_element(ir.Constant(_DOUBLES, ir.Undefined), scalar, ir.IntType(32)(0))
        value = builder.shuffle_vector(first, first, ir.Constant(_INDICES, None))
    return Vector(builder, value)


def _lowering(function: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = function(*(_widened(context, builder, *pair) for pair in zip(signature.args, arguments, strict=True)))
        if isinstance(result, tuple):
            return context.make_tuple(builder, signature.return_type, [each.value for each in result])
        return result.value

    return lower


def _declare(key: Callable[..., Any], accepts: Callable[[Any], Any]) -> None:
    """`accepts` gives the return type for some argument types, or None."""

    def generic(self: Any, arguments: Any, keywords: Any) -> Any:
        arguments = [types.unliteral(argument) for argument in arguments]
        returns = accepts(arguments)
        return None if returns is None else returns(*arguments)

    infer_global(
        key, types.Function(type("Template", (AbstractTemplate,), {"key": staticmethod(key), "generic": generic}))
    )


def lanewise(function: Callable[..., Any]) -> Any:
    """Lets kernels call a function of `Vector`s, with rows or numbers. It stays callable from other such functions."""
    signature = inspect.signature(function)
    count = len(getattr(signature.return_annotation, "__args__", ()))
    _declare(function, lambda arguments: types.UniTuple(_lanes, count) if count else _lanes)
    lower_builtin(function, *[types.Any] * len(signature.parameters))(_lowering(function))
    return function


for _name in ("add", "sub", "mul", "truediv"):
    for _key in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _declare(_key, lambda arguments: _lanes if _lanes in arguments else None)
        for _kinds in ((_lanes, _lanes), (_lanes, types.Number), (types.Number, _lanes)):
            lower_builtin(_key, *_kinds)(_lowering(getattr(operator, _name)))
_declare(operator.neg, lambda arguments: _lanes if _lanes in arguments else None)
lower_builtin(operator.neg, _lanes)(_lowering(operator.neg))


@lanewise
def splat(value: Vector) -> Vector:
    return value


def _address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """Of a row in a C-ordered array whose last axis is the lanes. No bounds are checked."""
    array = context.make_array(kinds[0])(context, builder, values[0])
    if isinstance(kinds[1], types.Tuple | types.UniTuple):
        indices = list(zip(cgutils.unpack_tuple(builder, values[1]), kinds[1].types, strict=True))
    else:
        indices = [(values[1], kinds[1])]
    row = context.get_constant(types.intp, 0)
    for size, (index, kind) in zip(cgutils.unpack_tuple(builder, array.shape)[:-1], indices, strict=True):
        row = builder.add(builder.mul(row, size), context.cast(builder, index, kind, types.intp))
    return builder.gep(builder.bitcast(array.data, _DOUBLES.as_pointer()), [row])


def load(array: Any, index: Any) -> Lanes:
    """The row `array[index]`."""


def store(array: Any, index: Any, row: Lanes) -> None:
    """`array[index] = row`."""


def add_to(array: Any, index: Any, row: Lanes) -> None:
    """`array[index] += row`."""


def prefetch(array: Any, index: Any) -> None:
    """Starts to fetch a row from memory. The row need not exist."""


def any_less(left: Lanes, right: Lanes) -> Any:
    """Whether `left < right` in some lane."""


def total(row: Lanes) -> Any:
    """The sum over lanes, in a fixed order."""


def take_next(counter: Any) -> Any:
    """Adds 1 to `counter[0]` atomically and returns what it held, so that threads share a queue without the GIL."""


_declare(load, lambda arguments: _lanes)
_declare(store, lambda arguments: types.none)
_declare(add_to, lambda arguments: types.none)
_declare(prefetch, lambda arguments: types.none)
_declare(any_less, lambda arguments: types.boolean)
_declare(total, lambda arguments: types.float64)
_declare(take_next, lambda arguments: types.int64)


@lower_builtin(load, types.Array, types.Any)
def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(_address(context, builder, signature.args, arguments), align=8)


def _writer(accumulate: bool) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature.args, arguments)
        row = _widened(context, builder, signature.args[2], arguments[2])
        builder.store((row + Vector(builder, builder.load(address, align=8)) if accumulate else row).value, address, 8)
        return context.get_dummy_value()

    return lower


lower_builtin(store, types.Array, types.Any, types.Any)(_writer(accumulate=False))
lower_builtin(add_to, types.Array, types.Any, types.Any)(_writer(accumulate=True))


@lower_builtin(prefetch, types.Array, types.Any)
def _prefetch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    start = builder.bitcast(_address(context, builder, signature.args, arguments), cgutils.voidptr_t)
    read, second_level, of_data = map(ir.IntType(32), (0, 2, 1))
    for offset in range(0, 8 * LANES, 64):
        line = builder.gep(start, [ir.IntType(32)(offset)])
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), line, read, second_level, of_data)
    return context.get_dummy_value()


@lower_builtin(any_less, types.Any, types.Any)
def _any_less(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    mask = _lowering(operator.lt)(context, builder, signature, arguments)
    return _call(builder, f"llvm.vector.reduce.or.v{LANES}i1", ir.IntType(1), mask)


@lower_builtin(total, _lanes)
def _total(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    row, width = arguments[0], LANES
    while width := width // 2:
        upper = ir.Constant(_INDICES, [(lane + width) % LANES for lane in range(LANES)])
        row = builder.fadd(row, builder.shuffle_vector(row, row, upper))
    return builder.extract_element(row, ir.IntType(32)(0))


@lower_builtin(take_next, types.Array)
def _take_next(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.atomic_rmw("add", array.data, ir.IntType(64)(1), "monotonic")
