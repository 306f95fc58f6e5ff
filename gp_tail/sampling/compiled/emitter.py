"""Arithmetic and loops in LLVM's language. Every value is a double; a truth is 0 or 1."""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, TypeAlias

from llvmlite import ir

DOUBLE, INTEGER = ir.DoubleType(), ir.IntType(64)
POINTER = DOUBLE.as_pointer()
# An index or a length: an int where the graph fixes it, and otherwise an LLVM integer.
Count: TypeAlias = Any

# PyTensor's scalar operations, by the names of their classes.
_ARITHMETIC = {"Add": "fadd", "Sub": "fsub", "Mul": "fmul", "TrueDiv": "fdiv"}
_COMPARISONS = {"LT": "<", "LE": "<=", "GT": ">", "GE": ">=", "EQ": "=="}
FROM_LIBM = {
    "Exp": "exp", "Expm1": "expm1", "Log": "log", "Log1p": "log1p", "Pow": "pow", "Cosh": "cosh",
    "Sinh": "sinh", "Tanh": "tanh", "ArcSinh": "asinh", "Erf": "erf", "Erfc": "erfc",
    "GammaLn": "lgamma", "Sqrt": "sqrt", "Abs": "fabs",
}  # fmt: skip


def double(value: float) -> Any:
    return ir.Constant(DOUBLE, float(value))


def integer(count: Count) -> Any:
    return ir.Constant(INTEGER, count) if isinstance(count, int) else count


class Emitter:
    """Writes the body of one function. An unknown operation raises `NotImplementedError`."""

    def __init__(self, function: Any) -> None:
        self.builder = ir.IRBuilder(function.append_basic_block())
        self._allocations: list[Any] = []
        # What has been computed in each of the open loops, outermost first.
        self._scopes: list[dict[Any, Any]] = [{}]

    def once(self, key: Any, compute: Callable[[], Any]) -> Any:
        """The value for this key, computed only if no open loop has it yet."""
        for scope in self._scopes:
            if key in scope:
                return scope[key]
        value = self._scopes[-1][key] = compute()
        return value

    def loop(self, length: Count, start: Any, step: Callable[[Count, Any], Any]) -> Any:
        """The value that `step(index, value)` leaves, after each index below `length`."""
        builder = self.builder
        before = builder.block
        test, body, after = (builder.append_basic_block() for _ in range(3))
        builder.branch(test)
        builder.position_at_end(test)
        index, value = builder.phi(INTEGER), builder.phi(DOUBLE)
        index.add_incoming(integer(0), before)
        value.add_incoming(start, before)
        builder.cbranch(builder.icmp_signed("<", index, integer(length)), body, after)
        builder.position_at_end(body)
        self._scopes.append({})
        value.add_incoming(step(index, value), builder.block)
        self._scopes.pop()
        index.add_incoming(builder.add(index, integer(1)), builder.block)
        builder.branch(test)
        builder.position_at_end(after)
        return value

    def plus(self, one: Count, other: Count) -> Count:
        if isinstance(one, int) and isinstance(other, int):
            return one + other
        return self.once(("+", one, other), lambda: self.builder.add(integer(one), integer(other)))

    def address(self, start: Any, shape: Sequence[Count], index: Sequence[Count]) -> Any:
        """That of one element of an array in row-major order."""
        offset = integer(0)
        for length, place in zip(shape, index, strict=True):
            offset = self.builder.add(self.builder.mul(offset, integer(length)), integer(place))
        return self.builder.gep(start, [offset])

    def allocate(self, shape: Sequence[Count]) -> Any:
        """Room for an array until `release`. It must be asked for outside every loop."""
        size = reduce(self.builder.mul, map(integer, shape), integer(8))
        self._allocations.append(self._call("malloc", POINTER, size))
        return self._allocations[-1]

    def release(self) -> None:
        for start in self._allocations:
            self._call("free", ir.VoidType(), start)

    def is_finite(self, x: Any) -> Any:
        return self.apply("LT", self.apply("Abs", x), double(math.inf))

    def apply(self, name: str, *x: Any) -> Any:
        """One of PyTensor's scalar operations."""
        builder, apply, zero, one = self.builder, self.apply, double(0), double(1)
        if name in _ARITHMETIC:
            return reduce(getattr(builder, _ARITHMETIC[name]), x)
        if name in _COMPARISONS:
            return builder.uitofp(builder.fcmp_ordered(_COMPARISONS[name], *x), DOUBLE)
        if name in FROM_LIBM:
            return self._call(FROM_LIBM[name], DOUBLE, *x)
        match name:
            case "Switch":
                return builder.select(builder.fcmp_unordered("!=", x[0], zero), x[1], x[2])
            case "Identity" | "Second" | "Cast":
                return x[-1]
            case "Neg":
                return builder.fneg(x[0])
            case "Sqr":
                return apply("Mul", x[0], x[0])
            case "Reciprocal":
                return apply("TrueDiv", one, x[0])
            case "Sign":
                return apply("Sub", apply("GT", x[0], zero), apply("LT", x[0], zero))
            case "AND":
                return apply("Mul", *x)
            case "OR":
                return apply("GT", apply("Add", *x), zero)
            case "Invert":
                return apply("Sub", one, x[0])
            case "NEQ":
                return apply("Invert", apply("EQ", *x))
            case "IsInf":
                return apply("EQ", apply("Abs", x[0]), double(math.inf))
            case "Maximum" | "Minimum" if len(x) == 2:
                # A NaN on either side is the answer, as in NumPy.
                beats = apply("GT" if name == "Maximum" else "LT", *x)
                return apply("Switch", apply("OR", beats, apply("NEQ", x[0], x[0])), *x)
            case "Sigmoid":
                return apply("Reciprocal", apply("Add", one, apply("Exp", apply("Neg", x[0]))))
            case "Log1mexp":
                near = apply("Log", apply("Neg", apply("Expm1", x[0])))
                far = apply("Log1p", apply("Neg", apply("Exp", x[0])))
                return apply("Switch", apply("LT", x[0], double(-math.log(2))), far, near)
            case "Softplus":
                small = apply("Exp", apply("Neg", apply("Abs", x[0])))
                return apply("Add", apply("Maximum", x[0], zero), apply("Log1p", small))
        raise NotImplementedError(name)

    def _call(self, name: str, returns: Any, *arguments: Any) -> Any:
        module = self.builder.module
        if name not in module.globals:
            ir.Function(module, ir.FunctionType(returns, [x.type for x in arguments]), name)
        return self.builder.call(module.globals[name], arguments)
