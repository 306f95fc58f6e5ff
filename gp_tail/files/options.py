"""The reader's keyword arguments, checked once."""

import codecs
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal, TypeAlias, get_args
from zoneinfo import ZoneInfo

from gp_tail.arguments import one_of, whole_number
from gp_tail.errors import TailError
from gp_tail.spelling import keyword, option

Names: TypeAlias = str | Iterable[str]
Mark: TypeAlias = str | float
Repeats: TypeAlias = Literal["keep", "first", "last", "mean", "sum", "min", "max"]
REPEATS = get_args(Repeats)
TEXT_OPTIONS = ("separator", "encoding", "skip", "decimal", "date_format", "dayfirst")


@dataclass(frozen=True, kw_only=True)
class Options:
    where: Mapping[str, Mark] | None = None
    date: Names | Literal[False] | None = None
    date_format: str | None = None
    dayfirst: bool | None = None
    timezone: str | None = None
    repeats: str | None = None
    missing: tuple[str, ...] = ()
    keep_sentinels: bool = False
    decimal: str | None = None
    separator: str | None = None
    skip: int = 0
    encoding: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        for name in ("date_format", "timezone", "separator", "encoding", "sheet"):
            self._expect(name, str, "a string")
        for name in ("dayfirst", "keep_sentinels"):
            self._expect(name, bool, "True or False")
        self._expect("where", Mapping, "a dict such as {'station': 'A'}")
        whole_number("skip", self.skip, 0)
        if self.repeats is not None:
            one_of("repeats", self.repeats, REPEATS)
        if self.decimal is not None:
            one_of("decimal", self.decimal, (".", ","))
        if self.separator is not None and (len(self.separator) != 1 or self.separator in '"\r\n'):
            raise TailError(
                f"{keyword('separator')} must be one character such as ';', not {self.separator!r}."
            )
        if self.timezone is not None:
            _check_timezone(self.timezone)
        if self.encoding is not None:
            _check_encoding(self.encoding)

    def given(self, *names: str) -> str:
        """Those of the options that the caller set, as in "skip=, decimal="."""
        return ", ".join(option(x) for x in names if getattr(self, x) != getattr(Options, x))

    def _expect(self, name: str, kind: type, description: str) -> None:
        value = getattr(self, name)
        if value is not None and not isinstance(value, kind):
            raise TailError(f"{name} must be {description}, not {value!r}.")


def column_names(name: str, value: Any) -> list[str]:
    names = _one_or_several(value)
    if not names or not all(isinstance(each, str) for each in names):
        raise TailError(f"{name} must name columns by strings such as 'flow', not {value!r}.")
    return names


def missing_marks(value: Any) -> tuple[str, ...]:
    marks = [] if value is None else _one_or_several(value)
    if any(isinstance(mark, bool) or not isinstance(mark, str | Real) for mark in marks):
        raise TailError(f"missing must be a string, a number or a list of them, not {value!r}.")
    return tuple(str(mark).strip() for mark in marks)


def _one_or_several(value: Any) -> list[Any]:
    several = isinstance(value, Iterable) and not isinstance(value, str | bytes)
    return list(value) if several else [value]


def _check_timezone(name: str) -> None:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise TailError(
            f"{keyword('timezone')} must be a name such as 'Europe/Zurich', not {name!r}."
        ) from None


def _check_encoding(name: str) -> None:
    try:
        "".encode(codecs.lookup(name).name)
    except (LookupError, ValueError):
        raise TailError(
            f"{keyword('encoding')} must be a name such as 'cp1251', not {name!r}."
        ) from None
