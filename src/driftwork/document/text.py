"""A document as terminal text."""

import re
import textwrap
from collections.abc import Iterable, Sequence

from driftwork.document.blocks import Block, Display, Heading, Inline, Listing, Matrix, Paragraph, printable

WIDTH = 100
_GLUE = "\0"  # a space at which a line must not break


def write(blocks: Iterable[Block]) -> str:
    lines: list[str] = []
    previous: Block | None = None
    for block in blocks:
        introduced = isinstance(block, Display | Matrix) and isinstance(previous, Paragraph | Display)
        if lines and not introduced and not isinstance(previous, Heading):
            lines.append("")
        lines += _lines(block)
        previous = block
    return "\n".join(lines) + "\n"


def _inline(item: Inline) -> str:
    return printable(item if isinstance(item, str) else item.text)


def _wrapped(text: str, first: str = "", rest: str = "") -> list[str]:
    lines = textwrap.wrap(
        text, WIDTH, initial_indent=first, subsequent_indent=rest, break_long_words=False, break_on_hyphens=False
    )
    return [line.replace(_GLUE, " ") for line in lines]


def _lines(block: Block) -> list[str]:
    if isinstance(block, Heading):
        title = printable(block.text)
        return [title, ("=" if block.level == 1 else "-") * min(len(title), WIDTH), *[""] * (block.level == 1)]
    if isinstance(block, Paragraph):
        return _wrapped(
            "".join(_inline(x) if isinstance(x, str) else _inline(x).replace(" ", _GLUE) for x in block.content)
        )
    if isinstance(block, Display):
        # A continued line starts with its operator.
        text = re.sub(r"(?<= )([-+=<>~]=?) ", rf"\1{_GLUE}", "".join(piece.text for piece in block.pieces))
        first = f"  ({block.label})  " if block.label else "    "
        return _wrapped(text, first, " " * (len(first) + 4))
    if isinstance(block, Listing):
        return block.lines
    if isinstance(block, Matrix):
        head = f"    {block.name.text} = " + (f"{block.factor.text} * " if block.factor else "")
        rows = _aligned([[entry.text for entry in row] for row in block.rows], right=True)
        return [(head if i == 0 else " " * len(head)) + f"[ {row} ]" for i, row in enumerate(rows)]
    cells = [list(block.header), *([_inline(cell) for cell in row] for row in block.rows)]
    return ["    " + line.rstrip() for line in _aligned(cells, right=False)]


def _aligned(rows: Sequence[Sequence[str]], right: bool) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pad = str.rjust if right else str.ljust
    return ["  ".join(pad(cell, width) for cell, width in zip(row, widths, strict=True)) for row in rows]
