"""A Griffe extension for parameters that share one description, as in `years, per_year`."""

import re
from itertools import groupby
from typing import Any

import griffe

_GROUP = re.compile(r"^\w+(, \w+)+( :.*)?$", re.MULTILINE)


class GroupedParameters(griffe.Extension):
    """Keeps them as one entry. Griffe would repeat it, and give each the type of the first."""

    def on_object(self, *, obj: griffe.Object, **_: Any) -> None:
        # Others are parsed later, with the options of their own page.
        if not (obj.docstring and _GROUP.search(obj.docstring.value)):
            return
        for section in obj.docstring.parsed:
            if isinstance(section, griffe.DocstringSectionParameters):
                groups = groupby(section.value, key=lambda each: each.description)
                section.value = [_joined(list(group)) for _, group in groups]


def _joined(group: list[griffe.DocstringParameter]) -> griffe.DocstringParameter:
    if len(group) == 1:
        return group[0]
    names = ", ".join(each.name for each in group)
    return griffe.DocstringParameter(names, description=group[0].description)
