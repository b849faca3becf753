"""Operations on a whole row of labels, one per origin, as vector instructions.

Numba leaves the plain loops scalar, since it cannot tell that two rows do not overlap. So
those that matter are written in LLVM's own terms, and it fits them to the machine's registers.
"""

from typing import Any

from llvmlite import ir
from numba import float64, int64, uint16, void

from traffic_ca.compiled import intrinsic

SLOTS = 16
"""The origins that one search serves. Each has a slot: its column in the array of labels."""

ROUNDING = 1 + 1e-15
"""An arc is *tight*, or on a shortest route, if it gives its head's label to within this factor."""

_INT = ir.IntType(32)


def _row(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    """A pointer to array[index], for a contiguous array with SLOTS columns."""
    row = ir.VectorType(context.get_value_type(kind.dtype), SLOTS)
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(data, row.as_pointer()), [index])


def _in_every_slot(builder: Any, value: Any) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, SLOTS)(ir.Undefined), value, _INT(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT, SLOTS)([0] * SLOTS))


@intrinsic
def relax(_: Any, label: Any, to: Any, source: Any, weight: Any) -> Any:
    """In every slot: label[to] = min(label[to], label[source] + weight)."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        to, source = (_row(context, builder, label, values[0], node) for node in values[1:3])
        offer = builder.fadd(builder.load(source, align=8), _in_every_slot(builder, values[3]))
        old = builder.load(to, align=8)
        builder.store(builder.select(builder.fcmp_ordered("<", offer, old), offer, old), to, align=8)

    return void(label, int64, int64, float64), generate


@intrinsic
def note_if_tight(_: Any, label: Any, to: Any, source: Any, weight: Any, best: Any, arc: Any) -> Any:
    """In every slot where label[source] + weight <= label[to] * ROUNDING: best[to] = arc."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        to, source = (builder.load(_row(context, builder, label, values[0], n), align=8) for n in values[1:3])
        offer = builder.fadd(source, _in_every_slot(builder, values[3]))
        tight = builder.fcmp_ordered("<=", offer, builder.fmul(to, to.type([ROUNDING] * SLOTS)))
        row = _row(context, builder, best, values[4], values[1])
        noted = builder.select(tight, _in_every_slot(builder, values[5]), builder.load(row, align=1))
        builder.store(noted, row, align=1)

    return void(label, int64, int64, float64, best, best.dtype), generate


@intrinsic
def slots_within(_: Any, label: Any, to: Any, source: Any, weight: Any, factor: Any) -> Any:
    """Whether label[source] + weight <= label[to] * factor, as one bit per slot."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        to, source = (builder.load(_row(context, builder, label, values[0], n), align=8) for n in values[1:3])
        offer = builder.fadd(source, _in_every_slot(builder, values[3]))
        within = builder.fcmp_ordered("<=", offer, builder.fmul(to, _in_every_slot(builder, values[4])))
        return builder.bitcast(within, ir.IntType(SLOTS))

    return uint16(label, int64, int64, float64, float64), generate
