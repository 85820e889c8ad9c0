"""Three things that numba does slowly or not at all, written in LLVM's own language."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 8  # numbers in a vector


def _combine(
    typing: Any, out: Any, targets: Any, factors: Any, starts: Any, count: Any, table: Any, first: Any, step: Any
) -> Any:
    """Linear combinations of the rows of a table, for LANES of its columns, summed in vector registers.

    For each r, and each i < LANES:

        out[targets[r] + i] = Σ factors[starts[r] + j] × table[first + j × step + i],  over j < count.

    All places count numbers in memory from the start of their array. A fused multiply-add rounds alike everywhere.
    """

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> None:
        def data(argument: int) -> Any:
            return context.make_array(signature.args[argument])(context, builder, given[argument]).data

        def vector_at(array: Any, place: Any) -> Any:
            return builder.bitcast(builder.gep(array, [place]), vector.as_pointer())

        vector, lanes = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(32), LANES)
        fma = cgutils.get_or_insert_function(builder.module, ir.FunctionType(vector, [vector] * 3), "llvm.fma.v8f64")
        out, factors, table = data(0), data(2), data(5)
        targets, starts = cgutils.unpack_tuple(builder, given[1]), cgutils.unpack_tuple(builder, given[3])
        count, first, step = given[4], given[6], given[7]

        sums = [cgutils.alloca_once_value(builder, vector([0.0] * LANES)) for _ in targets]
        with cgutils.for_range(builder, count) as loop:
            row = builder.load(vector_at(table, builder.add(first, builder.mul(loop.index, step))), align=8)
            for total, start in zip(sums, starts, strict=True):
                factor = builder.load(builder.gep(factors, [builder.add(start, loop.index)]))
                in_first_lane = builder.insert_element(vector(ir.Undefined), factor, ir.IntType(32)(0))
                in_all_lanes = builder.shuffle_vector(in_first_lane, in_first_lane, lanes([0] * LANES))
                builder.store(builder.call(fma, [in_all_lanes, row, builder.load(total)]), total)
        for total, target in zip(sums, targets, strict=True):
            builder.store(builder.load(total), vector_at(out, target), align=8)

    places = types.UniTuple(types.int64, len(targets))
    return types.void(out, places, factors, places, types.int64, table, types.int64, types.int64), generate


def _prefetch(typing: Any, values: Any, at: Any) -> Any:
    """Ask for values[at] to be brought into the cache. A place out of range does no harm."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> None:
        place = builder.gep(context.make_array(values)(context, builder, given[0]).data, [given[1]])
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        to_read, into_first_cache, as_data = word(0), word(3), word(1)
        builder.call(hint, [builder.bitcast(place, cgutils.voidptr_t), to_read, into_first_cache, as_data])

    return types.void(values, types.int64), generate


def _as_matrix(typing: Any, values: Any, first: Any, rows: Any, columns: Any) -> Any:
    """values[first : first + rows × columns].reshape(rows, columns), without the checks."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        flat, itemsize = context.make_array(values)(context, builder, given[0]), ir.IntType(64)(8)
        matrix = context.make_array(signature.return_type)(context, builder)
        data, strides = builder.gep(flat.data, [given[1]]), [builder.mul(given[3], itemsize), itemsize]
        context.populate_array(
            matrix, data=data, shape=list(given[2:]), strides=strides, itemsize=itemsize, meminfo=None
        )
        return matrix._getvalue()

    return types.float64[:, ::1](values, types.int64, types.int64, types.int64), generate


as_matrix: Any = intrinsic(_as_matrix)
combine: Any = intrinsic(_combine)
prefetch: Any = intrinsic(_prefetch)
