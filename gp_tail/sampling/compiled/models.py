"""Each kind of model is compiled once: it is looked for in memory, then on disk, and then built.

gp_tail's own compiler leans on parts of PyTensor, llvmlite and nutpie that may change. It is
imported only inside `with_own_compiler`, so that whatever fails in it costs only time.
"""

import threading
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeVar

import nutpie

from gp_tail.arguments import Floats
from gp_tail.errors import SpeedWarning, TailError, TailWarning, reason_for, warn_once
from gp_tail.quiet import quietly
from gp_tail.spelling import option
from gp_tail.terminal import spinner

Result = TypeVar("Result")
# The releases of nutpie whose C interface `translation` writes to.
_KNOWN_NUTPIE = "0.16."
# Said of every pip install of PyTensor 2; these models have no matrix algebra.
_NO_BLAS = "PyTensor could not link to a BLAS"

# By structure. A model that is among nutpie's is not tried with our compiler again.
_ours: dict[Hashable, Any] = {}
_nutpies: dict[Hashable, Any] = {}
_compiling = threading.Lock()


class Model(NamedTuple):
    """Models of one `structure` differ only in their data, and compile once; None never repeats."""

    structure: Hashable | None
    build: Callable[[], Any]
    data: dict[str, Floats]


def with_own_compiler(model: Model, sample: Callable[[Any], Result]) -> Result | None:
    """What `sample` makes of the compiled model, or None if any step fails."""
    if model.structure in _nutpies:
        return None
    try:
        if not nutpie.__version__.startswith(_KNOWN_NUTPIE):
            raise NotImplementedError(f"nutpie {nutpie.__version__} is not a known release")
        return sample(_remembered(_ours, model, _translated))
    except (TailError, TailWarning):
        raise
    except Exception as error:
        message = (
            f"gp_tail's own compiler cannot be used ({_in_brief(error)}), so nutpie's is used. The "
            "answers are as good, but each new kind of model will be slower, by 10 to 20 seconds."
        )
    warn_once("compiler", SpeedWarning(message))
    return None


def compiled_by_nutpie(model: Model) -> Any:
    try:
        return _remembered(_nutpies, model, _through_nutpie)
    except OSError as error:
        raise TailError(
            f"The model could not be compiled, for want of a file ({_in_brief(error)}). "
            f"Free some space, or use {option('sampler', 'direct')} where the fit has it."
        ) from None


def _remembered(known: dict[Hashable, Any], model: Model, make: Callable[[Model], Any]) -> Any:
    with _compiling:
        compiled = known.get(model.structure) or make(model)
        if model.structure is not None:
            known[model.structure] = compiled
    return compiled.with_data(**model.data)


def _translated(model: Model) -> Any:
    from gp_tail.sampling.compiled import cache

    if model.structure is not None and (stored := cache.load(model.structure)):
        return stored
    with spinner("Compiling the model"), quietly(_NO_BLAS):
        from gp_tail.sampling.compiled import translation

        built = model.build()
        program = translation.translate(built, list(model.data))
        translation.check_against(built, program, model.data)
    if model.structure is not None:
        cache.save(model.structure, program)
    return program


def _through_nutpie(model: Model) -> Any:
    with spinner("Compiling the model"), quietly(_NO_BLAS):
        return nutpie.compile_pymc_model(model.build())


def _in_brief(error: Exception) -> str:
    return reason_for(error).splitlines()[0][:200].rstrip(".")
