"""Typed access to one table of a model description, with errors that name the key."""

import os
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeVar

from flint import fmpq

from driftwork.errors import DriftworkError, brief, suggestion
from driftwork.exact.linalg import ZERO, Vector
from driftwork.exact.rounding import tolerance
from driftwork.language.numbers import Numbers, moved_note

Item = TypeVar("Item")

TOP = "the top level"
_PLAIN = {int, float, str, Decimal}


def plain(value: Any) -> Any:
    """Arrays, data frames and SymPy matrices as nested lists. Single precision stays recognisable."""
    value = value.to_numpy() if hasattr(value, "to_numpy") else value
    if getattr(value, "ndim", 0) and getattr(value, "dtype", None) == "float32":
        return list(value.__array__())
    return value.tolist() if hasattr(value, "tolist") else value


def is_list(value: Any) -> bool:
    return isinstance(plain(value), list | tuple | range)


def as_list(value: Any, where: str, length: int | None = None, each: str = "queue") -> list[Any]:
    if not is_list(value):
        raise DriftworkError(f"{where} must be a list in square brackets, not {brief(value)}.")
    items = list(plain(value))
    if length is not None and len(items) != length:
        raise DriftworkError(f"{where} has {len(items)} entries; give {length}, one for each {each}.")
    return items


def filled_list(value: Any, where: str) -> list[Any]:
    if not (items := as_list(value, where)):
        raise DriftworkError(f"{where} is empty; give at least one entry.")
    return items


def read_each(items: Sequence[Any], where: str, read: Callable[[Any, str], Item]) -> tuple[Item, ...]:
    """A row of a large matrix holds few different entries, and each is read once."""
    kinds = set(map(type, items))
    keys: Sequence[Any] = items if kinds == {int} else list(map(repr, items)) if kinds <= _PLAIN else range(len(items))
    known: dict[Any, Item] = {}
    for i, key in enumerate(keys):
        if key not in known:
            known[key] = read(items[i], f"Entry {i + 1} of {where}")
    return tuple(map(known.__getitem__, keys))


class Table:
    """``layout`` gives the keys of every table of the model, so that a misplaced key can be sent home."""

    def __init__(
        self, data: Any, place: str, layout: Mapping[str, Collection[str]], numbers: Numbers, folder: Path = Path()
    ) -> None:
        if not isinstance(data, Mapping):
            raise DriftworkError(f"Write {place} as a table: that header on a line, and its keys below it.")
        self.place, self.layout, self.numbers, self.folder = place, layout, numbers, folder
        self.named: dict[Path, Sequence[str]] = {}  # the names of the columns in each file that was followed
        self.data = {key: value for key, value in data.items() if value is not None}
        for key in self.data:
            if key not in layout[place]:
                raise DriftworkError(self._misplaced(str(key)))

    def _misplaced(self, key: str) -> str:
        here = f"at {TOP}" if self.place == TOP else f"under {self.place}"
        if key in self.layout[TOP]:
            return (
                f"'{key}' stands {here}, but belongs at {TOP}. In TOML a key belongs to the last header "
                "above it: move it above the first header."
            )
        for place, keys in self.layout.items():
            if key in keys:
                return f"'{key}' stands {here}, but belongs under {place}. Move it below that header."
        every = dict.fromkeys([*self.layout[self.place], *(k for keys in self.layout.values() for k in keys)])
        return f"Unknown key '{brief(key)}' {here}. {suggestion(key, every)}"

    def read_parameters(self) -> None:
        given = self.data.get("parameters", {})
        if not isinstance(given, Mapping):
            raise DriftworkError("Write [parameters] as a table: that header on a line, and NAME = VALUE below it.")
        for key in given:
            if any(key in keys for keys in self.layout.values()):
                raise DriftworkError(
                    f"'{key}' stands under [parameters], which holds symbols only. Move it above that header."
                )
        self.numbers.read_typical(given)

    def __contains__(self, key: str) -> bool:
        return key in self.data

    def __getitem__(self, key: str) -> Any:
        if key not in self.data:
            raise DriftworkError(f"The key '{key}' is missing; add it to {self.place}.")
        return self.data[key]

    def child(self, data: Any, place: str) -> "Table":
        return Table(data, place, self.layout, self.numbers, self.folder)

    def section(self, key: str) -> "Table":
        """The table under a header, which may be left out."""
        child = self.child(self.data.get(key, {}), f"[{key}]")
        if key in self:
            self.data[key] = child.data
        return child

    def follow(self, key: str, read: Callable[[Path], tuple[Any, Sequence[str]]], always: bool = False) -> None:
        """If the key names a file, put what the file holds in its place. A formula never ends as a file's name does."""
        name = self.data.get(key)
        if isinstance(name, os.PathLike) or (isinstance(name, str) and (always or re.search(r"\.[A-Za-z]{2,}$", name))):
            self.data[key], self.named[self.folder / name] = read(self.folder / name)

    def one_of(self, *keys: str) -> str | None:
        given = [key for key in keys if key in self]
        if len(given) > 1:
            raise DriftworkError(f"'{given[0]}' and '{given[1]}' exclude each other; keep one.")
        return given[0] if given else None

    def flag(self, key: str) -> bool:
        value = self.data.get(key, False)
        if not isinstance(value, bool):
            raise DriftworkError(f"'{key}' must be true or false, without quotes, not {brief(value)}.")
        return value

    def nonnegative(self, value: Any, where: str) -> fmpq:
        if (number := self.numbers.scalar(value, where)) < 0:
            if not (within := tolerance([number])) or number < -within:
                raise DriftworkError(f"{where} is {brief(number)}; it cannot be negative.")
            self.numbers.note(moved_note([number], [ZERO], "Some numbers below 0", "be 0"))
            return ZERO
        return number

    def distribution(self, probabilities: Sequence[fmpq], what: str) -> Vector:
        """Probabilities that must sum to 1."""
        moved = self.numbers.probabilities(probabilities, what)
        if (total := sum(moved, ZERO)) < 1 or total > 1:
            raise DriftworkError(
                f'{what} sum to {brief(total)}, not 1. Short decimals are read exactly, so write a third as "1/3".'
            )
        return moved

    def rates(self, value: Any, where: str, length: int, each: str = "queue") -> Vector:
        """A list of nonnegative numbers, or one number for all."""
        if not is_list(value):
            return (self.nonnegative(value, where),) * length
        return self.numbers.zeroed(read_each(as_list(value, where, length, each), where, self.nonnegative), where)

    def indices(self, value: Any, where: str, count: int | None, what: str) -> tuple[int, ...]:
        """A list of distinct numbers from 1 to ``count``."""
        numbers = tuple(as_list(value, where))
        if set(map(type, numbers)) != {int} or min(numbers) < 1:
            numbers = read_each(numbers, where, self.numbers.whole)
        if count is not None and max(numbers, default=0) > count:
            raise DriftworkError(f"{where} names {what} {brief(max(numbers))}, but they run from 1 to {count}.")
        if len(set(numbers)) < len(numbers):
            raise DriftworkError(f"{where} names the same {what} twice; list different ones.")
        return numbers
