"""A formula, checked, and the design matrix that it makes."""

import ast
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gp_tail.arguments import Floats
from gp_tail.errors import DataWarning, TailError
from gp_tail.quiet import quietly
from gp_tail.series.covariates.expressions import (
    ALLOWED,
    OFFSET,
    PI,
    SMOOTH,
    Evaluation,
    is_call,
    is_text,
    tree_of,
    variables,
)
from gp_tail.series.covariates.terms import MOST_TERMS, Reading, too_many_terms

# So few terms cost little to build, and their exact count then makes a better message.
_FEW_TERMS = 50


class Matrix(NamedTuple):
    """`spec` and `states` make the same terms of other rows.

    `uses` has the variables of each column, and `smooths` the columns of each smooth term's curves.
    """

    values: Floats
    terms: list[str]
    spec: Any
    states: dict[str, dict[str, Any]]
    offset: Floats
    uses: list[set[str]]
    smooths: dict[str, list[int]]


@dataclass(frozen=True)
class Formula:
    """`role` is the option that it was given as. `names` are the variables that it uses.

    `factors` has the syntax tree of each factor of the `reading`'s terms, by its text.
    """

    role: str
    text: str
    names: tuple[str, ...] = ()
    categories: tuple[str, ...] = ()
    has_pi: bool = False
    reading: Reading | None = field(default=None, compare=False)
    factors: dict[str, ast.expr] = field(default_factory=dict, compare=False)

    @classmethod
    def checked(cls, role: str, text: Any) -> "Formula":
        formula = cls.read(role, text)
        if formula.ignored:
            raise TailError(formula.ignored)
        return formula

    @classmethod
    def read(cls, role: str, text: Any) -> "Formula":
        """A part that has no effect passes here, as an older file may hold one."""
        if not isinstance(text, str):
            raise TailError(f'{role} must be a formula such as "trend + season", not {text!r}.')
        if text.strip() == "1":
            return cls(role, "1")
        reading, factors, has_pi = Reading.of(role, text), {}, False
        names: dict[str, bool] = {}
        for factor in (x for term in reading.terms for x in term.factors if not _is_number(x)):
            try:
                is_name = factor.eval_method.value == "lookup"
                factors[factor.expr] = ast.Name(factor.expr) if is_name else tree_of(factor.expr)
                for name, is_category in variables(factors[factor.expr]):
                    if name == PI and not (is_name or is_category):
                        has_pi = True
                    else:
                        names[name] = names.get(name, False) or is_category
            except (SyntaxError, ValueError, RecursionError):
                raise TailError(
                    f"The {role} formula cannot use {factor.expr!r}. A term may hold {ALLOWED}."
                ) from None
        _check_whole_terms(role, reading.terms, factors)
        if factors and not names:
            reading.ignored.append(f"{next(iter(factors))} holds no covariate. Leave it out")
        categories = tuple(name for name in names if names[name])
        return cls(role, text.strip(), tuple(names), categories, has_pi, reading, factors)

    def uses(self, covariate: str) -> bool:
        """A covariate called pi takes the place of the number."""
        return covariate in self.names or (covariate == PI and self.has_pi)

    @property
    def offset_names(self) -> set[str]:
        return self._names_in(self._calls(OFFSET))

    def warnings(self, frame: pd.DataFrame) -> Iterator[DataWarning]:
        for name in () if self.reading is None else self.reading.divided:
            if name in self.names and name not in self.categories and not is_text(frame.get(name)):
                yield DataWarning(
                    f"In the {self.role} formula, {name}/x is not a ratio: it stands for {name} + "
                    f"{name}:x. Write that if you mean it, or else I({name}/x)."
                )

    @property
    def ignored(self) -> str | None:
        """A sentence on the first part that has no effect."""
        if self.reading is None or not self.reading.ignored:
            return None
        return f"In the {self.role} formula, {self.reading.ignored[0]}."

    def matrix(
        self,
        frame: pd.DataFrame,
        season: Callable[[int], dict[str, Floats]],
        like: Matrix | None = None,
        check_count: Callable[[int], None] | None = None,
    ) -> Matrix:
        """The design of these rows. `check_count` may refuse many terms before they are built."""
        if not self.names:
            ones, zeros = np.ones((len(frame), 1)), np.zeros(len(frame))
            return Matrix(ones, ["Intercept"], None, {}, zeros, [set()], {})
        import formulaic

        states = {} if like is None else like.states
        try:
            with quietly(), np.errstate(all="ignore"):
                # Formulaic is left only to look these up, and to multiply them together.
                context = self._evaluated(frame, season, states, check_count)
                if like is None:
                    made = formulaic.model_matrix(
                        self._lookups(), frame[[]], context=context, na_action="ignore"
                    )
                else:
                    made = like.spec.get_model_matrix(frame[[]], context=context)
                matrix = made.to_numpy(dtype=np.float64)
        except TailError:
            raise
        except Exception as error:
            # A transform may raise anything at an option that it does not expect.
            cause = " ".join(str(error.__cause__ or error).split()).rstrip(".")
            raise TailError(f"The {self.role} formula cannot be evaluated: {cause}.") from None
        terms, offsets = list(map(str, made.columns)), self._calls(OFFSET)
        added = [context[text] for text in offsets]
        if not (finite := np.isfinite(np.column_stack([matrix, *added]))).all():
            raise TailError(
                f"The term {[*terms, *offsets][finite.all(axis=0).argmin()]} of the {self.role} "
                f"formula is not a finite number in {(~finite.all(axis=1)).sum():,} rows. Check "
                "its covariates."
            )
        offset = sum(added, np.zeros(len(frame)))
        uses, smooths = [set[str]()] * len(terms), {}
        for term, columns in made.model_spec.term_indices.items():
            texts = [factor.expr for factor in term.factors if not _is_number(factor)]
            for column in columns:
                uses[column] = self._names_in(texts)
            if texts and is_call(self.factors[texts[0]], SMOOTH):
                smooths[texts[0]] = list(columns[1:])
        return Matrix(matrix, terms, made.model_spec, states, offset, uses, smooths)

    @property
    def _terms(self) -> list[Any]:
        """Those that have coefficients."""
        terms, offsets = [] if self.reading is None else self.reading.terms, self._calls(OFFSET)
        return [term for term in terms if term.factors[0].expr not in offsets]

    def _calls(self, name: str) -> list[str]:
        return [text for text, tree in self.factors.items() if is_call(tree, name)]

    def _names_in(self, texts: list[str]) -> set[str]:
        found = {name for text in texts for name, _ in variables(self.factors[text])}
        return found & set(self.names)

    def _lookups(self) -> Any:
        from formulaic import SimpleFormula
        from formulaic.parser.types import Factor, Term

        def lookup(factor: Any) -> Any:
            return factor if _is_number(factor) else Factor(factor.expr, eval_method="lookup")

        return SimpleFormula([Term(map(lookup, term.factors)) for term in self._terms])

    def _evaluated(
        self,
        frame: pd.DataFrame,
        season: Callable[[int], dict[str, Floats]],
        states: dict[str, dict[str, Any]],
        check_count: Callable[[int], None] | None,
    ) -> dict[str, Any]:
        """The value of each factor, unless the design would have too many columns."""
        values: dict[str, Any] = {}
        sizes: dict[str, _Size] = {}

        def check(count: int) -> None:
            if count > MOST_TERMS:
                raise too_many_terms(self.role)
            if check_count is not None and count > _FEW_TERMS:
                check_count(count)

        def make_room(columns: int) -> None:
            check(1 + columns + sum(size.columns - 1 for size in sizes.values()))

        evaluation = Evaluation(frame, season, states, make_room)
        for text, tree in self.factors.items():
            values[text] = evaluation.factor(tree)
            sizes[text] = _Size.of(values[text])
        # A category is coded against its first level, in each term with it and without it.
        coded: set[frozenset[str]] = set()
        count = 0
        for term in self._terms:
            own = [factor.expr for factor in term.factors if not _is_number(factor)]
            choices = [(text, "") if sizes[text].is_category else (text,) for text in own]
            for chosen in itertools.product(*choices):
                if (part := frozenset(chosen) - {""}) not in coded:
                    coded.add(part)
                    if (count := count + math.prod(sizes[x].columns for x in part)) > MOST_TERMS:
                        check(count)
        check(count)
        return values


class _Size(NamedTuple):
    columns: int
    is_category: bool

    @classmethod
    def of(cls, value: Any) -> "_Size":
        value, is_category = getattr(value, "__wrapped__", value), is_text(value)
        if is_category:
            is_typed = isinstance(value.dtype, pd.CategoricalDtype)
            return cls(
                max((len(value.cat.categories) if is_typed else value.nunique()) - 1, 1), True
            )
        return cls(len(value) if isinstance(value, dict) else math.prod(value.shape[1:]), False)


def _check_whole_terms(role: str, terms: list[Any], factors: dict[str, ast.expr]) -> None:
    for term in terms:
        for tree in (factors[x.expr] for x in term.factors if not _is_number(x)):
            for node in ast.walk(tree):
                if is_call(node, SMOOTH, OFFSET) and (node is not tree or len(term.factors) > 1):
                    raise TailError(
                        f"In the {role} formula, {ast.unparse(node)} must be a term of its own, "
                        f"and not a part of {term}. Put any arithmetic inside it, and use "
                        "cr(x, df=4) for a curve in an interaction."
                    )


def _is_number(factor: Any) -> bool:
    return factor.eval_method.value == "literal"
