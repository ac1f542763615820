"""Compiles kernels with Numba, and keeps the machine code in the user's cache folder.

Numba's own cache fails on a damaged file or a read-only folder, and misses a change in a helper from another file.
Here each file stands alone, is replaced whole and carries a checksum. Its name covers all that went into it.
So any file may be deleted at any time, and those longest unused are.
"""

import os
import pickle
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy
from numba.core.caching import CompileResultCacheImpl, NullCache
from numba.core.serialize import dumps

from driftwork.disk import write_atomically

MAX_BYTES = 200 * 2**20  # of the cache

_NAME = re.compile(r".+-[0-9a-f]{32}\.kernel")
_IMPORT = re.compile(rb"^ *from (driftwork[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def jit(source: str | None = None, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """``numba.njit`` with the cache. ``source`` is the text of a module that has no file."""

    def decorate(function: Callable[..., Any]) -> Any:
        compiled = numba.njit(**options)(function)
        with suppress(OSError):  # without its source, nothing would show that a kernel is stale
            text = source.encode() if source else Path(function.__code__.co_filename).read_bytes()
            compiled._cache = _Cache(function, (_stamp(text), options))  # noqa: SLF001 (Numba has no public hook)
        return compiled

    return decorate


@cache
def _stamp(source: bytes) -> str:
    """Covers every module of ours that the source imports, however indirectly."""
    texts, root = [source], Path(__file__).parents[1]
    for text in texts:
        for module, names in _IMPORT.findall(text):
            base = root.joinpath(*module.decode().split("."))
            for path in (base / x.decode() for x in re.findall(rb"\w+", names)) if base.is_dir() else [base]:
                if (file := path.with_suffix(".py")).is_file() and (found := file.read_bytes()) not in texts:
                    texts.append(found)
    return sha256(b"\0".join(texts)).hexdigest()


def _folder() -> Path:
    if chosen := os.environ.get("DRIFTWORK_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "driftwork")


def _checksum(path: Path, data: bytes) -> bytes:
    return sha256(path.name.encode() + data).digest()


def _read(path: Path) -> bytes | None:
    """None unless this is a kernel that we wrote, and whole."""
    data = path.read_bytes()
    return data[32:] if data[:32] == _checksum(path, data[32:]) else None


def _prune(folder: Path) -> None:
    """Another run may be doing the same, and the folder may hold files that are not ours."""
    files, size = [], 0
    for path in folder.iterdir():
        with suppress(OSError):
            if _NAME.fullmatch(path.name) and path.is_file():
                files.append((path.stat(), path))
    for status, path in sorted(files, key=lambda file: -file[0].st_mtime):
        with suppress(OSError):
            if (size := size + status.st_size) > MAX_BYTES and _read(path):
                path.unlink()


class _Cache(NullCache, CompileResultCacheImpl):
    """Whatever goes wrong in here costs one compilation, and no more."""

    def __init__(self, function: Callable[..., Any], stamp: object) -> None:
        self.function, self.stamp = function, stamp

    def _path(self, signature: Any, codegen: Any) -> Path:
        function = self.function
        key = (
            (function.__module__, function.__qualname__, function.__code__.co_firstlineno, self.stamp),
            (str(signature), [dumps(cell.cell_contents) for cell in function.__closure__ or ()]),
            (sys.version, numba.__version__, llvmlite.__version__, numpy.__version__, codegen.magic_tuple()),
            sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_")),
        )
        return _folder() / f"{function.__name__}-{sha256(repr(key).encode()).hexdigest()[:32]}.kernel"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        with suppress(Exception):
            if data := _read(path := self._path(signature, context.codegen())):
                with suppress(OSError):
                    os.utime(path)  # marks it as used
                return self.rebuild(context, pickle.loads(data))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            if not (result.lifted or result.library.has_dynamic_globals):  # those hold addresses in this process
                path, data = self._path(signature, result.codegen), dumps(self.reduce(result))
                path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                write_atomically(path, _checksum(path, data) + data)
                _prune(path.parent)
