"""A PyMC model's own log-density and gradient, as the two C functions that nutpie calls."""

from typing import Any

import numpy as np
import pytensor
from llvmlite import ir
from pytensor.graph import rewrite_graph

from gp_tail.arguments import Floats
from gp_tail.quiet import quietly
from gp_tail.sampling.compiled.emitter import INTEGER, POINTER, Emitter, double, integer
from gp_tail.sampling.compiled.program import EXPAND, LOGP, Program, optimised
from gp_tail.sampling.compiled.tensors import Translator

# nutpie's code for a point with no finite log-density or gradient, which it takes as a divergence.
_NOT_FINITE = 4
_MOST_POINTS, _STEP = 10, 1e-4


def translate(model: Any, names: list[str]) -> Program:
    """The model has one vector of free variables, and the `pm.Data` that `names` lists."""
    (free,) = model.value_vars
    (size,) = free.type.shape
    # These are the rewrites that nutpie applies for the sake of accuracy.
    logp = rewrite_graph(model.logp(), include=["canonicalize", "stabilize"])
    # Simplifying the gradient is slow, and LLVM does most of that anyway.
    outputs = rewrite_graph([logp, pytensor.grad(logp, free)], include=[])
    module = ir.Module()
    _write_logp(module, outputs, free, [model[name] for name in names])
    _write_expand(module, size)
    return Program(optimised(str(module)), size, names)


def check_against(model: Any, program: Program, data: dict[str, Floats]) -> None:
    """Compare the machine code with the model itself, at the first point that has a density.

    The gradient is compared with a difference of densities, and so shares nothing with it.
    """
    mode = pytensor.compile.Mode(linker="py", optimizer=None)
    function = pytensor.function(model.value_vars, model.logp(), mode=mode)
    rng = np.random.default_rng(0)
    for point, direction in rng.uniform(-0.5, 0.5, (_MOST_POINTS, 2, program.size)):
        with quietly(), np.errstate(all="ignore"):
            before, at, after = (function(point + x * direction) for x in (-_STEP, 0, _STEP))
        if np.isfinite([before, at, after]).all():
            logp, gradient = program.evaluate(point, data)
            slope, rounding = (after - before) / (2 * _STEP), 1e-9 * (1 + abs(at))
            if abs(logp - at) <= rounding and np.isclose(
                gradient @ direction, slope, 1e-4, rounding / _STEP
            ):
                return
            break
    raise ArithmeticError("The machine code does not match the model's log-density.")


def _write_logp(module: Any, outputs: list[Any], free: Any, data: list[Any]) -> None:
    kind = ir.FunctionType(INTEGER, [INTEGER, POINTER, POINTER, POINTER, POINTER])
    function = ir.Function(module, kind, LOGP)
    _, point, gradient_out, logp_out, packed = function.args
    emitter = Emitter(function)
    builder, translator = emitter.builder, Translator(emitter)
    translator.known[free] = translator.in_memory(point, free.type.shape)
    for variable in data:
        # As `Program.pack` lays it out: each array's shape, and then its values.
        header = translator.in_memory(packed, (variable.ndim,))
        shape = tuple(builder.fptosi(header.at((x,)), INTEGER) for x in range(variable.ndim))
        start = builder.gep(packed, [integer(variable.ndim)])
        translator.known[variable] = translator.in_memory(start, shape)
        packed = emitter.address(start, shape, (shape[0], *[0] * (variable.ndim - 1)))

    logp, gradient = translator.translate(outputs)
    builder.store(logp.at(()), logp_out)
    stored = translator.store(gradient, gradient_out)
    finite = translator.over(
        stored.shape,
        emitter.is_finite(logp.at(())),
        lambda index, so_far: emitter.apply("AND", so_far, emitter.is_finite(stored.at(index))),
    )
    emitter.release()
    builder.ret(
        builder.fptosi(emitter.apply("Switch", finite, *map(double, (0, _NOT_FINITE))), INTEGER)
    )


def _write_expand(module: Any, size: int) -> None:
    """The trace holds the free variables themselves."""
    kind = ir.FunctionType(INTEGER, [INTEGER, INTEGER, POINTER, POINTER, POINTER])
    function = ir.Function(module, kind, EXPAND)
    translator = Translator(Emitter(function))
    translator.store(translator.in_memory(function.args[2], (size,)), function.args[3])
    translator.emitter.builder.ret(integer(0))
