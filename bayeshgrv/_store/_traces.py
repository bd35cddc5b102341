"""Draws as a netCDF file, for ArviZ."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bayeshgrv._core.files import write_bytes


def write_trace(path: Path, groups: Mapping[str, Any]) -> None:
    """Write a trace's datasets, by the names of their groups."""
    import h5netcdf
    from xarray.backends import H5NetCDFStore

    # HDF5 crashes the process if a write fails, as on a full disk. So it writes to memory.
    content = io.BytesIO()
    with h5netcdf.File(content, "w") as file:  # `to_netcdf` would import Dask's scheduler, to look for one.
        for name, group in groups.items():
            group.dump_to_store(H5NetCDFStore(file, group=name, mode="a"))
    write_bytes(path, content.getbuffer())
