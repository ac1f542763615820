"""Kernels whose source is written for one model, and kept in the user's cache folder."""

import atexit
import hashlib
import importlib.util
import os
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path

from driftwork.disk import write_atomically
from driftwork.errors import DriftworkError

_compiling = threading.Lock()


def compiled(code: str) -> Callable[..., None]:
    """The function `run` of the module with this source."""
    name = "driftwork_kernel_" + hashlib.sha256(code.encode()).hexdigest()[:24]
    with _compiling:
        if name not in sys.modules:
            specification = importlib.util.spec_from_file_location(name, _saved(name, code))
            if not (specification and specification.loader):
                raise ImportError(name)
            sys.modules[name] = module = importlib.util.module_from_spec(specification)
            specification.loader.exec_module(module)
    return sys.modules[name].run


def _saved(name: str, code: str) -> Path:
    """Numba keeps what it compiles beside the source file, for as long as that is unchanged."""
    try:
        default = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "driftwork")
        path = Path(os.environ.get("DRIFTWORK_CACHE") or default, f"{name}.py")
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.exists() or path.read_bytes() != code.encode():
            write_atomically(path, code.encode())
    except (OSError, RuntimeError, DriftworkError):
        path = Path(tempfile.mkdtemp(), f"{name}.py")
        atexit.register(shutil.rmtree, path.parent, ignore_errors=True)
        path.write_bytes(code.encode())
    return path
