"""Messages, with the pieces of a file quoted so that each stays one short line."""

from collections.abc import Iterable

from gp_tail.errors import DataWarning, warn

_LONGEST = 70
_MOST_LISTED = 25


def warn_about_data(message: str) -> None:
    warn(DataWarning(message))


def quoted(text: str) -> str:
    return repr(text if len(text) <= _LONGEST else text[:_LONGEST] + "...")


def listed(texts: Iterable[str], most: int = _MOST_LISTED) -> str:
    items = list(texts)
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(quoted, items[:most])) + rest


def cause(error: BaseException) -> str:
    words = str(getattr(error, "strerror", None) or error).split()
    return " ".join(words)[: 2 * _LONGEST].rstrip(".") or type(error).__name__
