"""A document as LaTeX: a fragment for a paper, or a whole file for pdflatex."""

import unicodedata
from collections.abc import Iterable, Sequence

from driftwork.document import layout
from driftwork.document.blocks import (
    Block,
    Code,
    Display,
    Heading,
    Inline,
    Listing,
    Math,
    Matrix,
    Paragraph,
    Table,
    printable,
)
from driftwork.language.names import GREEK

PAGE_WIDTH = 450.0
PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage{lmodern}
\usepackage{amsmath,amssymb,graphicx}
\usepackage[textwidth=450pt,vmargin=1in]{geometry}
\setlength{\parindent}{0pt}
\setlength{\parskip}{0.5em}
"""
_TABLE_ROWS = 30  # a tabular cannot break across pages

_ESCAPES = {
    **{c: "\\" + c for c in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    "[": "{[}",
    "]": "{]}",
    "−": "$-$",
}


def escape(text: str) -> str:
    pieces, run = [], 0
    for c in printable(text):
        run = 0 if c == " " else run + 1
        pieces.append(_character(c) + (r"\allowbreak{}" if run > 20 else ""))
    return "".join(pieces).replace("--", "-{}-").replace("--", "-{}-")


def _character(c: str) -> str:
    if c.isascii() or c in _ESCAPES:
        return _ESCAPES.get(c, c)
    if "\xc0" <= c <= "\xff" or c in "ĄąĆćČčĎďĘęĚěĞğŁłŃńŇňŐőŒœŘřŚśŞşŠšŤťŮůŰűŹźŻżŽž–—‘’“”":
        return c
    name = unicodedata.name(c, "").replace("LAMDA", "LAMBDA").split()
    letter = (name[-1].capitalize() if c.isupper() else name[-1].lower()) if name[:1] == ["GREEK"] else ""
    return f"$\\{letter}$" if letter in GREEK else rf"\texttt{{U+{ord(c):04X}}}\allowbreak{{}}"


def _inline(item: Inline) -> str:
    if isinstance(item, Math):
        return f"${item.latex}$"
    return rf"\texttt{{{escape(item.text)}}}" if isinstance(item, Code) else escape(item)


def _at_most(share: float) -> str:
    """A width that shrinks a box, and never enlarges it."""
    return rf"\ifdim\width>{share}\linewidth {share}\linewidth\else\width\fi"


def _display(lines: Sequence[str], label: str, page: float) -> str:
    tag = rf" \tag{{{label}}}" if label else ""
    # A long number or fraction cannot be broken, and is shrunk.
    lines = [
        rf"\resizebox{{{_at_most(0.8)}}}{{!}}{{$\displaystyle {line}$}}"
        if r"\begin" not in line and layout.width(line) > layout.room(page, label, len(lines) > 1)
        else line.strip()
        for line in lines
    ]
    if len(lines) == 1:
        return f"\\begin{{equation*}}\n{lines[0]}{tag}\n\\end{{equation*}}"
    body = " \\\\\n&\\qquad ".join(lines)
    return f"\\begin{{align*}}\n& {body}{tag}\n\\end{{align*}}"


def _table(table: Table, page: float) -> str:
    def size(cell: Inline) -> float:
        return (
            layout.width(cell.latex)
            if isinstance(cell, Math)
            else 5.6 * len(cell if isinstance(cell, str) else cell.text)
        )

    wide = sum(max(map(size, column)) + 12 for column in zip(table.header, *table.rows, strict=True)) > page
    tables = []
    for at in range(0, len(table.rows), _TABLE_ROWS):
        head, *rows = (
            " & ".join(map(_inline, row)) + r" \\" for row in [table.header, *table.rows[at : at + _TABLE_ROWS]]
        )
        body = "\n".join([rf"\begin{{tabular}}{{{'l' * len(table.header)}}}", head, r"\hline", *rows, r"\end{tabular}"])
        body = rf"\resizebox{{{_at_most(1)}}}{{!}}{{{body}}}" if wide else body
        tables.append(f"\\begin{{center}}\n{body}\n\\end{{center}}")
    return "\n".join(tables)


def body(blocks: Iterable[Block], page: float) -> str:
    parts = []
    for block in blocks:
        if isinstance(block, Heading):
            parts.append(f"\n\\{'sub' * (block.level - 1)}section*{{\\raggedright {escape(block.text)}}}")
        elif isinstance(block, Paragraph):
            parts.append("\n" + "".join(map(_inline, block.content)))
        elif isinstance(block, Display):
            parts.append(_display(layout.lines(block, page), block.label, page))
        elif isinstance(block, Matrix):
            parts += [_display(lines, "", page) for lines in layout.matrix_lines(block, page)]
        elif isinstance(block, Listing):
            rows = [r"\mbox{}" + escape(line).replace(" ", "\\ ") for line in block.lines]
            parts.append("\n{\\ttfamily\\small " + "\\\\\n".join(rows) + "\\par}")
        else:
            parts.append(_table(block, page))
    return "\n".join([r"\begingroup\allowdisplaybreaks\raggedright", *parts, r"\par\endgroup"]) + "\n"


def write(blocks: Iterable[Block], standalone: bool) -> str:
    if standalone:
        return f"{PREAMBLE}\\begin{{document}}\n{body(blocks, PAGE_WIDTH)}\\end{{document}}\n"
    text = body(blocks, layout.ARTICLE_WIDTH)
    packages = "amsmath,amssymb" + (",graphicx" if r"\resizebox" in text else "")
    return f"% Needs \\usepackage{{{packages}}}\n{text}"
