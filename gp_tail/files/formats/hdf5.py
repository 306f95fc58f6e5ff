"""HDF5, the format of NetCDF-4 and of saved fits, lets one file name others to read."""

from typing import Any

from gp_tail.errors import TailError

HDF5 = b"\x89HDF\r\n\x1a\n"


def check_self_contained(source: Any) -> None:
    """Refuse a path or an open file that would draw on any other file of this computer."""
    import h5py

    with h5py.File(source, "r") as file:

        def leads_outside(name: str, link: Any) -> str | None:
            if isinstance(link, h5py.HardLink):
                found = file[name]
                is_outside = isinstance(found, h5py.Dataset) and (
                    found.is_virtual or found.external
                )
                return name if is_outside else None
            return None if isinstance(link, h5py.SoftLink) else name

        if (name := file.visititems_links(leads_outside)) is not None:
            raise TailError(
                f"The file takes {name!r} from another file, which gp_tail does not follow. If you "
                "trust it, save a copy that holds its own values."
            )
