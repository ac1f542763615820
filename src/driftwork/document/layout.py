"""Breaking formulas into lines that fit the page.

TeX cannot break a display, so widths are estimated here from the metrics of 10-point Computer Modern,
rounded up.
"""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache

from driftwork.document.blocks import Display, Math, Matrix
from driftwork.document.notation import EMPTY, bracketed, joined, separated

ARTICLE_WIDTH = 345.0  # points: the narrowest one-column page in common use
_INDENT = 22.0
_MAX_MATRIX_ROWS = 24

_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\S")
_WIDTHS = {
    **dict.fromkeys("0123456789/", 5.0),
    **dict.fromkeys("+-", 12.3),
    **dict.fromkeys([r"\cdot", r"\times", r"\pm"], 12.3),
    **dict.fromkeys(["=", "<", ">", r"\le", r"\ge", r"\approx", r"\to", r"\succeq"], 13.4),
    **dict.fromkeys(["(", ")", "[", "]", ",", ".", "|"], 4.6),
    **dict.fromkeys(["m", "w", "M", "W"], 10.8),
    **dict.fromkeys([r"\bigl", r"\bigr", r"\overline", r"\mathbb", r"\mathrm", r"\text", r"\operatorname"], 0.3),
    **dict.fromkeys([r"\left", r"\right", r"\,", r"\;"], 3.5),
    **dict.fromkeys([r"\max", r"\min", r"\exp", r"\sum", r"\binom", r"\quad", r"\sqrt"], 20.0),
    r"\lim": 9.0,  # its subscript is counted beside it, though it stands below
    r"\epsilon": 4.2,
}


@lru_cache(maxsize=65536)
def width(latex: str) -> float:
    return _group(iter(_TOKEN.findall(latex)))


def _group(tokens: Iterator[str]) -> float:
    total = script = 0.0
    for token in tokens:
        if token == "}":
            break
        if token in "^_":
            # A subscript and a superscript on one letter share their width.
            size = 0.8 * _item(next(tokens), tokens) + 0.5
            total, script = total + max(size - script, 0.0), size
        else:
            total, script = total + _item(token, tokens), 0.0
    return total


def _item(token: str, tokens: Iterator[str]) -> float:
    if token == "{":
        return _group(tokens)
    if token == r"\frac":
        return max(_item(next(tokens), tokens), _item(next(tokens), tokens)) + 4.1
    return _WIDTHS.get(token, 9.0 if token.lstrip("\\")[:1].isupper() else 6.2)


def room(page: float, label: str, indented: bool) -> float:
    return page - (width(f"({label})") + 22.0 if label else 4.0) - (_INDENT if indented else 0.0)


def lines(display: Display, page: float) -> list[str]:
    """The display's lines. All but the first are to be indented."""
    if width(whole := "".join(piece.latex for piece in display.pieces)) <= room(page, display.label, False):
        return [whole]
    space = room(page, display.label, True) - 1.0
    found, used = [""], 0.0
    for piece in _fitting(display.pieces, space):
        size = width(piece)
        if used and used + size > space:
            found.append("")
            used = 0.0
        found[-1] += piece
        used += size
    return found


def _fitting(pieces: Sequence[Math], space: float) -> Iterator[str]:
    for piece in pieces:
        if piece.parts and width(piece.latex) > space:
            yield from _fitting(piece.parts, space)
        else:
            yield piece.latex


def matrix_lines(block: Matrix, page: float) -> list[list[str]]:
    """The lines of one display holding the array if that fits, and otherwise of a display for each row."""
    factor = block.factor or EMPTY
    columns = list(zip(*block.rows, strict=True))
    size = sum(max(width(entry.latex) for entry in column) + 10.0 for column in columns)
    if size + width(block.name.latex + factor.latex) + 45.0 <= page and len(block.rows) <= _MAX_MATRIX_ROWS:
        body = " \\\\\n".join(" & ".join(entry.latex for entry in row) for row in block.rows)
        array = f"\\left(\\begin{{array}}{{{'r' * len(columns)}}}\n{body}\n\\end{{array}}\\right)"
        return [[f"{block.name.latex} = {factor.latex} {array}"]]
    rows = [
        Math("", rf"({block.name.latex})_{{{i},\ast}} = ") + factor + bracketed(joined(separated(row)))
        for i, row in enumerate(block.rows, 1)
    ]
    return [lines(Display([row]), page) for row in rows]
