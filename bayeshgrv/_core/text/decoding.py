"""From the bytes of a text file to clean text."""

import codecs
import gzip
import io
import zlib
from pathlib import Path

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.limits import MAX_TEXT_BYTES
from bayeshgrv._core.messages import announce, note

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A typographic minus, spaces of other widths, and marks of no width.
_PLAIN = {0x2212: "-", 0xA0: " ", 0x202F: " ", 0x2009: " ", 0xFEFF: None, 0x200B: None}


def is_gzipped(path: Path) -> bool:
    """Tell from the first bytes, whatever the name."""
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


def head(path: Path) -> bytes:
    """Return the start of a plain or gzipped file, however it ends; nothing if it cannot be read."""
    try:
        with path.open("rb") as file:
            data = file.read(2**19)
        return zlib.decompressobj(31).decompress(data, 2**19) if data[:2] == b"\x1f\x8b" else data
    except (OSError, zlib.error):
        return b""


def read_bytes(path: Path, limit: int) -> bytes:
    """Read a plain or gzipped file, refusing one that is, or unpacks to, more than `limit` bytes."""
    too_large = InputError(
        f"{path}: larger than the limit of {limit // 2**20} MiB for such a file. Keep only the rows and "
        "columns that you need."
    )
    try:
        if path.stat().st_size > limit:
            raise too_large
        if not is_gzipped(path):
            return path.read_bytes()
        unpacked = io.BytesIO()  # It hands over its content without a copy.
        with gzip.open(path) as file:
            while block := file.read(2**24):
                if unpacked.tell() + len(block) > limit:
                    raise too_large
                unpacked.write(block)
        return unpacked.getvalue()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the path.") from None
    except (EOFError, gzip.BadGzipFile, zlib.error):
        raise InputError(f"{path}: the gzipped file is truncated or damaged. Fetch it again.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None


def read_text(path: Path, limit: int = MAX_TEXT_BYTES) -> str:
    """Decode a text file in any common encoding, with plain line ends, spaces and minus signs."""
    text = _decode(read_bytes(path, limit), path).rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{path}: this is a binary file, not text. Export it as CSV.")
    text = plain_text(text)
    if not text.strip():
        raise InputError(f"{path}: the file is empty.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def plain_text(text: str) -> str:
    """Replace typographic spaces and minus signs."""
    return text if text.isascii() else text.translate(_PLAIN)


def _decode(data: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    # UTF-16 without a byte-order mark shows itself by a zero in nearly every other byte.
    head = data[:400]
    if encoding == "utf-8-sig" and len(head) >= 4:
        if head[1::2].count(0) > 0.4 * len(head) and 0 not in head[::2]:
            encoding = "utf-16-le"
        elif head[::2].count(0) > 0.4 * len(head) and 0 not in head[1::2]:
            encoding = "utf-16-be"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        if b"\0" not in data:
            announce(note("not-utf8", f"{path}: not UTF-8; read as Windows-1252, which affects names only."))
        return data.decode("cp1252", errors="replace")
