"""The kernels' machine code on disk.

numba's own cache ignores a folder that it cannot write to, and keeps an index that processes which start
together can leave pointing at each other's code. Here each file is named by all that its code depends on,
is written whole or not at all, and never changes. So any number of processes and machines can share a folder.
"""

import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from bayeshgrv._caches import machine_code_folders

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_SOFTWARE = (sys.version_info[:2], numba.__version__, llvmlite.__version__, np.__version__)


class MachineCodeCache(NullCache):
    """What numba asks for one function's code before it compiles, and hands the code afterwards."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, signature: Any, context: Any) -> CompileResult | None:
        """Return the code from the first folder that has it whole."""
        context.refresh()
        name = self._file_name(signature, context)
        for folder in machine_code_folders():
            with suppress(OSError):
                content = (folder / name).read_bytes()
                checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
                if checksum == hashlib.sha256(code).digest():
                    return CompileResult._rebuild(context, *pickle.loads(code))
        return None

    def save_overload(self, signature: Any, result: CompileResult) -> None:
        """Write the code to the first folder that takes it. If none does, the next run compiles again."""
        if result.library.has_dynamic_globals:  # It holds addresses in this process.
            return
        code, name = dumps(result._reduce()), self._file_name(signature, result.target_context)
        for folder in machine_code_folders():
            # Processes on different machines can have the same number, so the name is random.
            scratch = folder / f".partial-{uuid.uuid4().hex}"
            try:
                folder.mkdir(parents=True, exist_ok=True)
                scratch.write_bytes(hashlib.sha256(code).digest() + code)
                os.replace(scratch, folder / name)
                return
            except OSError:
                with suppress(OSError):
                    scratch.unlink()

    def has_any(self, context: Any) -> bool:
        """Tell whether a folder has the function's code, for any types of arguments."""
        return any(any(folder.glob(f"{self._stem(context)}-*")) for folder in machine_code_folders())

    def _file_name(self, signature: Any, context: Any) -> str:
        return f"{self._stem(context)}-{_digest(signature)}.nbc"

    def _stem(self, context: Any) -> str:
        """The function's qualified name holds the digest of its source."""
        function, processor = self._function, context.codegen().magic_tuple()
        settings = (numba.config.BOUNDSCHECK, numba.config.OPT)
        key = (function.__module__, function.__qualname__, _SOFTWARE, processor, settings)
        return f"{function.__name__}-{_digest(key)}"


def _digest(key: Any) -> str:
    return hashlib.sha256(str(key).encode()).hexdigest()[:20]
