"""The unit of a column, wherever the file states it."""

import re

import numpy as np

from gp_tail.files.layout.grid import factorize
from gp_tail.files.layout.kinds import Kind, plain_name
from gp_tail.files.layout.roles import names_value
from gp_tail.files.layout.symbols import is_unit
from gp_tail.files.layout.table import Table
from gp_tail.files.values.notation import split_symbol
from gp_tail.files.wording import quoted
from gp_tail.spelling import option

_KEY = r"units?|einheit|unité|unidad"
_ANY_KEY = rf"(?:{_KEY}|(?P<sure>units?[ _]?of[ _]?measure(?:ment)?|uom))"
_COLUMN = re.compile(rf"(?P<of>.*?)\W?{_ANY_KEY}")
_NOTE = re.compile(rf"(?:[^\t]*\t)??{_ANY_KEY} *[:=\t][:=\s]*(?P<unit>[^\t]+)", re.IGNORECASE)


def find_units(table: Table, present: dict[int, np.ndarray], main: list[int]) -> dict[str, str]:
    """By name, for the columns in `present`. A unit that names no column is the main one's."""
    keys = {at: _COLUMN.fullmatch(plain_name(name)) for at, name in enumerate(table.names)}
    unit_columns = {
        key["of"]: at for at, key in keys.items() if key and table.kind(at) is Kind.TEXT
    }
    main = [at for at in main if names_value(table.names[at])] or main
    units = {}
    for column, rows in present.items():
        name, is_main = table.names[column], main == [column]
        at = unit_columns.get(plain_name(name), unit_columns.get("") if is_main else None)
        units[name] = (
            (at is not None and _listed_unit(table, at, rows))
            or table.units.get(column)
            or split_symbol(table.cell(int(rows.argmax()), column))[1]
            or (is_main and _noted_unit(table))
        )
    return {name: unit for name, unit in units.items() if unit}


def _listed_unit(table: Table, column: int, present: np.ndarray) -> str | None:
    codes, cells = factorize(table.cells(column))
    stated = present & ~np.array(list(map(table.is_missing, cells)))[codes]
    # A column named only unit may as well list machines or wards.
    sure = not re.fullmatch(_KEY, plain_name(table.names[column]))
    if not stated.any() or not (sure or any(map(_mentions_unit, cells))):
        return None
    first = codes[stated.argmax()]
    problem = f"differs from {quoted(cells[first])}. Choose one unit with {option('where')}."
    table.refuse(stated & (codes != first), column, problem)
    return cells[first]


def _noted_unit(table: Table) -> str | None:
    joint = " " if table.separator == " " else "\t"
    notes = (_NOTE.fullmatch(joint.join(filter(None, row)).strip()) for row in table.notes)
    units = {
        note["unit"] for note in notes if note and (note["sure"] or _mentions_unit(note["unit"]))
    }
    return re.sub(r"^[\[(](.*)[\])]$", r"\1", units.pop().strip()) if len(units) == 1 else None


def _mentions_unit(text: str) -> bool:
    words = [word for word in re.split(r"[\s/,]", text) if len(word) > 2]
    return any(is_unit(part.strip("[()] ")) for part in [text, *words])
