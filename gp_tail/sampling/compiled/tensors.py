"""PyTensor's array operations as loops over scalars.

PyTensor's Numba backend takes ten seconds or more over one of these models, as it compiles each
operation apart. They use few kinds of operation, and written out as one function they compile in a
twentieth of a second. Any other kind raises `NotImplementedError`.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import toposort
from pytensor.tensor.subtensor import get_idx_list

from gp_tail.sampling.compiled.emitter import (
    DOUBLE,
    FROM_LIBM,
    INTEGER,
    Count,
    Emitter,
    double,
    integer,
)

Index = tuple[Count, ...]
_STARTS = {"Add": 0.0, "Mul": 1.0, "AND": 1.0, "OR": 0.0, "Maximum": -math.inf, "Minimum": math.inf}
_LARGEST_CONSTANT = 64


class Tensor(NamedTuple):
    """`at` writes the code for one element, wherever the emitter then stands."""

    shape: Index
    at: Callable[[Index], Any]


class Translator:
    """Translates graphs whose inputs are the keys of `known`."""

    def __init__(self, emitter: Emitter) -> None:
        self.emitter = emitter
        self.known: dict[Any, Tensor] = {}

    def in_memory(self, start: Any, shape: Index) -> Tensor:
        emitter = self.emitter
        return Tensor(shape, lambda at: emitter.builder.load(emitter.address(start, shape, at)))

    def translate(self, outputs: Sequence[Any]) -> list[Tensor]:
        for node in toposort(outputs, blockers=list(self.known)):
            if len(node.outputs) > 1:
                raise NotImplementedError(node.op)
            self.known[node.outputs[0]] = self._kept(node)
        return list(map(self._tensor, outputs))

    def over(
        self, shape: Index, start: Any, step: Callable[[Index, Any], Any], outer: Index = ()
    ) -> Any:
        """The value that `step(index, value)` leaves, after each index of an array."""
        if not shape:
            return step(outer, start)
        return self.emitter.loop(
            shape[0], start, lambda at, value: self.over(shape[1:], value, step, (*outer, at))
        )

    def store(self, tensor: Tensor, start: Any) -> Tensor:
        def write(index: Index, unused: Any) -> Any:
            address = self.emitter.address(start, tensor.shape, index)
            self.emitter.builder.store(tensor.at(index), address)
            return unused

        self.over(tensor.shape, double(0), write)
        return self.in_memory(start, tensor.shape)

    def _kept(self, node: Any) -> Tensor:
        """Scalars and costly arrays are computed now, and the rest in each loop that reads them."""
        tensor, kind = self._operation(node), type(node.op).__name__
        if all(length == 1 for length in tensor.shape) and kind != "Shape":
            value = tensor.at((0,) * len(tensor.shape))
            return Tensor(tensor.shape, lambda _: value)
        # A vector that is about to be broadcast would be worked out again for every column.
        is_column = kind == "DimShuffle" and tuple(node.op.new_order) == (0, "x")
        if (
            is_column
            or hasattr(node.op, "axis")
            or _scalar_name(node) in FROM_LIBM.keys() - {"Abs"}
        ):
            return self.store(tensor, self.emitter.allocate(tensor.shape))
        return Tensor(tensor.shape, lambda at: self.emitter.once((node, at), lambda: tensor.at(at)))

    def _tensor(self, variable: Any) -> Tensor:
        if variable in self.known:
            return self.known[variable]
        if not isinstance(variable, Constant) or np.size(variable.data) > _LARGEST_CONSTANT:
            raise NotImplementedError(variable)
        values = np.asarray(variable.data, dtype=np.float64)
        if (values == values.flat[0]).all():
            return Tensor(values.shape, lambda _: double(values.flat[0]))
        if values.ndim > 1:
            raise NotImplementedError(variable)
        return self._vector(list(map(double, values)))

    def _operation(self, node: Any) -> Tensor:
        op, kind = node.op, type(node.op).__name__
        inputs = [self._tensor(x) for x in node.inputs[: 1 if kind == "SpecifyShape" else None]]
        match kind:
            case "Elemwise":
                return self._elementwise(node, inputs)
            case "Sum" | "Prod" | "Max" | "Min" | "All" | "Any":
                return self._reduced(_scalar_name(node), inputs[0], op.axis)
            case "Softmax" if op.axis is None:
                return self._softmax(inputs[0])
            case "DimShuffle":
                return _shuffled(inputs[0], op.new_order)
            case "Subtensor":
                return self._part(inputs[0], _first_index(node, node.inputs[1:]))
            case "IncSubtensor" if not op.set_instead_of_inc:
                return self._incremented(inputs[0], inputs[1], _first_index(node, node.inputs[2:]))
            case "Alloc":
                shape = tuple(map(self._count, node.inputs[1:]))
                return Tensor(shape, lambda index: _broadcast(inputs[0], index))
            case "MakeVector":
                return self._vector([each.at(()) for each in inputs])
            case "Shape":
                lengths = map(integer, inputs[0].shape)
                return self._vector([self.emitter.builder.sitofp(x, DOUBLE) for x in lengths])
            case "SpecifyShape" | "ScalarFromTensor" | "TensorFromScalar":
                return inputs[0]
            case "CheckParameterValue":
                # PyMC compiles a failed check to a log-density of −∞.
                holds = self.emitter.apply("AND", *(each.at(()) for each in inputs[1:]))
                apply, value = self.emitter.apply, inputs[0]
                return Tensor(
                    value.shape, lambda at: apply("Switch", holds, value.at(at), double(-math.inf))
                )
        raise NotImplementedError(op)

    def _elementwise(self, node: Any, inputs: list[Tensor]) -> Tensor:
        name, result = _scalar_name(node), node.outputs[0].dtype
        kinds = {each.dtype for each in node.inputs}
        # Doubles cannot stand for bitwise logic, or for a cast that loses something.
        if name in ("AND", "OR", "Invert") and kinds != {"bool"}:
            raise NotImplementedError(node.op)
        if name == "Cast" and not np.can_cast(node.inputs[0].dtype, result):
            raise NotImplementedError(node.op)
        shape = tuple(
            next((length for length in lengths if length != 1), 1)
            for lengths in zip(*(each.shape for each in inputs), strict=True)
        )
        return Tensor(
            shape, lambda at: self.emitter.apply(name, *(_broadcast(x, at) for x in inputs))
        )

    def _reduced(self, name: str, tensor: Tensor, axes: Sequence[int] | None) -> Tensor:
        every = range(len(tensor.shape))
        inner = list(every if axes is None else (every[axis] for axis in axes))
        outer = [axis for axis in every if axis not in inner]

        def at(index: Index) -> Any:
            def step(within: Index, value: Any) -> Any:
                places = dict(zip([*outer, *inner], [*index, *within], strict=True))
                return self.emitter.apply(name, value, tensor.at(tuple(map(places.get, every))))

            return self.over(tuple(tensor.shape[x] for x in inner), double(_STARTS[name]), step)

        return Tensor(tuple(tensor.shape[axis] for axis in outer), at)

    def _softmax(self, tensor: Tensor) -> Tensor:
        apply, largest = self.emitter.apply, self._reduced("Maximum", tensor, None).at(())
        terms = Tensor(tensor.shape, lambda at: apply("Exp", apply("Sub", tensor.at(at), largest)))
        terms = self.store(terms, self.emitter.allocate(tensor.shape))
        total = self._reduced("Add", terms, None).at(())
        return Tensor(tensor.shape, lambda at: apply("TrueDiv", terms.at(at), total))

    def _part(self, tensor: Tensor, first: int | slice) -> Tensor:
        if isinstance(first, int):
            return Tensor(tensor.shape[1:], lambda at: tensor.at((first, *at)))
        plus = self.emitter.plus
        shape = plus(tensor.shape[0], -first.start), *tensor.shape[1:]
        return Tensor(shape, lambda at: tensor.at((plus(at[0], first.start), *at[1:])))

    def _incremented(self, tensor: Tensor, rise: Tensor, first: int | slice) -> Tensor:
        emitter, builder = self.emitter, self.emitter.builder

        def at(index: Index) -> Any:
            row = integer(index[0])
            if isinstance(first, int):
                inside, within = builder.icmp_signed("==", row, integer(first)), index[1:]
            else:
                inside = builder.icmp_signed(">=", row, integer(first.start))
                # The increment is read for every row, so its index must be a real one.
                place = integer(emitter.plus(index[0], -first.start))
                within = builder.select(inside, place, integer(0)), *index[1:]
            added = builder.select(inside, _broadcast(rise, within), double(0))
            return emitter.apply("Add", tensor.at(index), added)

        return Tensor(tensor.shape, at)

    def _vector(self, values: list[Any]) -> Tensor:
        builder = self.emitter.builder

        def at(index: Index) -> Any:
            if isinstance(index[0], int):
                return values[index[0]]
            chosen = values[0]
            for place, value in enumerate(values[1:], 1):
                is_here = builder.icmp_signed("==", index[0], integer(place))
                chosen = builder.select(is_here, value, chosen)
            return chosen

        return Tensor((len(values),), at)

    def _count(self, variable: Any) -> Count:
        if isinstance(variable, Constant):
            return int(variable.data)
        return self.emitter.builder.fptosi(self._tensor(variable).at(()), INTEGER)


def _scalar_name(node: Any) -> str:
    return type(getattr(node.op, "scalar_op", None)).__name__.removeprefix("Scalar")


def _broadcast(tensor: Tensor, index: Index) -> Any:
    own = index[len(index) - len(tensor.shape) :]
    return tensor.at(tuple(0 if n == 1 else at for n, at in zip(tensor.shape, own, strict=True)))


def _shuffled(tensor: Tensor, order: Sequence[int | str]) -> Tensor:
    def at(index: Index) -> Any:
        places = dict(zip(order, index, strict=True))
        return tensor.at(tuple(places.get(axis, 0) for axis in range(len(tensor.shape))))

    return Tensor(tuple(1 if isinstance(x, str) else tensor.shape[x] for x in order), at)


def _first_index(node: Any, indices: Sequence[Any]) -> int | slice:
    """Only `x[i]` and `x[i:]` are translated, for a constant i that is not negative."""
    first, *others = get_idx_list([None, *indices], node.op.idx_list)
    is_slice = isinstance(first, slice)
    start = first.start if is_slice else first
    is_plain = not is_slice or (first.stop is None and first.step is None)
    if others or not is_plain or not isinstance(start, Constant) or start.data < 0:
        raise NotImplementedError(node.op)
    return slice(int(start.data), None) if is_slice else int(start.data)
