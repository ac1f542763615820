"""The lines of an edge list or an adjacency matrix, cut into cells."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from driftwork.errors import DriftworkError, brief

_NUMBER = re.compile(r"[-+−]?([0-9]+[.,]?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_JOIN = re.compile(r"<?--+>?|<?->|\s[-–]\s|(?<=\d)[-–](?=\d+\W*$)")
_QUOTED = re.compile(
    r"""(?<![^\s,;(\[{>:-])(?:"((?:[^"]|"")*)"|'([^']*)'|[“„]([^”“]*)[”“]|‘([^’]*)’)(?![^\s,;)\]}<#:-])"""
)
# Errors by their English names, and in any language if a delimiter follows.
_ERROR = re.compile(
    r"(?<![^\s,;\"])(#(N/[AD]|NV|(REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC|ERROR|BEZUG|WERT)!|NAME\?)(?![^\s,;\"])|Err:\d{3}"
    r"|#([A-ZÀ-Ü¡¿/0]+[!?]|##+)(?=[,;\t][^\s#]))"
)
_HELD = "\0"  # stands for a quoted name; text files never hold it


@dataclass
class Source:
    """A graph file, and the notes on how it was read."""

    path: Path
    text: str
    notes: list[str] = field(default_factory=list)
    declares_nodes: bool = False

    def error(self, line: int, message: str) -> DriftworkError:
        return DriftworkError(f"{self.path}, line {line}: {message}")

    def note(self, message: str) -> None:
        self.notes.append(f"In {self.path.name}, {message}")

    def line_of(self, pattern: str, skip: int = 0) -> int:
        starts = [match.start() for match in re.finditer(pattern, self.text)][: skip + 1]
        return 1 + self.text.count("\n", 0, starts[-1] if starts else 0)


class Row(NamedTuple):
    line: int
    cells: list[str]


def number(cell: str) -> float | None:
    return float(cell.replace(",", ".").replace("−", "-")) if _NUMBER.fullmatch(cell) else None


def whole(cell: str) -> int | None:
    """3, also when it is written 3.0 or 3.000000e+00."""
    value = number(cell) if re.fullmatch(r"[0-9]+(\.0*|(\.[0-9]+[eE]\+?|[eE]\+)[0-9]+)?", cell) else None
    return int(value) if value is not None and value < 1e9 and value.is_integer() else None


def _uncommented(source: Source, at: int, line: str) -> str:
    """A # starts a comment unless it is part of a name, as in ap#1 or in the cell AP #1."""
    inside = len(re.findall(r"[^\s,;#]#", line)) > 1
    for mark in re.finditer("#", line):
        before, after = line[: mark.start()], line[mark.end() :]
        word, count = re.split(r"[\s,;]", before)[-1], len(re.findall(r"[^\s,;]+", before))
        if word and (number(word) is not None or not word[-1].isalnum()) and not (inside and after[:1].isdigit()):
            return before
        if word and (inside or re.match(r"\d|[^\s,;]*[,;\t]\S", after)):
            continue
        if word and count > 1 and re.match(r" +\w", after):
            return before
        named = re.search(r"[^\W\d] $", before)
        if named and re.match(r"\d+([,;\t]|$)", after) and re.search(r"(?m)^[^#,;\t\n]*\w #\d+[,;\t]", source.text):
            continue
        if word or (re.match(r"\d+([\s,;]+[^#]*#\d+)?[\s,;]*$", after) and count < 2 and (count or "#" in after)):
            raise source.error(
                at, f"is the # in '{brief(source.text.splitlines()[at - 1])}' part of a name? If so, put the name in "
                'double quotes; if it starts a comment, write " # ".',
            )  # fmt: skip
        return before
    return line


def _split(source: Source, at: int, line: str) -> tuple[list[str], str]:
    """The cells, and the delimiter if one parts them, so that they may hold spaces."""
    if re.match(r"\s*[(\[]", line) or line.count("]") != line.count("["):
        line = re.sub(r"[()\[\]]", " ", line)
    for mark in ";\t,":
        cells = [cell.strip().strip(",;").strip() for cell in line.split(mark)]
        if sum(map(bool, cells)) > 1 and not re.search(r"--|->", line):
            return cells, mark
    if "->" in line:
        source.note("the directions of the edges are ignored: a conflict holds both ways.")
    cells = re.findall(r"""(?:[^\s,;"'“”‘’()\[\]]|(?<=\w)['’](?=\w))+""", _JOIN.sub(" ", line))
    if len(cells) > 2 and _JOIN.search(line):
        raise source.error(at, "more than two nodes are joined. Keep one conflict a line, and quote names with spaces.")
    tabbed = line.startswith("\t") and len(cells) == 1 and re.search(r"\S\t\S", source.text)
    return [""] * bool(tabbed or re.match(r"\s*[,;]", line)) + cells, ""


def read_rows(source: Source) -> list[Row]:
    rows, loose, used = [], [], set()
    held: dict[str, tuple[int, str]] = {}  # for a delimiter, a cell that holds it unquoted
    # Unless some line fills three columns, tabs around two names only align them.
    aligned = not re.search(r"(?m)^[^#\n]*\S\t+[^\s#][^\t\n]*\t+[^\s#]", source.text)
    for at, line in enumerate(source.text.split("\n"), 1):
        if (error := _ERROR.search(line)) and not re.search(r"(^|\s)#", line[: error.start()]):
            raise source.error(at, f"'{error[1]}' is a spreadsheet's error. Repair that cell, or delete the row.")
        if re.fullmatch(r"\s*\"?sep=.\"?\s*|\s*(\"#\s|%\s|//\s|```).*", line):
            continue
        if aligned and re.search(r"\S\t+\S", line):
            line = re.sub("\t+", "\t", line.strip())
        # networkx writes an edge's attributes in braces after it, and the nodes of a grid as pairs.
        line = re.sub(r"^(\([^()]*\)) (\([^()]*\))(?= \{)", r'"\1" "\2"', line)
        names = ["".join(parts).replace('""', '"').strip() for parts in _QUOTED.findall(line)]
        line, *data = re.split(r"(\{.*\})", _QUOTED.sub(_HELD, line), maxsplit=1)
        kept = _uncommented(source, at, line)
        if data and kept == line:
            if _uncommented(source, at, data[1]).strip(" \t,;)]") or not re.search(r"^\{\s*\}|:", data[0]):
                raise source.error(at, "braces may only hold an edge's attributes. Write two nodes a line.")
            if data[0].strip("{ }"):
                source.note("the weights and other attributes of the edges are ignored.")
        cells, delimited = _split(source, at, kept)
        if '"' in kept:
            raise source.error(at, "a quotation mark is not closed. Quote whole names, each on one line.")
        used.add(delimited)
        for cell in cells[:2] * bool(delimited):
            held |= {mark: (at, cell) for mark in ",;\t" if mark in cell}
            if re.fullmatch(r"\d+([\s,;–-]+\d+)+", cell) and (number(cell) is None or len(cells) < 3):
                raise source.error(at, f"is '{brief(cell)}' one node or two? Keep one conflict a line.")
        cells = [re.sub(_HELD, lambda _, left=names: left.pop(0), cell) for cell in cells]  # type: ignore[misc]
        cells = [" ".join(cell.split()) for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(at, cells))
            loose += [rows[-1]] * (not delimited and len(cells) > 1 and _HELD not in kept and not _JOIN.search(kept))
    for at, cell in (held[mark] for mark in held if mark in used):
        raise source.error(at, f"is '{brief(cell)}' one node or two? Use one delimiter, or quote the name.")
    body = rows[1:] if rows and len(rows[0].cells) > 1 and not re.search("[ ,;]", "".join(rows[0].cells)) else rows
    marks = "[ ,;]" if body is rows else "[,;]"
    if all(len(cells) == 1 for _, cells in body) and any(re.search(marks, cells[0]) for _, cells in body):
        # A spreadsheet of one column quotes each whole line.
        return [Row(at, _split(source, at, " ".join(cells))[0]) for at, cells in rows]
    spaced = {cell.split()[0] for row in rows[1:] or rows for cell in row.cells if " " in cell}
    for row in loose:
        if row.cells[0] in spaced:  # a node without conflicts, among names such as Room A
            row.cells[:] = [" ".join(row.cells)]
            source.note(f"line {row.line} is read as the one node '{brief(row.cells[0])}'.")
    while any(len(cells) > 2 for _, cells in rows) and not any(cells[0] for _, cells in rows):
        rows = [Row(at, cells[1:]) for at, cells in rows]  # the table does not start in the first column
    return rows
