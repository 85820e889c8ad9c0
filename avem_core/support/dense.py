"""Small dense products. Unlike BLAS, they start no threads, and their sums have one order on every processor."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .arrays import Floats
from .compiled import kernel

LANES = 8


def times(rows: Floats, table: Floats) -> Floats:
    """rows @ table, for any number of leading axes."""
    flat = np.ascontiguousarray(rows).reshape(-1, rows.shape[-1])
    out = np.empty((len(flat), table.shape[1]))
    multiply(flat, len(flat), np.ascontiguousarray(table), len(table), table.shape[1], out)
    return out.reshape(*rows.shape[:-1], table.shape[1])


def _combine(
    typing: Any, out: Any, to: Any, factors: Any, at: Any, count: Any, table: Any, first: Any, step: Any
) -> Any:
    """out[to[r] : to[r] + LANES] = Σ_j factors[at[r] + j] × table[first + j step :][:LANES], for j < count and each r.

    The places count through whole contiguous arrays. The sums stay in vector registers, which numba's own loops do
    not manage. A fused multiply-add rounds alike on every processor.
    """

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> None:
        vector, lanes = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(32), LANES)
        out, factors, table = (
            context.make_array(signature.args[k])(context, builder, given[k]).data for k in (0, 2, 5)
        )
        to, at = (cgutils.unpack_tuple(builder, given[k]) for k in (1, 3))
        fma = cgutils.get_or_insert_function(builder.module, ir.FunctionType(vector, [vector] * 3), "llvm.fma.v8f64")
        sums = [cgutils.alloca_once_value(builder, vector([0.0] * LANES)) for _ in to]
        with cgutils.for_range(builder, given[4]) as loop:
            place = builder.gep(table, [builder.add(given[6], builder.mul(loop.index, given[7]))])
            row = builder.load(builder.bitcast(place, vector.as_pointer()), align=8)
            for total, start in zip(sums, at, strict=True):
                factor = builder.load(builder.gep(factors, [builder.add(start, loop.index)]))
                one = builder.insert_element(vector(ir.Undefined), factor, ir.IntType(32)(0))
                spread = builder.shuffle_vector(one, one, lanes([0] * LANES))
                builder.store(builder.call(fma, [spread, row, builder.load(total)]), total)
        for total, start in zip(sums, to, strict=True):
            builder.store(builder.load(total), builder.bitcast(builder.gep(out, [start]), vector.as_pointer()), align=8)

    if all(array.layout == "C" for array in (out, factors, table)):
        places = types.UniTuple(types.int64, len(to))
        return types.void(out, places, factors, places, types.int64, table, types.int64, types.int64), generate
    return None


def _prefetch(typing: Any, values: Any, at: Any) -> Any:
    """Ask for values[at] to be brought into the cache. A place out of range does no harm."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> None:
        place = builder.gep(context.make_array(values)(context, builder, given[0]).data, [given[1]])
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [builder.bitcast(place, cgutils.voidptr_t), word(0), word(3), word(1)])

    return types.void(values, types.int64), generate


combine: Any = intrinsic(_combine)
prefetch: Any = intrinsic(_prefetch)


@kernel
def multiply(rows: Floats, n: int, table: Floats, m: int, width: int, out: Floats) -> None:
    """out[:n, :width] = rows[:n, :m] @ table[:m, :width], six rows at a time. The last tiles overlap."""
    if width < LANES:
        for e in range(n):
            for q in range(width):
                total = 0.0
                for j in range(m):
                    total += rows[e, j] * table[j, q]
                out[e, q] = total
        return
    across, along, last = out.shape[1], rows.shape[1], n - 1
    for lo in range(0, n, 24):  # so many rows use a part of the table while it is in the cache
        for column in range(0, width, LANES):
            q = min(column, width - LANES)
            for a in range(lo, min(lo + 24, n), 6):
                b, c, d, e, f = min(a + 1, last), min(a + 2, last), min(a + 3, last), min(a + 4, last), min(a + 5, last)
                to = a * across + q, b * across + q, c * across + q, d * across + q, e * across + q, f * across + q
                at = a * along, b * along, c * along, d * along, e * along, f * along
                if n - a > 4:
                    combine(out, to, rows, at, m, table, q, table.shape[1])
                elif n - a == 4:
                    combine(out, to[:4], rows, at[:4], m, table, q, table.shape[1])
                else:
                    combine(out, to[:3], rows, at[:3], m, table, q, table.shape[1])


@kernel
def transform(table: Floats, n: int, m: int, given: Floats, out: Floats) -> None:
    """out = table[:n, :m] @ given, for LANES vectors at once: entry j of vector i is at LANES j + i."""
    along, last = table.shape[1], n - 1
    for a in range(0, n, 6):
        b, c, d, e, f = min(a + 1, last), min(a + 2, last), min(a + 3, last), min(a + 4, last), min(a + 5, last)
        to = a * LANES, b * LANES, c * LANES, d * LANES, e * LANES, f * LANES
        combine(out, to, table, (a * along, b * along, c * along, d * along, e * along, f * along), m, given, 0, LANES)
