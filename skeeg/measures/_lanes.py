"""Eight numbers that a kernel computes on at once.

A recursive filter or an eigendecomposition is a chain of dependent steps, which no compiler
vectorises. Eight independent problems side by side do fill the processor's vector units. These
functions work only inside kernels, where lanes also take ``+ - * /`` with lanes or floats. LLVM
splits them into whatever width the processor has, and no lane ever affects another.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _on_lanes(emit: Callable[..., Any], *kinds: Any) -> Any:
    """Return the signature and the code of an operation on lanes, with floats spread over them."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vectors = []
        for value, kind in zip(values, signature.args, strict=True):
            if kind != _LANES:
                number, value = context.cast(builder, value, kind, types.float64), _VECTOR(None)
                for lane in range(WIDTH):
                    value = builder.insert_element(value, number, ir.IntType(32)(lane))
            vectors.append(value)
        return emit(builder, *vectors)

    return _LANES(*kinds), generate


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    if (kind.dtype, kind.layout) != (types.float64, "C"):
        raise TypeError("Lanes lie in C-ordered arrays of float64.")
    place = context.cast(builder, values[1], signature.args[1], types.intp)
    start = context.make_array(kind)(context, builder, values[0]).data
    first = builder.gep(start, [builder.mul(place, place.type(WIDTH))])
    return builder.bitcast(first, _VECTOR.as_pointer())


@intrinsic
def load(_: Any, array: Any, place: Any) -> Any:
    """Return the ``place``-th eight values of an array. Nothing checks its bounds."""

    def generate(context: Any, builder: Any, *call: Any) -> Any:
        return builder.load(_address(context, builder, *call), align=8)

    return _LANES(array, place), generate


@intrinsic
def store(_: Any, array: Any, place: Any, lanes: Any) -> Any:
    """Write the ``place``-th eight values of an array. Nothing checks its bounds."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.none(array, place, _LANES), generate


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """Return a number in every lane."""
    return _on_lanes(lambda builder, lanes: lanes, number)


@intrinsic
def root(_: Any, lanes: Any) -> Any:
    """Return the square root of each lane."""

    def emit(builder: Any, values: Any) -> Any:
        kind, name = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.sqrt.v{WIDTH}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [values])

    return _on_lanes(emit, lanes)


@intrinsic
def if_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """Return ``then`` in the lanes where ``a < b``, and ``otherwise`` in the others."""

    def emit(builder: Any, left: Any, right: Any, *choices: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", left, right), *choices)

    return _on_lanes(emit, a, b, then, otherwise)


def _define(function: Callable[..., Any], instruction: str) -> None:
    def emit(builder: Any, left: Any, right: Any) -> Any:
        # "contract" lets a product and a sum become one instruction.
        return getattr(builder, instruction)(left, right, flags=("contract",))

    compute = intrinsic(lambda _, a, b: _on_lanes(emit, a, b))

    @overload(function)
    def choose(a, b):  # type: ignore[no-untyped-def]
        return (lambda a, b: compute(a, b)) if _LANES in (a, b) else None


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _instruction)
    _define(getattr(operator, f"i{_name}"), _instruction)
