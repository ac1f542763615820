"""Messages about streams, services and sets of queues."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial

from driftwork.document.blocks import listed
from driftwork.errors import DriftworkError, brief


def named(queues: Sequence[int], short: bool = True) -> str:
    numbers = listed([i + 1 for i in queues])
    return f"queue{'s' * (len(queues) > 1)} {brief(numbers, 80) if short else numbers}"


@contextmanager
def _reworded(words: Mapping[str, str]) -> Iterator[None]:
    """The code for laws speaks of the arrivals to queues."""
    try:
        yield
    except DriftworkError as error:
        text = str(error)
        for old, new in words.items():
            text = text.replace(old, new)
        raise type(error)(text) from None


of_streams = partial(_reworded, {"queue": "stream"})
of_service = partial(_reworded, {"arrivals": "services", "Arrivals": "Services", "its load": "its rate"})
