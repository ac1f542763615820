"""A document as Markdown with dollar-sign mathematics, as Jupyter and GitHub show it."""

import re
from collections.abc import Iterable, Sequence

from driftwork.document import layout
from driftwork.document.blocks import Block, Code, Display, Heading, Inline, Listing, Math, Matrix, Paragraph, printable

PAGE_WIDTH = 450.0


def _inline(item: Inline) -> str:
    if isinstance(item, Math):
        return f"${item.latex.strip()}$"
    if isinstance(item, Code):
        fence = "`" * (1 + max(map(len, re.findall("`+", item.text)), default=0))
        space = " " * (len(fence) > 1)
        return f"{fence}{space}{printable(item.text)}{space}{fence}"
    # Brackets become entities: MathJax would take \[ for the start of a formula.
    text = re.sub(r"[&<>\[\]\\]", lambda m: f"&#{ord(m.group())};", printable(item))
    return re.sub(r"[`*_$|~]|(?<!&)#", r"\\\g<0>", text)


def _display(lines: Sequence[str], label: str) -> str:
    body = " \\\\\n&\\qquad ".join(line.strip() for line in lines)
    body = body if len(lines) == 1 else f"\\begin{{aligned}}\n& {body}\n\\end{{aligned}}"
    return "$$\n" + body + (rf" \tag{{{label}}}" if label else "") + "\n$$"


def write(blocks: Iterable[Block]) -> str:
    parts = []
    for block in blocks:
        if isinstance(block, Heading):
            parts.append("#" * block.level + " " + _inline(block.text))
        elif isinstance(block, Paragraph):
            parts.append("".join(map(_inline, block.content)))
        elif isinstance(block, Display):
            parts.append(_display(layout.lines(block, PAGE_WIDTH), block.label))
        elif isinstance(block, Matrix):
            parts += [_display(lines, "") for lines in layout.matrix_lines(block, PAGE_WIDTH)]
        elif isinstance(block, Listing):
            parts.append("\n".join("    " + line for line in block.lines))
        else:
            head, *rows = ("| " + " | ".join(map(_inline, row)) + " |" for row in [block.header, *block.rows])
            parts.append("\n".join([head, "|" + "---|" * len(block.header), *rows]))
    return "\n\n".join(parts) + "\n"
