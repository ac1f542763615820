"""The errors that users see. Each message names the cause and the cure."""

import warnings
from collections.abc import Iterable
from difflib import get_close_matches


class DriftworkError(ValueError):
    """Bad input, or a request that cannot be met."""


class TooLarge(DriftworkError):
    """A request beyond a size limit."""


class Fault(DriftworkError):
    """The surroundings failed, and the request was not to blame: a full disk, a lost cluster."""


class CutShort(UserWarning):
    """A fault ended the work early, and the result holds what was complete."""


def survive(stop: BaseException) -> None:
    """For work that goes on to report what it has. Ctrl-C needs no explaining."""
    if isinstance(stop, Fault):
        warnings.warn(f"{stop} The result holds the rounds that were complete.", CutShort, stacklevel=2)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the closest choice, or else lists the choices."""
    options = list(choices)
    close = get_close_matches(word.lower(), options, n=1, cutoff=0.6)
    if close:
        return f"Did you mean '{close[0]}'?"
    if not options:
        return "There is none to choose from."
    return "Choose from: " + ", ".join(options[:12]) + (", ..." if len(options) > 12 else ".")


def brief(value: object, width: int = 60) -> str:
    """A user's value, short enough to quote in a message."""
    text = str(value)
    return text if len(text) <= width else text[: width - 3] + "..."
