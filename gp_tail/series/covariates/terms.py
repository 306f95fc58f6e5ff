"""A formula's text as its terms. Formulaic reads it, and evaluates nothing."""

import math
from dataclasses import dataclass, field
from typing import Any

from gp_tail.errors import TailError

MOST_TERMS, _LONGEST, _MOST_PRODUCTS, _HIGHEST_POWER = 500, 10_000, 50_000, 12
_PRODUCTS, _POWERS = ("*", ":", "/", "in"), ("**", "^")


@dataclass
class Reading:
    """`ignored` describes the parts that have no effect, and `divided` has the names before /."""

    role: str
    terms: list[Any] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    divided: list[str] = field(default_factory=list)
    _products: int = 0

    @classmethod
    def of(cls, role: str, text: str) -> "Reading":
        import formulaic
        from formulaic.parser import DefaultFormulaParser

        if len(text) > _LONGEST:
            raise TailError(
                f"The {role} formula is longer than the limit of {_LONGEST:,} characters."
            )
        reading = cls(role)
        try:
            reading._expand(DefaultFormulaParser().get_ast(text))
            parsed = formulaic.Formula(text)
        except TailError:
            raise
        except Exception as error:
            # Formulaic passes on whatever Python's parser raises.
            reason = (str(error) or "it is nested too deeply").splitlines()[0].rstrip(".")
            raise TailError(f"The {role} formula {text!r} cannot be read: {reason}.") from None
        if not len(parsed) or str(parsed[0]) != "1":
            raise TailError(f'The {role} formula needs its intercept. Remove "0" or "- 1" from it.')
        reading.terms = list(parsed)
        return reading

    def _expand(self, node: Any) -> Any:
        """The terms of one part. Each product is counted before it is multiplied out."""
        if not hasattr(node, "operator"):
            return node.to_terms()
        symbol = node.operator.symbol
        if symbol == "|" or (symbol == "~" and len(node.args) == 2):
            raise TailError(f'The {self.role} formula lists terms only, as in "trend + x".')
        if symbol == ".":
            raise TailError(f'The {self.role} formula must name its covariates, and not use ".".')
        parts = list(map(self._expand, node.args))
        if symbol in _POWERS:
            power = int(str(next(iter(parts[1]))))
            if not 0 < power <= _HIGHEST_POWER:
                raise too_many_terms(self.role)
            self._products += power * len(parts[0]) ** power
        elif symbol in _PRODUCTS:
            self._products += math.prod(map(len, parts))
        if self._products > _MOST_PRODUCTS:
            raise too_many_terms(self.role)
        self._note(symbol, *map(list, parts))
        terms = node.operator.to_terms(*parts)
        if len(terms) > MOST_TERMS:
            raise too_many_terms(self.role)
        return terms

    def _note(self, symbol: str, left: list[Any], right: list[Any] | None = None) -> None:
        """These operators act on terms, but people write them for arithmetic."""
        if symbol == "-":
            left, right = ([], left) if right is None else (left, right)
            self.ignored += [
                f"- {term} removes a term that is not there. For a difference, write I(a - b)"
                for term in right
                if term not in left and str(term) != "1"
            ]
        elif right is None or len(left) != 1:
            return
        elif symbol in _POWERS and str(right[0]) != "1":
            self.ignored.append(
                f"{left[0]}{symbol}{right[0]} is just {left[0]}. For a power, write "
                f"I({left[0]}**{right[0]}) or poly({left[0]}, {right[0]})"
            )
        elif symbol in _PRODUCTS and len(right) == 1:
            self.ignored += [
                f"{factor} times itself is just {factor}. For its square, write I({factor}**2)"
                for factor in left[0].factors
                if factor in right[0].factors
            ]
        if symbol == "/" and len(left[0].factors) == 1:
            self.divided.append(left[0].factors[0].expr)


def too_many_terms(role: str) -> TailError:
    return TailError(
        f"The {role} formula has more than the limit of {MOST_TERMS} terms, counting each level of "
        "a category and each column of a spline. Merge levels, or use fewer interactions."
    )
