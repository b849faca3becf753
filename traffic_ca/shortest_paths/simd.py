"""Operations on a whole row of labels, one per origin, as vector instructions.

Numba leaves the plain loops scalar, since it cannot tell that two rows do not overlap. So
those that matter are spelled out for LLVM, which fits them to whatever registers the machine has.
"""

from typing import Any

from llvmlite import ir
from numba import float64, int64, uint16, uint32, void

from traffic_ca.compiled import intrinsic

LANES = 16
"""Origins per search."""

ROUNDING = 1 + 1e-15

_INT = ir.IntType(32)


def _row(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    """A pointer to array[index], for a contiguous array with LANES columns."""
    row = ir.VectorType(context.get_value_type(kind.dtype), LANES)
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(data, row.as_pointer()), [index])


def _in_every_lane(builder: Any, value: Any) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, LANES)(ir.Undefined), value, _INT(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT, LANES)([0] * LANES))


@intrinsic
def relax(_: Any, label: Any, to: Any, source: Any, weight: Any) -> Any:
    """label[to] = minimum(label[to], label[source] + weight)"""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        to, source = (_row(context, builder, label, values[0], node) for node in values[1:3])
        offer = builder.fadd(builder.load(source, align=8), _in_every_lane(builder, values[3]))
        old = builder.load(to, align=8)
        builder.store(builder.select(builder.fcmp_ordered("<", offer, old), offer, old), to, align=8)

    return void(label, int64, int64, float64), generate


@intrinsic
def note_if_tight(_: Any, label: Any, to: Any, source: Any, weight: Any, best: Any, arc: Any) -> Any:
    """best[to, label[source] + weight <= label[to] * ROUNDING] = arc"""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        to, source = (builder.load(_row(context, builder, label, values[0], n), align=8) for n in values[1:3])
        offer = builder.fadd(source, _in_every_lane(builder, values[3]))
        tight = builder.fcmp_ordered("<=", offer, builder.fmul(to, to.type([ROUNDING] * LANES)))
        row = _row(context, builder, best, values[4], values[1])
        noted = builder.select(tight, _in_every_lane(builder, values[5]), builder.load(row, align=4))
        builder.store(noted, row, align=4)

    return void(label, int64, int64, float64, best, uint32), generate


@intrinsic
def lanes_within(_: Any, label: Any, to: Any, source: Any, weight: Any, factor: Any) -> Any:
    """label[source] + weight <= label[to] * factor, as one bit per lane."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        to, source = (builder.load(_row(context, builder, label, values[0], n), align=8) for n in values[1:3])
        offer = builder.fadd(source, _in_every_lane(builder, values[3]))
        within = builder.fcmp_ordered("<=", offer, builder.fmul(to, _in_every_lane(builder, values[4])))
        return builder.bitcast(within, ir.IntType(LANES))

    return uint16(label, int64, int64, float64, float64), generate
