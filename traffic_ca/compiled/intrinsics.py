"""Intrinsics: operations for kernels that are written as LLVM instructions, since Numba lacks them."""

from typing import Any

import numba
from llvmlite import ir
from numba import extending
from numba.core import cgutils

intrinsic: Any = extending.intrinsic  # its stub does not know that callers leave out the first argument


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """In a kernel: start to bring array[index] into the processor's cache. Any index is safe."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        item = builder.gep(context.make_array(array)(context, builder, values[0]).data, [values[1]])
        pointer, flag = builder.bitcast(item, cgutils.voidptr_t), cgutils.int32_t
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, flag, flag, flag])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer.type], kind)
        builder.call(function, [pointer, flag(0), flag(3), flag(1)])  # to read, to keep, as data

    return numba.void(array, numba.int64), generate


@intrinsic
def choose(_: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    """In a kernel: `chosen if condition else otherwise`, with no branch for the processor to mispredict."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        choice = builder.select(*values)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    return chosen(numba.boolean, chosen, chosen), generate
