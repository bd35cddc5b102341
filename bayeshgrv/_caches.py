"""Where compiled code is kept, also if the home folder cannot be written to, as in a container."""

import os
import stat
import tempfile
from contextlib import suppress
from pathlib import Path


def machine_code_folders() -> list[Path]:
    """Return where the kernels' machine code is looked for. New code goes to the first that takes files."""
    own = _user_cache() / "bayeshgrv"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        shared = Path(chosen, "bayeshgrv")
        return [shared] if _is_writable(shared) else [shared, own]
    return [Path(__file__).with_name("__pycache__"), own]


def redirect_unwritable_caches() -> None:
    """Send each library whose cache is out of reach to a temporary folder. Settings that work are kept.

    PyTensor and ArviZ would otherwise stop with a traceback, and matplotlib list the fonts every time.
    """
    settings, home = os.environ, Path(os.path.expanduser("~"))
    user_config = Path(settings.get("XDG_CONFIG_HOME") or home / ".config")
    with suppress(OSError):  # With no temporary folder either, the libraries say what they lack.
        if not _is_writable(_user_cache()):
            settings["XDG_CACHE_HOME"] = str(_private_folder())
        if not _is_writable(user_config / "matplotlib"):
            settings.setdefault("MPLCONFIGDIR", str(_private_folder() / "matplotlib"))
        flags = settings.get("PYTENSOR_FLAGS", "")
        chosen = dict(flag.strip().partition("=")[::2] for flag in flags.split(","))
        folder = Path(os.path.expanduser(chosen.get("base_compiledir") or home / ".pytensor"))
        if "compiledir" not in chosen and not _takes_pytensors_files(folder):
            ours = f"base_compiledir={_private_folder() / 'pytensor'}"  # Of two settings the later counts.
            settings["PYTENSOR_FLAGS"] = f"{flags},{ours}" if flags else ours


def _user_cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))


def _takes_pytensors_files(folder: Path) -> bool:
    """PyTensor also demands the right to write to a subfolder that another user has made."""
    return _is_writable(folder) and all(map(_is_writable, folder.glob("compiledir_*")))


def _is_writable(folder: Path) -> bool:
    """Tell whether it is a folder that takes files, or can be made."""
    nearest = next((path for path in (folder, *folder.parents) if os.path.exists(path)), folder)
    return os.path.isdir(nearest) and os.access(nearest, os.W_OK | os.X_OK)


def _private_folder() -> Path:
    """Return the user's own folder among the temporary ones, which later runs find again.

    What is cached gets executed, so a folder that anyone else could have filled is passed over.
    """
    if hasattr(os, "getuid"):
        folder = Path(tempfile.gettempdir(), f"bayeshgrv-cache-{os.getuid()}")
        with suppress(FileExistsError):
            folder.mkdir(mode=0o700)
        status = folder.lstat()
        if stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not status.st_mode & 0o077:
            return folder
    return Path(tempfile.mkdtemp(prefix="bayeshgrv-cache-"))
