"""A translated log-density, made into machine code and handed to nutpie."""

import ctypes
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
from llvmlite import binding
from nutpie.compile_pymc import CompiledPyMCModel

from gp_tail.arguments import Floats
from gp_tail.model.inputs import FREE

LOGP, EXPAND = "logp", "expand"


@dataclass(frozen=True)
class Program:
    """`code` is LLVM's text, for `size` free variables and the data that `names` lists."""

    code: str
    size: int
    names: list[str]

    @cached_property
    def engine(self) -> Any:
        """It owns the machine code. `NotImplementedError` if the C library lacks a function."""
        module, machine = _parsed(self.code)
        engine = binding.create_mcjit_compiler(module, machine)
        for function in module.functions:
            # LLVM would end the process.
            if (
                function.is_declaration
                and not function.name.startswith("llvm.")
                and not binding.address_of_symbol(function.name)
            ):
                raise NotImplementedError(function.name)
        engine.finalize_object()
        return engine

    def pack(self, data: Mapping[str, Floats]) -> Floats:
        parts = [np.append(data[name].shape, data[name]) for name in self.names]
        return np.concatenate(parts, dtype=np.float64)

    def evaluate(self, point: Floats, data: Mapping[str, Floats]) -> tuple[float, Floats]:
        """The log-density, or NaN where nutpie would see a divergence, and its gradient."""
        kind = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, *[ctypes.c_void_p] * 4)
        function = kind(self.engine.get_function_address(LOGP))
        arrays = np.array(point, np.float64), np.empty(self.size), np.empty(1), self.pack(data)
        failed = function(self.size, *(each.ctypes.data for each in arrays))
        return np.nan if failed else float(arrays[2][0]), arrays[1]

    def with_data(self, **data: Floats) -> Any:
        """The model for `nutpie.sample`."""
        logp, expand = (
            SimpleNamespace(address=self.engine.get_function_address(name), owner=self)
            for name in (LOGP, EXPAND)
        )
        # The other fields serve only nutpie's own `with_data`, and differ between its releases.
        unused = dict.fromkeys(field.name for field in fields(CompiledPyMCModel))
        used = {
            "compiled_logp_func": logp,
            "compiled_expand_func": expand,
            "initial_point_func": self._start,
            "user_data": self.pack(data),
            "n_expanded": self.size,
            "shape_info": ([FREE], [slice(0, self.size)], [(self.size,)]),
            "dims": {},
            "_n_dim": self.size,
            "_shapes": {FREE: (self.size,)},
            "_coords": {},
        }
        return CompiledPyMCModel(**unused | used)

    def _start(self, seed: int) -> Floats:
        """PyMC's own start for a flat variable: 0, with uniform jitter."""
        return np.random.default_rng(seed).uniform(-1, 1, self.size)


def optimised(code: str) -> str:
    module, machine = _parsed(code)
    passes = binding.create_pass_builder(machine, binding.create_pipeline_tuning_options(2))
    passes.getModulePassManager().run(module, passes)
    return str(module)


def _parsed(code: str) -> tuple[Any, Any]:
    """The module, and a machine that assumes nothing of this one, as a home may be shared."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    module = binding.parse_assembly(code, binding.create_context())
    module.verify()
    target = binding.Target.from_triple(binding.get_process_triple())
    return module, target.create_target_machine(jit=True)
