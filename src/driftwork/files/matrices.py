"""A matrix or a list from a CSV file, with or without a header and row names."""

import csv
import re
from functools import partial
from pathlib import Path

from driftwork.disk import read_text
from driftwork.errors import DriftworkError, brief
from driftwork.language.numbers import Numbers

_NUMBER = re.compile(r"[-+−–]?\s*[\d.,][\d.,/eE+−\s-]*")
_DECIMAL_COMMA = re.compile(r"[-+−–]?\d+,\d+(?:[eE][-+]?\d+)?")

Lines = list[tuple[int, list[str]]]


def read_matrix(path: Path) -> tuple[list[list[str]], list[str]]:
    """A square matrix, and the names of its columns if it has any."""
    lines, width = _table(path)
    names = []
    first, rest = lines[0][1], [cells for _, cells in lines[1:]]
    inner_numbers = all(_NUMBER.fullmatch(x) for cells in rest for x in cells[1:])
    corner = not first[0] or len(first) == width - 1 or (inner_numbers and not any(map(_NUMBER.fullmatch, first)))
    has_row_names = len(lines) == width - 1 or (len(lines) == width > 1 and corner)
    if len(lines) == width + 1 > 2 and not _NUMBER.fullmatch(first[-1]) and first[-1] in (cells[0] for cells in rest):
        raise DriftworkError(f"{path} names {width} rows and {width - 1} columns. It must be square; check its size.")
    size = width - has_row_names
    if len(lines) == size + 1:
        names.append((lines[0][0], lines.pop(0)[1][-size:]))
    if has_row_names:
        names.append((lines[0][0], [cells.pop(0) for _, cells in lines]))
    for number, cells in lines:
        if len(cells) != size or len(lines) != size:
            raise DriftworkError(
                f"{path}, line {number}: {len(cells)} entries in a matrix of {len(lines)} rows. It must be square; "
                "with decimal commas, separate the entries by semicolons."
            )
    for number, labels in names:
        _check_names(labels, names[0][1], f"{path}, line {number}")
    return _entries(lines, path), names[0][1] if names else []


def read_load(path: Path, ports: object) -> tuple[list[str] | list[list[str]], list[str]]:
    """One row or one column, with the names of its entries; or the matrix of a switch with these ``ports``."""
    lines, width = _table(path)
    shape = [str(side) for side in (ports if isinstance(ports, list | tuple) else [ports, ports])]
    first, rest = lines[0][1], [cells for _, cells in lines[1:]]
    whole = [str(len(lines)), str(width)] == shape
    header = bool(rest) and (
        not first[0]
        or (not any(map(_NUMBER.fullmatch, first)) and any(_NUMBER.fullmatch(x) for cells in rest for x in cells))
        or (width > 1 and not whole and _counts(first))
    )
    if header:
        number = lines.pop(0)[0]
    column = [cells[0] for _, cells in lines]
    whole = [str(len(lines)), str(width)] == shape
    words = not any(map(_NUMBER.fullmatch, column)) and (len(column) > 1 or header)
    named = width > 1 and (not first[0] or (not whole and (words or (header and len(column) > 1 and _counts(column)))))
    names = []
    if named:
        _check_names(names := [cells.pop(0) for _, cells in lines], [], f"{path}, line {lines[0][0]}")
    if header and width - named > 1:
        _check_names(names := first[named - width :], [], f"{path}, line {number}")
    for number, cells in lines:
        if len(cells) != width - named:
            raise DriftworkError(f"{path}, line {number}: an entry is missing; write 0 where there is no load.")
    rows = _entries(lines, path)
    if 1 in (len(rows), len(rows[0])):
        return [x for row in rows for x in row], names
    if ports is None:
        raise DriftworkError(
            f"{path} has {len(rows)} rows of {len(rows[0])} entries; give the load as one row or one column. With "
            "decimal commas, use one row, and separate the entries by semicolons."
        )
    return rows, []


def _counts(labels: list[str]) -> bool:
    return any(labels == [str(k + start) for k in range(len(labels))] for start in (0, 1))


def _entries(lines: Lines, path: Path) -> list[list[str]]:
    commas = any(_DECIMAL_COMMA.fullmatch(x) for _, cells in lines for x in cells)
    return [[_entry(x, commas, f"{path}, line {number}") for x in cells] for number, cells in lines]


def _table(path: Path) -> tuple[Lines, int]:
    """The cells of each line after any title, and the most in one line."""
    text = read_text(path).translate(str.maketrans("“”", '""'))
    lines = [(k, x) for k, x in enumerate(text.split("\n"), 1) if not re.match(r'[ \t,;"\xa0]*\Z|\s*#|sep=.$', x)]
    marks = ";\t," if any(re.search(r"[;\t,]", line.strip()) for _, line in lines) else " "
    delimiter = next((mark for mark in marks if lines and mark in lines[-1][1].strip()), ",")
    split = partial(csv.reader, delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(k, [x.strip() for x in next(split([line]))]) for k, line in lines]
    except csv.Error as error:
        raise DriftworkError(f"{path} is not valid CSV: {error}. Export it again.") from None
    for _, cells in rows:
        while len(cells) > 1 and not cells[-1]:
            cells.pop()
    if not (width := max((len(cells) for _, cells in rows), default=0)):
        raise DriftworkError(f"{path} holds no matrix; give one row a line.")
    while len(rows[0][1]) == 1 < width and rows[0][1][0][:1].isalpha():
        rows.pop(0)
    return rows, width


def _check_names(labels: list[str], header: list[str], where: str) -> None:
    """Names are not used, so they must not suggest another order, or be a row of numbers too many."""
    if all(map(_NUMBER.fullmatch, labels)) and not _counts(labels):
        raise DriftworkError(f"{where}: the matrix is not square, and these numbers are no header. Check its size.")
    if labels[-1].lower() in ("total", "totals", "sum"):
        raise DriftworkError(f"{where}: '{labels[-1]}' names a sum, not a queue. Remove that row or column.")
    numbers = [list(map(int, re.findall(r"\d{1,9}", label))) for label in labels]
    shuffled = sorted(labels) == sorted(header) and labels != header
    if shuffled or (all(numbers) and numbers != sorted(numbers)):
        raise DriftworkError(
            f"{where}: the names {brief(', '.join(labels))} are out of order. Put queue 1 first, and so on."
        )


def _entry(cell: str, commas: bool, where: str) -> str:
    if commas and ("." in cell or re.fullmatch(r"\D?[1-9]\d{0,2},000", cell)):
        raise DriftworkError(
            f"{where}: '{brief(cell)}' may hold a thousands separator. Use one decimal mark and no other."
        )
    value = cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell
    if cell.lower().strip("#") in ("", "na", "nan", "n/a", "null", "none", "inf"):
        raise DriftworkError(f"{where}: an entry is missing; write 0 if it is zero.")
    if re.fullmatch(r"\([\d.,\s]+\)", cell) or re.search(r"[A-Za-z]\s+\d|\d\s+[A-Za-z]", cell):
        raise DriftworkError(f"{where}: '{brief(cell)}' is unclear. Write a plain number, with - if it is negative.")
    Numbers().expression(value, f"{where}: '{brief(cell)}'")
    return value
