"""Size limits. Work is estimated before it starts, and refused if it would not finish."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

from driftwork.errors import DriftworkError, TooLarge, suggestion

DEFAULTS: Mapping[str, int] = {
    "queues": 600,
    "schedules": 20_000,
    "rays": 20_000,
    "equations": 2_000,
    "terms": 3_000_000,
    "moment": 60,
    "pieces": 5_000,
    "closure": 1_400,
    "monte-carlo": 60,
    "program": 600,
    "moments": 1_000,
    "claims": 2_000,
    "replicas": 16_384,
    "simulation": 20_000,
    "states": 400_000,
    "classes": 2_000,
    "environment": 50_000,
    "iterations": 20_000,
    "pdflatex": 60,
}

_current: ContextVar[Mapping[str, int]] = ContextVar("limits", default=DEFAULTS)
_screen: ContextVar[Callable[[int], object]] = ContextVar("screen", default=lambda _: None)


@contextmanager
def limits(**values: int) -> Iterator[None]:
    """Change size limits inside a ``with`` block: ``with limits(equations=5000): ...``."""
    values = {name.replace("_", "-"): value for name, value in values.items()}
    for name, value in values.items():
        if name not in DEFAULTS:
            raise DriftworkError(f"There is no limit '{name}'. {suggestion(name, DEFAULTS)}")
        if not isinstance(value, int) or value < 1:
            raise DriftworkError(f"The limit '{name}' must be a positive whole number.")
    token = _current.set({**_current.get(), **values})
    try:
        yield
    finally:
        _current.reset(token)


@contextmanager
def screening(check: Callable[[int], object]) -> Iterator[None]:
    """A command that is sure to refuse some dimensions says so here, before its model is read."""
    token = _screen.set(check)
    try:
        yield
    finally:
        _screen.reset(token)


def screen(dimension: int) -> None:
    """A family calls this as soon as it knows the dimension of its limit, before it works out the rest."""
    _screen.get()(dimension)


def limit(name: str) -> int:
    return _current.get()[name]


def require(name: str, size: int, what: str) -> None:
    """Refuse unless ``size`` is within the limit. ``what`` says what is too large, with {} for the size."""
    if size > limit(name):
        shown = f"{size:,}" if size < 10**15 else "more than 10^15"
        wanted = max(size, 2 * limit(name)) if size < 10**15 else "N"
        raise TooLarge(
            f"{what.format(shown)}; the limit '{name}' is {limit(name):,}. Ask for less, or raise it with "
            f"--limit {name}={wanted} (in Python: with driftwork.limits({name.replace('-', '_')}={wanted}))."
        )
