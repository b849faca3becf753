"""Sets of links, stored so that vector instructions can add up or change their values.

A vector of values, one per link, is cut into *rows* of WIDTH. A *piece* is an integer that picks some places
of one row, and gives them a sign:

    piece = row << ROW_SHIFT | GAINS, if the sign is + | one bit for each place that is picked

The links are laid out along `strokes`, so the three or so links that a route takes in turn along one street
are a single piece. Numba cannot make these loops into vector instructions, so they are in LLVM's own terms.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir
from numba import float64, uint64, void
from numba.core import cgutils

from traffic_ca.compiled import intrinsic

WIDTH = 8
GAINS = 1 << WIDTH
ROW_SHIFT = WIDTH + 1

_INT = ir.IntType(32)


def _row_type() -> Any:
    return ir.VectorType(ir.DoubleType(), WIDTH)


def _rows(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    """A pointer to the first row of a contiguous vector."""
    return builder.bitcast(context.make_array(kind)(context, builder, array).data, _row_type().as_pointer())


def _signs(builder: Any) -> Any:
    """A pointer to a table that has, for each sign and choice of places, a row of ±1 there and else 0."""
    if "piece_signs" not in builder.module.globals:
        rows = [
            _row_type()([(bits >> place & 1) * sign + 0.0 for place in range(WIDTH)])
            for sign in (-1, 1)
            for bits in range(GAINS)
        ]
        table = ir.GlobalVariable(builder.module, ir.ArrayType(_row_type(), len(rows)), "piece_signs")
        table.initializer, table.global_constant, table.align = table.value_type(rows), True, 64
        table.linkage = "linkonce_odr"  # one copy in a kernel, however many of its functions use it
    return builder.bitcast(builder.module.globals["piece_signs"], _row_type().as_pointer())


@contextmanager
def _each_piece(context: Any, builder: Any, kind: Any, pieces: Any, start: Any, end: Any) -> Iterator[Any]:
    """The body of a loop over pieces[start:end]. It is given the piece's row number and its row of signs."""
    data, signs = context.make_array(kind)(context, builder, pieces).data, _signs(builder)
    with cgutils.for_range(builder, end, start=start) as loop:
        piece = builder.zext(builder.load(builder.gep(data, [loop.index])), start.type)
        choice = builder.and_(piece, start.type((1 << ROW_SHIFT) - 1))
        yield builder.lshr(piece, start.type(ROW_SHIFT)), builder.load(builder.gep(signs, [choice]), align=64)


def _sum(values: Any, pieces: Any, signed: bool) -> Any:
    def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
        rows, total = _rows(context, builder, values, given[0]), cgutils.alloca_once(builder, _row_type())
        builder.store(_row_type()([0.0] * WIDTH), total)
        with _each_piece(context, builder, pieces, *given[1:]) as (row, signs):
            weights = signs if signed else builder.fmul(signs, signs)
            term = builder.fmul(weights, builder.load(builder.gep(rows, [row]), align=8))
            builder.store(builder.fadd(builder.load(total), term), total)
        left = builder.load(total)
        while half := left.type.count // 2:
            halves = (ir.VectorType(_INT, half)(list(range(k, k + half))) for k in (0, half))
            left = builder.fadd(*(builder.shuffle_vector(left, left, places) for places in halves))
        return builder.extract_element(left, _INT(0))

    return float64(values, pieces, uint64, uint64), generate


@intrinsic
def signed_sum(_: Any, values: Any, pieces: Any, start: Any, end: Any) -> Any:
    """The sum of the values that pieces[start:end] pick, each with its sign."""
    return _sum(values, pieces, signed=True)


@intrinsic
def plain_sum(_: Any, values: Any, pieces: Any, start: Any, end: Any) -> Any:
    """The sum of the values that pieces[start:end] pick."""
    return _sum(values, pieces, signed=False)


@intrinsic
def add_signed(_: Any, values: Any, pieces: Any, start: Any, end: Any, amount: Any, weights: Any) -> Any:
    """Add sign × amount × its weight to each value that pieces[start:end] pick."""

    def generate(context: Any, builder: Any, _: Any, given: Any) -> None:
        rows, weight_rows = (
            _rows(context, builder, *each) for each in ((values, given[0]), (weights, given[5]))
        )
        first = builder.insert_element(_row_type()(ir.Undefined), given[4], _INT(0))
        amounts = builder.shuffle_vector(first, first, ir.VectorType(_INT, WIDTH)([0] * WIDTH))
        with _each_piece(context, builder, pieces, *given[1:4]) as (row, signs):
            term = builder.fmul(signs, builder.load(builder.gep(weight_rows, [row]), align=8))
            place = builder.gep(rows, [row])
            builder.store(
                builder.fadd(builder.load(place, align=8), builder.fmul(term, amounts)), place, align=8
            )

    return void(values, pieces, uint64, uint64, float64, weights), generate
