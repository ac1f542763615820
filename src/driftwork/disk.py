"""Reading and writing text files."""

import codecs
import errno
import os
import re
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from driftwork.errors import DriftworkError, Fault

MAX_BYTES = 5_000_000

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u2060"))

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


_root: ContextVar[Path | None] = ContextVar("root", default=None)


@contextmanager
def confined(root: Path, first: Path) -> Iterator[None]:
    """Inside, only plain files under ``root`` are read. ``first`` is refused at once if it is not one."""
    token = _root.set(root.resolve())
    try:
        read_bytes(first)
        yield
    finally:
        _root.reset(token)


def read_bytes(path: Path) -> bytes:
    try:
        if (root := _root.get()) and not (Path(os.path.realpath(path)).is_relative_to(root) and path.is_file()):
            raise OSError(0, "it is not in the draft's folder tree")
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        raise DriftworkError(f"Cannot read {path}: {getattr(error, 'strerror', error)}. Check the path.") from None
    if len(data) > MAX_BYTES:
        raise DriftworkError(f"{path} is larger than the limit of {MAX_BYTES:,} bytes; split or shorten it.")
    return data


def read_text(path: Path) -> str:
    """UTF-8, UTF-16 or UTF-32, and failing those Windows-1252. Line ends become newlines."""
    data = read_bytes(path)
    encodings = [name for mark, name in _MARKS if data.startswith(mark)][:1]
    if not encodings and b"\0" in data:
        if 8 * data.count(0) < len(data):  # UTF-16 has one in nearly every character
            raise DriftworkError(f"{path} holds a NUL byte, so it is damaged or is no text. Save it again as UTF-8.")
        encodings = ["utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"]
    for encoding in encodings or ["utf-8-sig", "cp1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeError:
            continue
        if "\0" not in text:
            return re.sub(r"\r?\r?\n|\r", "\n", text.rstrip("\x1a").translate(_INVISIBLE))
    raise DriftworkError(f"{path} is not a text file; save it as UTF-8.")


def write_atomically(path: Path, data: bytes) -> None:
    """The file is replaced whole, or left as it was."""
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(data)  # a pipe or a device cannot be replaced
            return
        target = path.resolve()
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".driftwork-") as folder:
            draft = Path(folder, "draft")
            draft.write_bytes(data)
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            os.replace(draft, target)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO):
            raise Fault(f"Cannot write {path}: {error.strerror}. Make room, or choose another disk.") from error
        raise DriftworkError(
            f"Cannot write {path}: {error.strerror}. Choose a file in a folder you can write to."
        ) from None
