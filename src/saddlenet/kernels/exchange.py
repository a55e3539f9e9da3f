"""The products that the solver and the samplers spend their time in.

They are written as explicit vectors of LANES float32, because LLVM leaves plain loops scalar, or
their sums in memory. LLVM splits the vectors to suit the processor.
"""

from typing import Any

import numba
from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic

from saddlenet.kernels import BLOCK, LANES

# A kernel neither allocates nor raises.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
helper = numba.njit(inline="always", **OPTIONS)

_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_ZEROS, _index = ir.Constant(_VECTOR, None), cgutils.intp_t


def _arrays(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    pairs = zip(signature.args, args, strict=True)
    return [
        context.make_array(kind)(context, builder, value)
        for kind, value in pairs
        if isinstance(kind, types.Array)
    ]


def _row(builder: Any, array: Any, i: Any) -> Any:
    return builder.gep(builder.bitcast(array.data, _VECTOR.as_pointer()), [i])


def _add_product(builder: Any, total: Any, vector: Any, array: Any, offset: Any) -> Any:
    """total + vector × array.flat[offset]."""
    value = builder.load(builder.gep(array.data, [offset]))
    first = builder.insert_element(_ZEROS, value, cgutils.int32_t(0))
    everywhere = ir.Constant(ir.VectorType(cgutils.int32_t, LANES), None)
    multiply_add = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(_VECTOR, [_VECTOR] * 3), f"llvm.fmuladd.v{LANES}f32"
    )
    return builder.call(
        multiply_add, [builder.shuffle_vector(first, _ZEROS, everywhere), vector, total]
    )


def _passes() -> list[tuple[range, range]]:
    """Return, for each pass over the residuals, the columns that it adds and that it multiplies by.

    AVX-512 has registers for a whole block's steps and sums. Others hold a quarter of them.
    """
    features = config.CPU_FEATURES
    if features is None:
        features = binding.get_host_cpu_features().flatten()
    if "+avx512f" in features.split(","):
        return [(range(BLOCK), range(BLOCK))]
    halves = range(BLOCK // 2), range(BLOCK // 2, BLOCK)
    return [(half, range(0)) for half in halves] + [(range(0), half) for half in halves]


@intrinsic
def exchange(_: Any, R: Any, done: Any, steps: Any, coming: Any, dots: Any) -> Any:
    """R += done @ steps, then dots = coming.T @ R.

    All are C-ordered: R is (n, LANES), `done` and `coming` are (n, BLOCK), and `steps` and
    `dots` are (BLOCK, LANES). However the work is split into passes, the sums have one order.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        R, done, steps, coming, dots = _arrays(context, builder, signature, args)
        for added, multiplied in _passes():
            moves = {k: builder.load(_row(builder, steps, _index(k)), align=4) for k in added}
            sums = {k: cgutils.alloca_once_value(builder, _ZEROS) for k in multiplied}
            with cgutils.for_range(builder, builder.extract_value(R.shape, 0)) as loop:
                row, start = _row(builder, R, loop.index), builder.mul(loop.index, _index(BLOCK))
                offsets = [builder.add(start, _index(k)) for k in range(BLOCK)]
                r = builder.load(row, align=4)
                for k, move in moves.items():
                    r = _add_product(builder, r, move, done, offsets[k])
                if moves:
                    builder.store(r, row, align=4)
                for k, total in sums.items():
                    more = _add_product(builder, builder.load(total), r, coming, offsets[k])
                    builder.store(more, total)
            for k, total in sums.items():
                builder.store(builder.load(total), _row(builder, dots, _index(k)), align=4)

    return types.void(R, done, steps, coming, dots), generate


@intrinsic
def _add_scaled(_: Any, target: Any, source: Any, factor: Any) -> Any:
    """target += source × factor[0], for two rows of LANES."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        target, source, factor = _arrays(context, builder, signature, args)
        rows = [_row(builder, array, _index(0)) for array in (target, source)]
        total, vector = (builder.load(row, align=4) for row in rows)
        builder.store(_add_product(builder, total, vector, factor, _index(0)), rows[0], align=4)

    return types.void(target, source, factor), generate


@intrinsic
def scale_rows(_: Any, target: Any, source: Any, factors: Any, rows: Any) -> Any:
    """target[:rows] = source[:rows] × factors, where each row has LANES values."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        target, source, factors = _arrays(context, builder, signature, args)
        by = builder.load(_row(builder, factors, _index(0)), align=4)
        with cgutils.for_range(builder, args[3]) as loop:
            row = builder.load(_row(builder, source, loop.index), align=4)
            builder.store(builder.fmul(row, by), _row(builder, target, loop.index), align=4)

    return types.void(target, source, factors, rows), generate


@intrinsic
def dot_rows(_: Any, sums: Any, a: Any, b: Any, rows: Any) -> Any:
    """sums = (a[:rows] × b[:rows]).sum(axis=0), where each row has LANES values."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        sums, *both = _arrays(context, builder, signature, args)
        total = cgutils.alloca_once_value(builder, _ZEROS)
        with cgutils.for_range(builder, args[3]) as loop:
            pair = (builder.load(_row(builder, array, loop.index), align=4) for array in both)
            builder.store(builder.fadd(builder.load(total), builder.fmul(*pair)), total)
        builder.store(builder.load(total), _row(builder, sums, _index(0)), align=4)

    return types.void(sums, a, b, rows), generate


@intrinsic
def reinterpret(_: Any, value: Any) -> Any:
    """Return a float32's bits as an int32, or the reverse."""
    other = {types.float32: types.int32, types.int32: types.float32}[value]

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], context.get_value_type(other))

    return other(value), generate


@helper
def pass_on(dots: Any, gram: Any, steps: Any, k: int) -> None:
    """Let the rest of a block see the step of its coordinate k, before R does."""
    for later in range(k + 1, BLOCK):
        _add_scaled(dots[later], steps[k], gram[k, later:])
