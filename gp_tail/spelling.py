"""How a message names an option: as a keyword in Python, and as a flag on the command line."""

import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_ON_COMMAND_LINE = ContextVar("on_command_line", default=False)
_FLAGS = {"random_seed": "--seed"}
_SWITCHES = {
    ("dayfirst", True): "--dayfirst",
    ("dayfirst", False): "--monthfirst",
    ("date", False): "--no-date",
    ("keep_sentinels", True): "--keep-sentinels",
}
_COMMANDS = {
    "fit": "fit",
    "fit_dynamic": "forecast",
    "fit_many": "grid",
    "fit_maxima": "maxima",
    "fit_nonstationary": "nonstationary",
}


def is_command_line() -> bool:
    return _ON_COMMAND_LINE.get()


@contextmanager
def command_line(is_on: bool = True) -> Iterator[None]:
    """Messages that are written inside this block name flags and commands."""
    token = _ON_COMMAND_LINE.set(is_on)
    try:
        yield
    finally:
        _ON_COMMAND_LINE.reset(token)


def keyword(name: str) -> str:
    """An option's bare name, such as per_year or --per-year."""
    return _FLAGS.get(name, f"--{name.replace('_', '-')}") if is_command_line() else name


def option(name: str, value: Any = None) -> str:
    """An option as it is typed, such as tail="lower" or --tail lower; with no value, sheet=."""
    if not is_command_line():
        text = f'"{value}"' if isinstance(value, str) and value.isalpha() else repr(value)
        return f"{name}={'' if value is None else text}"
    if isinstance(value, bool):
        return _SWITCHES[name, value]
    if isinstance(value, Mapping):
        return " ".join(option(name, f"{key}={label}") for key, label in value.items())
    return keyword(name) if value is None else f"{keyword(name)} {shlex.quote(str(value))}"


def function(name: str) -> str:
    """An entry point, such as fit_maxima or gp-tail maxima."""
    return f"gp-tail {_COMMANDS[name]}" if is_command_line() else name


def either(in_python: str, on_command_line: str) -> str:
    """For advice that differs by more than a name."""
    return on_command_line if is_command_line() else in_python
