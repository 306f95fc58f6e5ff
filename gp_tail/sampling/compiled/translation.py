"""A PyMC model's own log-density and gradient, as the two C functions that nutpie calls."""

from typing import Any

import pytensor
from llvmlite import ir
from pytensor.graph import rewrite_graph

from gp_tail.sampling.compiled.emitter import INTEGER, POINTER, Emitter, double, integer
from gp_tail.sampling.compiled.program import EXPAND, LOGP, Program
from gp_tail.sampling.compiled.tensors import Translator

# nutpie's code for a point with no finite log-density or gradient, which it takes as a divergence.
_NOT_FINITE = 4


def translate(model: Any, names: list[str]) -> Program:
    """The model has one vector of free variables, and the `pm.Data` that `names` lists."""
    (free,) = model.value_vars
    (size,) = free.type.shape
    # These are the rewrites that nutpie applies for the sake of accuracy.
    logp = rewrite_graph(model.logp(), include=["canonicalize", "stabilize"])
    outputs = rewrite_graph([logp, pytensor.grad(logp, free)], include=["canonicalize"])
    module = ir.Module()
    _write_logp(module, outputs, free, [model[name] for name in names])
    _write_expand(module, size)
    return Program(str(module), size, names)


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
