"""Kernels whose source is written for one model."""

import hashlib
import sys
import threading
from collections.abc import Callable
from functools import partial
from types import ModuleType

from driftwork.jit import jit

_compiling = threading.Lock()


def compiled(code: str) -> Callable[..., None]:
    """The function `run` of the module with this source, in which `jit` is defined."""
    name = "driftwork_kernel_" + hashlib.sha256(code.encode()).hexdigest()[:24]
    with _compiling:
        if name not in sys.modules:
            module = ModuleType(name)
            vars(module)["jit"] = partial(jit, code)
            exec(compile(code, f"<{name}>", "exec"), vars(module))
            sys.modules[name] = module
    return sys.modules[name].run
