"""The selected pixels of files that have been read, so that each is read and selected only once.

They wait in a nameless temporary file, which costs the process no memory and vanishes with it. The cache is
only ever a short cut: when it is full, or cannot be written, the spectra are read again.
"""

import os
import shutil
import tempfile
import threading
import weakref
from dataclasses import replace
from typing import IO, Any, NamedTuple

import numpy as np

from bayeshgrv.spectra._preparation.pixels import Pixels, Selection

# In bytes: about 600 HARPS spectra. It takes no more than this share of the temporary folder's free space.
_CAPACITY, _SHARE_OF_DISK = 4 * 2**30, 0.25
_BY_PIXEL = {"log_wavelength": float, "flux": float, "variance": float, "telluric": bool}


class _Cached(NamedTuple):
    """Where a spectrum's arrays start in the file, and the rest of its `Pixels`."""

    offset: int
    rest: Pixels


class PixelCache:
    """Holds `Pixels` under one selection at a time. A copy in another process holds nothing."""

    def __init__(self, capacity: int = _CAPACITY) -> None:
        self._capacity, self._process = capacity, os.getpid()
        self._lock = threading.Lock()
        self._file: IO[bytes] | None = None
        self._selection = ""
        self._entries: dict[str, _Cached] = {}
        self._size, self._is_full = 0, False

    def __reduce__(self) -> tuple[Any, ...]:
        return PixelCache, (0,)

    @property
    def has_space(self) -> bool:
        """Whether the last pixels that it was given were kept."""
        return self._capacity > 0 and not self._is_full

    def get(self, name: str, selection: Selection) -> Pixels | None:
        """Return what was put under this name and selection, if it was kept."""
        if os.getpid() != self._process:
            return None
        with self._lock:
            entry = self._entries.get(name) if selection.identity == self._selection else None
            if entry is None or self._file is None:
                return None
            self._file.seek(entry.offset)
            arrays: dict[str, Any] = {
                field: np.empty(entry.rest.starts[-1], kind) for field, kind in _BY_PIXEL.items()
            }
            whole = all(self._file.readinto(a) == a.nbytes for a in arrays.values())  # type: ignore[attr-defined]
        return replace(entry.rest, **arrays) if whole else None

    def put(self, name: str, selection: Selection, pixels: Pixels) -> None:
        """Keep pixels if there is space. Those of another selection are forgotten."""
        if os.getpid() != self._process or not self._capacity:
            return
        arrays = [np.ascontiguousarray(getattr(pixels, field), kind) for field, kind in _BY_PIXEL.items()]
        size = sum(values.nbytes for values in arrays)
        with self._lock:
            if selection.identity != self._selection:
                self._selection, self._entries, self._size = selection.identity, {}, 0
            try:
                file = self._opened()
                self._is_full = self._size + size > self._capacity
                if self._is_full:
                    return
                file.seek(self._size)
                whole = all(file.write(values.data) == values.nbytes for values in arrays)
            except OSError:
                whole = False
            if not whole:
                self._capacity = 0
                return
            nothing: dict[str, Any] = dict.fromkeys(_BY_PIXEL, np.empty(0))
            self._entries[name] = _Cached(self._size, replace(pixels, **nothing))
            self._size += size

    def _opened(self) -> IO[bytes]:
        if self._file is None:
            free = shutil.disk_usage(tempfile.gettempdir()).free
            self._capacity = min(self._capacity, int(_SHARE_OF_DISK * free))
            self._file = tempfile.TemporaryFile(prefix="bayeshgrv-", buffering=0)  # noqa: SIM115
            weakref.finalize(self, self._file.close)
        return self._file
