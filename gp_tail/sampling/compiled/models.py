"""Each kind of model is compiled once: it is looked for in memory, then on disk, and then built."""

import threading
from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import Any

import nutpie

from gp_tail.arguments import Floats
from gp_tail.quiet import quietly
from gp_tail.sampling.compiled import cache
from gp_tail.terminal import spinner

# The releases of nutpie whose C interface `translation` writes to.
_KNOWN_NUTPIE = "0.16."

_compiled: dict[Hashable, Any] = {}
_compiling = threading.Lock()


def compiled_model(
    structure: Hashable | None, build: Callable[[], Any], data: dict[str, Floats]
) -> Any:
    """Models of one `structure` differ only in their data, and compile once; None never repeats."""
    with _compiling:
        compiled = _compiled.get(structure) or _from_disk(structure)
        if compiled is None:
            # Said of every pip install of PyTensor 2; these models have no matrix algebra.
            with spinner("Compiling the model"), quietly("PyTensor could not link to a BLAS"):
                model = build()
                compiled = _translated(structure, model, list(data))
                compiled = compiled or nutpie.compile_pymc_model(model)
        if structure is not None:
            _compiled[structure] = compiled
    return compiled.with_data(**data)


def _from_disk(structure: Hashable | None) -> Any:
    if structure is not None and nutpie.__version__.startswith(_KNOWN_NUTPIE):
        with suppress(NotImplementedError):
            program = cache.load(structure)
            return program if program and program.engine else None
    return None


def _translated(structure: Hashable | None, model: Any, names: list[str]) -> Any:
    """None for a model that only nutpie's own compiler can take."""
    from gp_tail.sampling.compiled.translation import translate

    if nutpie.__version__.startswith(_KNOWN_NUTPIE):
        with suppress(NotImplementedError):
            program = translate(model, names)
            if program.engine and structure is not None:
                cache.save(structure, program)
            return program
    return None
