"""The errors that users see. Each message names the cause and the cure."""

from collections.abc import Iterable
from difflib import get_close_matches


class DriftworkError(ValueError):
    """Bad input, or a request that cannot be met."""


class TooLarge(DriftworkError):
    """A request beyond a size limit."""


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
