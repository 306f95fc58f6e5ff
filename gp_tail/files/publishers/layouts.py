"""Which publisher's layout a file has, if any."""

from gp_tail.files.layout.table import Table
from gp_tail.files.options import Options
from gp_tail.files.publishers import camels, ghcn, nrfa, usgs_peaks


def published_table(text: bytes, options: Options) -> Table | None:
    """For text that is no plain table. A user who says how to split the lines is obeyed."""
    if options.skip or options.separator:
        return None
    for publisher in (nrfa, ghcn, camels):
        if publisher.OPENING.match(text):
            return publisher.table_of(text, options)
    return None


def as_published(table: Table, wants_usual: bool) -> Table:
    """A plain table, with what its publisher's columns mean."""
    return usgs_peaks.described(table, wants_usual) if usgs_peaks.is_peak_file(table) else table
