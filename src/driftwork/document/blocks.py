"""The document model that every report is written in. A plain ``str`` is always text, never markup."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Math:
    """Mathematics in both spellings. ``parts`` say the same in narrower pieces, for when it does not fit."""

    text: str
    latex: str
    parts: Sequence["Math"] = ()

    def __add__(self, other: "Math") -> "Math":
        if not (self.parts or other.parts):
            return Math(self.text + other.text, self.latex + other.latex)
        left, right = list(self.parts or [self]), list(other.parts or [other])
        parts = [*left[:-1], left[-1] + right[0], *right[1:]]
        return Math(self.text + other.text, self.latex + other.latex, parts)


@dataclass(frozen=True)
class Code:
    text: str


Inline = str | Math | Code


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2


class Paragraph:
    def __init__(self, *content: Inline) -> None:
        self.content = content


@dataclass(frozen=True)
class Display:
    """A formula on its own lines. It may break between pieces."""

    pieces: Sequence[Math]
    label: str = ""


@dataclass(frozen=True)
class Matrix:
    """name = factor * rows."""

    name: Math
    factor: Math | None
    rows: Sequence[Sequence[Math]]


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[Inline]]


@dataclass(frozen=True)
class Listing:
    """Lines to be shown as they are."""

    text: str

    @property
    def lines(self) -> list[str]:
        return [printable(line) for line in self.text.rstrip("\n").split("\n")]


Block = Heading | Paragraph | Display | Matrix | Table | Listing


def printable(text: str, keep: str = "") -> str:
    """Control characters would act on a terminal, so they are spelled out."""
    return "".join(
        ascii(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cf", "Cs", "Zl", "Zp") and c not in keep else c
        for c in text
    )


def plural(count: object, noun: str) -> str:
    return f"{count} {noun}" + ("" if count == 1 else "s")


def listed(items: Sequence[object]) -> str:
    words = list(map(str, items))
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def omitted(what: str) -> Paragraph:
    return Paragraph(f"{what} left out of this summary; ", Code("--full"), " prints everything.")
