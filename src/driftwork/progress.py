"""Long work says what it is doing, and how far it has come."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# Takes the present stage, and the share of it that is done if that is known.
Listener = Callable[[str, float | None], None]

_heard: ContextVar[tuple[Listener, str] | None] = ContextVar("stage", default=None)


@contextmanager
def listening(listener: Listener, what: str) -> Iterator[None]:
    token = _heard.set((listener, what))
    try:
        listener(what, None)
        yield
    finally:
        _heard.reset(token)


@contextmanager
def stage(what: str) -> Iterator[None]:
    """Names the work of a block or, as a decorator, of a function."""
    if (outer := _heard.get()) is None:
        yield
        return
    try:
        with listening(outer[0], what):
            yield
    finally:
        outer[0](outer[1], None)


@contextmanager
def progress(total: int, what: str = "simulating") -> Iterator[Callable[[float], None]]:
    """Gives a function to call with how much of ``total`` is done. With no listener, a terminal gets a bar."""
    if outer := _heard.get():
        with stage(what):
            yield lambda done: outer[0](what, min(done / max(total, 1), 1))
    elif sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(what, total=total)
            yield lambda done: bar.update(task, completed=done)
    else:
        yield lambda done: None
