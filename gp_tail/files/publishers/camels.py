"""The forcing and streamflow files of the CAMELS basins in the United States."""

import re
from dataclasses import replace

from gp_tail.files.formats.text import text_grid
from gp_tail.files.layout.assembly import grid_table
from gp_tail.files.layout.table import Table
from gp_tail.files.options import Options

# Forcing has the basin's latitude, height and area above its header. Streamflow has no header.
OPENING = re.compile(
    rb"(?P<forcing>(?: *-?[\d.]+\s*\n){3} *Year\s+Mnth\s+Day\b)"
    rb"|\d{8} \d{4} \d\d \d\d +-?\d+\.\d\d [AM]"
)
_FLOW, _LINES_ABOVE = 4, 3


def table_of(text: bytes, options: Options) -> Table:
    opening = OPENING.match(text)
    skip = _LINES_ABOVE if opening and opening["forcing"] else 0
    table = grid_table(text_grid(text, replace(options, skip=skip, separator=" ")), options.missing)
    if skip:
        return table
    return replace(
        table, labels={_FLOW: ["flow"]}, units={_FLOW: "cfs"}, usual_column=table.names[_FLOW]
    )
