"""How a message names an option: as a keyword in Python, and as a flag on the command line."""

import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

# The flags of the running command. In Python there are none.
_FLAGS: ContextVar[frozenset[str]] = ContextVar("flags", default=frozenset())
_RENAMED = {"random_seed": "seed", "levels": "level", "values": "value"}
_SWITCHES = {
    ("dayfirst", True): "--dayfirst",
    ("dayfirst", False): "--monthfirst",
    ("date", False): "--no-date",
    ("keep_sentinels", True): "--keep-sentinels",
    ("annual", True): "--annual",
}
_COMMANDS = {
    "fit": "fit",
    "fit_dynamic": "forecast",
    "fit_many": "grid",
    "fit_maxima": "maxima",
    "fit_nonstationary": "nonstationary",
}


def current_flags() -> frozenset[str]:
    return _FLAGS.get()


@contextmanager
def spelled_with(flags: frozenset[str]) -> Iterator[None]:
    """Messages that are written inside this block name these flags, and the commands."""
    token = _FLAGS.set(flags)
    try:
        yield
    finally:
        _FLAGS.reset(token)


def keyword(name: str) -> str:
    """An option's bare name, such as per_year or --per-year. One with no flag stays as it is."""
    flag = f"--{_RENAMED.get(name, name).replace('_', '-')}"
    return flag if flag in current_flags() else name


def option(name: str, value: Any = None) -> str:
    """An option as it is typed, such as tail="lower" or --tail lower; with no value, sheet=."""
    if not current_flags():
        text = f'"{value}"' if isinstance(value, str) and value.isalpha() else repr(value)
        return f"{name}={'' if value is None else text}"
    if isinstance(value, bool):
        return _SWITCHES[name, value]
    if isinstance(value, Mapping):
        return " ".join(option(name, f"{key}={label}") for key, label in value.items())
    return keyword(name) if value is None else f"{keyword(name)} {shlex.quote(str(value))}"


def function(name: str) -> str:
    """An entry point, such as fit_maxima or gp-tail maxima."""
    return f"gp-tail {_COMMANDS[name]}" if current_flags() else name


def either(in_python: str, on_command_line: str) -> str:
    """For advice that differs by more than a name."""
    return on_command_line if current_flags() else in_python
