"""A formula's text, checked, and the design matrix that it makes."""

import ast
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gp_tail.arguments import Floats, whole_number
from gp_tail.errors import TailError
from gp_tail.quiet import quietly

USUAL_HARMONICS = 2
_MATHEMATICS = {
    name: getattr(np, name)
    for name in ("log", "log10", "log1p", "exp", "sqrt", "abs", "sin", "cos", "maximum", "minimum")
}
_FUNCTIONS = {*_MATHEMATICS, "C", "I", "Treatment", "bs", "cc", "cr", "poly", "center", "scale"}
# Formulaic evaluates terms as Python. A formula may come from a file, so only these parts pass.
_ARITHMETIC = (
    ast.Expression, ast.BinOp, ast.UnaryOp, ast.Compare, ast.Constant, ast.List, ast.keyword,
    ast.operator, ast.unaryop, ast.cmpop,
)  # fmt: skip
_QUOTED_NAME = re.compile(r"`([^`]*)`")


@dataclass(frozen=True)
class Formula:
    """`role` is the option that it was given as. `names` are the variables that it uses."""

    role: str
    text: str
    names: tuple[str, ...]
    categories: tuple[str, ...]

    @classmethod
    def checked(cls, role: str, text: Any) -> "Formula":
        if not isinstance(text, str):
            raise TailError(f'{role} must be a formula such as "trend + season", not {text!r}.')
        if text.strip() == "1":
            return cls(role, "1", (), ())
        names: dict[str, bool] = {}
        for factor in (factor for term in _terms(role, text) for factor in term.factors):
            if factor.eval_method.value == "lookup":
                names.setdefault(factor.expr, False)
            elif factor.eval_method.value == "python":
                for name, is_category in _variables(role, factor.expr):
                    names[name] = names.get(name, False) or is_category
        return cls(role, text.strip(), tuple(names), tuple(name for name in names if names[name]))

    def matrix(
        self, frame: pd.DataFrame, season: Callable[[int], dict[str, Floats]], like: Any = None
    ) -> tuple[Floats, list[str], Any]:
        """The design, its terms' names, and what makes the same terms `like` it of other rows."""
        if not self.names:
            return np.ones((len(frame), 1)), ["Intercept"], None
        import formulaic

        context = _MATHEMATICS | {"pi": np.pi}
        if "season" in self.names and "season" not in frame:
            context["season"] = _Season(season)
        try:
            with quietly(), np.errstate(all="ignore"):
                if like is None:
                    made = formulaic.model_matrix(
                        self.text, frame, context=context, na_action="ignore"
                    )
                else:
                    made = like.get_model_matrix(frame, context=context)
                matrix = made.to_numpy(dtype=np.float64)
        except Exception as error:
            # Formulaic passes on whatever a term raises.
            cause = str(error.__cause__ or error).rstrip(".")
            raise TailError(f"The {self.role} formula cannot be evaluated: {cause}.") from None
        terms = list(map(str, made.columns))
        if not (finite := np.isfinite(matrix)).all():
            raise TailError(
                f"The term {terms[finite.all(axis=0).argmin()]} of the {self.role} formula is not "
                f"a finite number in {(~finite.all(axis=1)).sum():,} rows. Check its covariates."
            )
        return matrix, terms, made.model_spec


class _Season(dict[str, Floats]):
    """The usual harmonics as `season`, and any number of them as `season(3)`."""

    def __init__(self, harmonics: Callable[[int], dict[str, Floats]]) -> None:
        super().__init__(harmonics(USUAL_HARMONICS))
        self._harmonics = harmonics

    def __call__(self, count: int = USUAL_HARMONICS) -> dict[str, Floats]:
        return self._harmonics(whole_number("The number of harmonics", count, 1, 12))


def _terms(role: str, text: str) -> list[Any]:
    import formulaic

    try:
        parsed = formulaic.Formula(text)
    except Exception as error:
        reason = str(error).splitlines()[0].rstrip(".")
        raise TailError(f"The {role} formula {text!r} cannot be read: {reason}.") from None
    if not isinstance(parsed, formulaic.SimpleFormula):
        raise TailError(f'The {role} formula lists terms only, as in "trend + x", not {text!r}.')
    if not len(parsed) or str(parsed[0]) != "1":
        raise TailError(f'The {role} formula needs its intercept. Remove "0" or "- 1" from it.')
    return list(parsed)


def _variables(role: str, code: str) -> list[tuple[str, bool]]:
    """The names in one factor, each with whether it is taken as a category."""
    quoted = {f"_{place}": name for place, name in enumerate(_QUOTED_NAME.findall(code))}
    stand_ins = iter(quoted)
    problem = TailError(
        f"The {role} formula cannot use {code}. A term may hold covariates, numbers, arithmetic, "
        f"C(name), season(n) and the functions {', '.join(sorted(_FUNCTIONS - {'C'}))}."
    )
    try:
        tree = ast.parse(_QUOTED_NAME.sub(lambda _: next(stand_ins), code), mode="eval")
    except SyntaxError:
        raise problem from None
    found: list[tuple[str, bool]] = []

    def visit(node: ast.AST) -> None:
        children = list(ast.iter_child_nodes(node))
        if isinstance(node, ast.Call):
            name, children = ast.unparse(node.func), [*node.args, *node.keywords]
            if name == "season":
                found.append((name, False))
            elif name == "C" and node.args and isinstance(node.args[0], ast.Name):
                found.append((quoted.get(node.args[0].id, node.args[0].id), True))
            elif name == "C" or not (
                name in _FUNCTIONS or name.removeprefix("np.") in _MATHEMATICS
            ):
                raise problem
        elif ast.unparse(node) in ("pi", "np.pi"):
            return
        elif isinstance(node, ast.Name):
            found.append((quoted.get(node.id, node.id), False))
            return
        elif not isinstance(node, _ARITHMETIC):
            raise problem
        for child in children:
            visit(child)

    visit(tree)
    return found
