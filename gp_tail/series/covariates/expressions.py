"""One factor of a formula, such as log(x), read and worked out without Python's `eval`.

A formula may come from a file. Whatever is not listed here has no way to run.
"""

import ast
import operator
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from gp_tail.arguments import Floats, whole_number
from gp_tail.series.covariates.smooths import FEWEST_COLUMNS, MOST_COLUMNS, USUAL_COLUMNS, smooth

SEASON, PI, SMOOTH, OFFSET = "season", "pi", "s", "offset"
_USUAL_HARMONICS, _MOST_HARMONICS, _HIGHEST_SPLINE = 2, 12, 10
_MATHEMATICS: dict[str, np.ufunc] = {
    name: getattr(np, name)
    for name in ("log", "log10", "log1p", "exp", "sqrt", "abs", "sin", "cos", "maximum", "minimum")
}
_KNOTS = ("df", "knots", "lower_bound", "upper_bound", "constraints", "extrapolation")
# The options of each transform, in order, after its covariate. Most are formulaic's.
_TRANSFORMS = {
    "I": (),
    "C": ("contrasts", "levels", "spans_intercept"),
    "center": (),
    "scale": ("center", "scale", "ddof"),
    "poly": ("degree", "raw"),
    "bs": (
        "df", "knots", "degree", "include_intercept", "lower_bound", "upper_bound", "extrapolation",
    ),
    "cr": _KNOTS,
    "cc": _KNOTS,
    SMOOTH: ("df",),
    OFFSET: (),
}  # fmt: skip
_OPTIONS_ALONE = {SEASON: ("count",), "Treatment": ("reference",)}
# Uncentred, a cubic spline holds the intercept. And a question may lie just past the record.
_DEFAULTS: dict[str, dict[str, Any]] = {
    "cr": {"constraints": "center"},
    "cc": {"constraints": "center"},
    "bs": {"extrapolation": "extend"},
}
_ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide, ast.Mod: np.mod, ast.Pow: np.power,
    ast.USub: np.negative, ast.UAdd: np.positive,
}  # fmt: skip
_LOGIC: dict[type, Callable[..., Any]] = {
    ast.BitAnd: np.logical_and, ast.BitOr: np.logical_or, ast.BitXor: np.logical_xor,
    ast.Invert: np.logical_not,
}  # fmt: skip
_COMPARISONS: dict[type, Callable[..., Any]] = {
    ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge,
    ast.Eq: operator.eq, ast.NotEq: operator.ne,
}  # fmt: skip
_STRING_OR_QUOTED_NAME = re.compile(r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|`([^`]*)`""")
ALLOWED = "covariates, numbers, arithmetic, C(name), season(n) and the functions " + ", ".join(
    sorted({*_MATHEMATICS, *_TRANSFORMS, "Treatment"} - {"C"})
)


def tree_of(code: str) -> ast.expr:
    """The code's syntax tree, in which a name between backticks is a name like any other."""
    prefix = "quoted"
    while prefix in code:
        prefix += "_"
    quoted: dict[str, str] = {}

    def stand_in(match: re.Match[str]) -> str:
        if match[1] is None:
            return match[0]
        quoted[name := f"{prefix}{len(quoted)}"] = match[1]
        return f" {name} "

    tree = ast.parse(_STRING_OR_QUOTED_NAME.sub(stand_in, code).strip(), mode="eval").body
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = quoted.get(node.id, node.id)
    return tree


def variables(node: ast.AST) -> Iterator[tuple[str, bool]]:
    """Each name, with whether it is taken as a category. Anything else is a `SyntaxError`."""
    children: list[ast.expr] = []
    match node:
        case ast.Name(name):
            yield name, False
        case ast.Constant(None | int() | float() | str()) | ast.Attribute(ast.Name("np"), "pi"):
            pass
        case ast.List(children):
            pass
        case ast.UnaryOp(op, operand) if type(op) in _ARITHMETIC | _LOGIC:
            children = [operand]
        case ast.BinOp(left, op, right) if type(op) in _ARITHMETIC | _LOGIC:
            children = [left, right]
        case ast.Compare(left, ops, others) if all(type(op) in _COMPARISONS for op in ops):
            children = [left, *others]
        case ast.Call(function, arguments, keywords):
            name, children = _name_of(function), [*arguments, *(x.value for x in keywords)]
            if name == SEASON:
                yield name, False
            elif name == "C":
                if not arguments or not isinstance(arguments[0], ast.Name):
                    raise SyntaxError
                yield arguments[0].id, True
        case _:
            raise SyntaxError
    for child in children:
        yield from variables(child)


@dataclass(frozen=True)
class Evaluation:
    """Works out factors for the rows of `frame`.

    `states` keeps what each transform learns from the first rows that it sees, such as a mean.
    `make_room` is told how many columns a transform would make, before it makes them.
    """

    frame: pd.DataFrame
    harmonics: Callable[[int], dict[str, Floats]]
    states: dict[str, dict[str, Any]]
    make_room: Callable[[int], None]

    def factor(self, node: ast.expr) -> Any:
        """One column, a category, or several columns, in a form that formulaic takes."""
        value = self._value(node)
        if hasattr(value, "__formulaic_metadata__") or isinstance(value, pd.Series | dict):
            return value
        numbers = _numbers(value)
        return numbers if numbers.ndim else np.full(len(self.frame), numbers)

    def _value(self, node: ast.expr) -> Any:
        match node:
            case ast.Name(name) if name in self.frame:
                return self.frame[name]
            case ast.Name("season"):
                return self.harmonics(_USUAL_HARMONICS)
            case ast.Name("pi") | ast.Attribute(ast.Name("np"), "pi"):
                return np.pi
            case ast.Constant(constant):
                return constant
            case ast.UnaryOp(op, operand):
                return _apply(op, self._value(operand))
            case ast.BinOp(left, op, right):
                return _apply(op, self._value(left), self._value(right))
            case ast.Compare(left, ops, others):
                sides = [self._value(side) for side in (left, *others)]
                return reduce(np.logical_and, map(_compare, ops, sides, sides[1:]))
            case ast.Call():
                return self._call(node)
        raise ValueError(f"{ast.unparse(node)} is not a covariate or a number")

    def _call(self, node: ast.Call) -> Any:
        from formulaic.transforms import TRANSFORMS

        name = _name_of(node.func)
        if name in _MATHEMATICS:
            function = _MATHEMATICS[name]
            if node.keywords or len(node.args) != function.nin:
                raise ValueError(
                    f"{name} takes {'one value' if function.nin == 1 else 'two values'}"
                )
            return function(*(_numbers(self._value(each)) for each in node.args))
        if name in _OPTIONS_ALONE:
            options = self._options(name, _OPTIONS_ALONE[name], node.args, node.keywords)
            if name != SEASON:
                return TRANSFORMS[name](**options)
            if SEASON in self.frame:
                raise ValueError("season is a covariate here, so it takes no number of harmonics")
            count = options.get("count", _USUAL_HARMONICS)
            return self.harmonics(
                whole_number("The number of harmonics", count, 1, _MOST_HARMONICS)
            )
        if not node.args:
            raise ValueError(f"{name} needs a covariate first")
        value = self._value(node.args[0])
        options = self._options(name, _TRANSFORMS[name], node.args[1:], node.keywords)
        if name == "I":
            return value
        if name in (SMOOTH, OFFSET):
            return self._whole_term(name, node, _numbers(value), options)
        if name == "C":
            if (levels := options.get("levels")) and not value.isin(levels).all():
                raise ValueError(f"the levels of {value.name} leave out some of its values")
            return TRANSFORMS[name](value, **options)
        if name in ("center", "scale"):
            value = value if isinstance(value, dict) else _numbers(value)
        elif (value := _numbers(value)).ndim == 1:
            self.make_room(_width(name, options))
        else:
            raise ValueError(f"{name} takes one column")
        state = self.states.setdefault(ast.dump(node), {})
        return TRANSFORMS[name](value, **_DEFAULTS.get(name, {}) | options, _state=state)

    def _whole_term(self, name: str, node: ast.Call, value: Floats, options: dict[str, Any]) -> Any:
        if value.ndim != 1:
            raise ValueError(f"{name} takes one column")
        if name == OFFSET:
            return value
        columns = whole_number("df", options.get("df", USUAL_COLUMNS), FEWEST_COLUMNS, MOST_COLUMNS)
        self.make_room(columns)
        return smooth(value, columns, self.states.setdefault(ast.dump(node), {}))

    def _options(
        self, name: str, known: tuple[str, ...], given: list[ast.expr], keywords: list[ast.keyword]
    ) -> dict[str, Any]:
        nodes = dict(zip(known, given, strict=False)) | {str(x.arg): x.value for x in keywords}
        if len(nodes) < len(given) + len(keywords) or not nodes.keys() <= set(known):
            raise ValueError(f"the options of {name} are {', '.join(known) or 'none'}, once each")
        return {key: self._option(node) for key, node in nodes.items()}

    def _option(self, node: ast.expr) -> Any:
        if isinstance(node, ast.List):
            return [self._option(each) for each in node.elts]
        # Whole numbers stay whole, as they may name categories.
        with suppress(ValueError):
            return ast.literal_eval(node)
        if any(name != PI or PI in self.frame for name, _ in variables(node)):
            raise ValueError(f"an option must be a constant, which {ast.unparse(node)} is not")
        value = self._value(node)
        return int(value) if isinstance(value, float) and value.is_integer() else value


def is_call(node: ast.AST, *names: str) -> bool:
    return isinstance(node, ast.Call) and getattr(node.func, "id", None) in names


def _name_of(function: ast.expr) -> str:
    match function:
        case ast.Name(name) if name in {*_MATHEMATICS, *_TRANSFORMS, *_OPTIONS_ALONE}:
            return name
        case ast.Attribute(ast.Name("np"), name) if name in _MATHEMATICS:
            return name
    raise SyntaxError


def _width(name: str, options: dict[str, Any]) -> int:
    """The fewest columns that a polynomial or a spline makes."""
    if name == "poly":
        return whole_number("The degree", options.get("degree", 1), 1)
    whole_number("A spline's degree", options.get("degree", 3), 0, _HIGHEST_SPLINE)
    if options.get("df") is not None:
        return whole_number("df", options["df"], 1)
    return len(options.get("knots") or ())


def is_text(value: Any) -> bool:
    kind = getattr(getattr(value, "__formulaic_metadata__", None), "kind", None)
    is_category = isinstance(getattr(value, "dtype", None), pd.CategoricalDtype)
    return isinstance(value, str) or is_category or getattr(kind, "value", None) == "categorical"


def _numbers(value: Any) -> Floats:
    """Always floats: Python's whole numbers grow without limit, and NumPy adds truths as "or"."""
    if is_text(value):
        raise ValueError("text and categories can be compared, but have no arithmetic")
    if not isinstance(value, int | float | np.generic | np.ndarray | pd.Series):
        raise ValueError("arithmetic takes numbers and covariates, not seasons, splines or options")
    return np.asarray(value, dtype=np.float64)


def _apply(op: ast.AST, *values: Any) -> Any:
    if type(op) in _ARITHMETIC:
        return _ARITHMETIC[type(op)](*map(_numbers, values))
    if any(getattr(value, "dtype", None) != np.bool_ for value in values):
        raise ValueError("&, |, ^ and ~ join comparisons. Write a power as **")
    return _LOGIC[type(op)](*values)


def _compare(op: ast.cmpop, left: Any, right: Any) -> Any:
    if not (is_text(left) and is_text(right)):
        if is_text(left) or is_text(right):
            raise ValueError("text cannot be compared with a number")
        left, right = _numbers(left), _numbers(right)
    return np.asarray(_COMPARISONS[type(op)](left, right))
