"""The claims in a text: one a line, or the display equations of a LaTeX or Markdown draft."""

import re
from bisect import bisect
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Literal, NamedTuple

from driftwork.disk import read_text
from driftwork.errors import DriftworkError
from driftwork.language import macros
from driftwork.sizes import require

Layout = Literal["lines", "latex", "markdown"]

LAYOUTS: Mapping[str, Layout] = {".tex": "latex", ".ltx": "latex", ".md": "markdown", ".markdown": "markdown"}

_ENVIRONMENT = r"(?:equation|align|alignat|flalign|gather|multline|eqnarray|displaymath|dmath|IEEEeqnarray)\*?"
_OPENING = re.compile(rf"\\begin\{{({_ENVIRONMENT}|split|aligned)\}}|\$\$|```math|\\.", re.DOTALL)
_RELATION = r"(?::=|[=<>≤≥⩽⩾≜≈≠]|\\(?:[lg]eq?(?:slant)?|[lg]t|to|triangleq|coloneqq|approx|neq?|sim|equiv)(?![A-Za-z]))"
_OPERATOR = r"(?:[-+−–*/·×]|\\cdot|\\times)"
_SPACE = r"(?:[\s&~]|\\[,;:! ]|\\q?quad|\{\}|\\nonumber|\\notag|\\(?:tag\*?|label|hspace\*?)\{[^{}]*\})"
_INDENT = r"\A[\s&]*(?:\\q?quad\s*)+"
_STRUCTURE = re.compile(
    rf"(?P<open>\\begin\{{(?:\w*matrix|array|cases)\}}|\\\{{|[{{(\[])|(?P<close>\\end\{{(?:\w*matrix|array|cases)\}}|\\\}}|[}})\]])"
    r"|(?P<row>\\\\\*?(?:\[\s*-?[\d.]+\s*[a-z]{2}\s*\])?)|(?P<comma>[,;]|\\text\{\s*and\s*\})|(?P<cell>&)"
    r"|(?P<gap>\\q?quad(?![A-Za-z]))"
    rf"|(?P<relation>{_RELATION})|\\.",
    re.DOTALL,
)
_DEFINES = re.compile(r"(?P<name>[^=<>]{1,80}?)(?::=|≜|\\triangleq|\\coloneqq)(?P<value>.*)", re.DOTALL)
# What one of driftwork's own reports puts before an equation.
_PREAMBLE = re.compile(
    r"^(?:The sum of equations|The test function)\n(?:(?!The |gives).*\n)*+gives.*|^From .*:$", re.MULTILINE
)
_COMMENT = re.compile(r"(?:%|<!--) ?driftwork:(.*?)(?:-->.*)?$")
_LET = re.compile(r"(?:let|define)\s(?P<name>[^=<>]{1,80}?):?=(?P<value>.*)", re.DOTALL)


class Entry(NamedTuple):
    """A claim, or with a ``name`` an abbreviation. ``problem`` says why it could not be made out."""

    line: int
    text: str
    name: str = ""
    problem: str = ""
    conditions: tuple[str, ...] = ()  # the formulas after "if", "when", "where" and "for"
    unread: tuple[str, ...] = ()  # words that may qualify it, and could not be made out
    latex: bool = False
    file: str = ""  # where that is not the one named by the user
    label: str = ""


def entries(text: str, layout: Layout) -> list[Entry]:
    """In the ``lines`` layout, display equations may stand among the lines."""
    comments = [(k, m[1]) for k, line in enumerate(text.split("\n")) if (m := _COMMENT.search(line))]
    text = _without_comments(text, layout)
    text = _blanked(text, [match.span() for match in _PREAMBLE.finditer(text)])
    defined, starts = macros.definitions(text), _line_starts(text)
    places = [bisect(starts, start) - 1 for start, *_ in defined]
    text = _with_displays_opened(
        _blanked(text, [(start, end) for start, end, _, _ in defined]), _known(defined, len(text))
    )
    starts = _line_starts(text)
    defined = [(starts[min(k, len(starts) - 1)] - 1, *rest) for k, (_, *rest) in zip(places, defined, strict=True)]  # type: ignore[misc]
    found = [(starts[min(k, len(starts) - 1)], comment, "") for k, comment in comments]
    displays = list(_displays(text))
    groups: list[list[tuple[int, str]]] = []
    previous = None
    for start, end, at, body, whole in displays:
        if body is None:
            found.append((start, text[start:end], "This display is never closed; add its end."))
            continue
        try:
            body = _unwrapped(macros.expand(body, _known(defined, start)))
        except DriftworkError as error:
            found.append((start, body, str(error)))
            continue
        rows = [(at, body)] if whole else _rows(body, at, text)
        # Converters often cut one long equation into several displays.
        if previous is None or text[previous:start].strip() or not _starts(body, rf"{_RELATION}|\+"):
            groups.append([])
        groups[-1] += rows
        previous = end
    found += [(at, claim, "") for rows in groups for at, row in _joined(rows) for claim in _separate(row)]
    if layout == "lines":
        for at, line in _lines(_blanked(text, [display[:2] for display in displays]), bool(displays)):
            try:
                found += [(at, claim, "") for claim in _separate(_unwrapped(macros.expand(line, _known(defined, at))))]
            except DriftworkError as error:
                found.append((at, line, str(error)))
    require("claims", len(found), "There are {} claims")
    return [_entry(bisect(starts, at), claim, problem) for at, claim, problem in sorted(found, key=lambda x: x[0])]


def read_file(path: Path) -> list[Entry]:
    return entries(read_text(path), LAYOUTS.get(path.suffix.lower(), "lines"))


def _line_starts(text: str) -> list[int]:
    return [0, *(match.end() for match in re.finditer("\n", text))]


def _with_displays_opened(text: str, known: Mapping[str, macros.Macro]) -> str:
    """Expands the macros that begin or end a display, such as \\be and \\ee, or use one that does."""
    chosen: dict[str, macros.Macro] = {}
    for _ in range(3):
        pattern = "|".join(
            [rf"\\(?:begin|end)\{{{_ENVIRONMENT}\}}|(?<!\\)\\[\[\]]|\$\$", *(rf"\\{name}\b" for name in chosen)]
        )
        chosen = {n: m._replace(body=m.body.replace("\n", " ")) for n, m in known.items() if re.search(pattern, m.body)}
    return macros.expand(text, chosen) if chosen else text


def _known(defined: list[tuple[int, int, str, macros.Macro]], position: int) -> Mapping[str, macros.Macro]:
    return {name: macro for start, _, name, macro in defined if start < position}


def _entry(line: int, text: str, problem: str) -> Entry:
    text = text.strip()
    if not problem and (match := _LET.match(text) or _DEFINES.match(text)):
        return Entry(line, match["value"].strip(), match["name"].strip())
    return Entry(line, text, "", problem)


def _blanked(text: str, spans: list[tuple[int, int]]) -> str:
    """Spaces in place of these stretches, so that positions stay."""
    pieces, position = [], 0
    for start, end in spans:
        pieces += [text[position:start], re.sub(r"[^\n]", " ", text[start:end])]
        position = end
    return "".join([*pieces, text[position:]])


def _without_comments(text: str, layout: Layout) -> str:
    pattern = {
        "lines": r"(?P<kept>\\.|#\d)|^[ \t]*%[^\n]*|(?<!\S)(?:#|% )[^\n]*",
        "latex": r"\\begin\{(?P<name>verbatim|comment|lstlisting)\}.*?(?:\\end\{(?P=name)\}|\Z)"
        r"|\\iffalse\b.*?(?:\\(?:fi|else)\b|\Z)|\\end\{document\}.*|(?P<kept>\\.)|%[^\n]*",
        "markdown": r"(?P<kept>^```math.*?(?:^```|\Z))|<!--.*?(?:-->|\Z)|^```.*?(?:^```|\Z)|`[^`\n]+`",
    }[layout]
    return _blanked(text, [m.span() for m in re.finditer(pattern, text, re.DOTALL | re.MULTILINE) if not m["kept"]])


def _displays(text: str) -> Iterator[tuple[int, int, int, str | None, bool]]:
    """Each display's start and end, its body's start, its body, and whether that is one formula."""
    position = count = 0
    while match := _OPENING.search(text, position):
        position = match.end()
        closing = (
            rf"\end{{{match[1]}}}" if match[1] else {"$$": "$$", r"\[": r"\]", "```math": "```"}.get(match.group())
        )
        if not closing:
            continue
        count += 1
        require("claims", count, "There are at least {} displays")
        end = text.find(closing, position)
        if end < 0:
            yield match.start(), position, position, None, False
            continue
        columns = re.compile(r"\s*\{\w+\}").match(text, position) if re.match("alignat|IEEE", match[1] or "") else None
        at = columns.end() if columns else position
        position = end + len(closing)
        yield match.start(), position, at, text[at:end], "multline" in text[match.start() : position]


def _unwrapped(body: str) -> str:
    body = re.sub(rf"\\(?:begin|end)\{{(?:{_ENVIRONMENT}|split|aligned|gathered)\}}", " ", body)
    body = re.sub(r"\\(?:stackrel|overset)\{(?:[^{}]|\{[^{}]*\})*\}\{\s*(\\?\w*[=<>]?)\s*\}", r" \1 ", body)
    body = re.sub(r"\\text\{\s*([.,;])\s*\}", r"\1", body)
    # Some repeat a sign after a line break.
    body = re.sub(rf"([-+=])\s*+(\\\\{_SPACE}*+\1)", r"\2", body)
    return re.sub(r"\\resizebox\{[^{}]*\}\{!\}\{\$([^$]*)\$\}", r"\1", body)


def _marks(text: str, kind: str) -> Iterator[re.Match[str]]:
    """The marks of one kind outside all brackets. A row may end inside brackets, but not inside a matrix."""
    depth = 0
    for match in _STRUCTURE.finditer(text):
        if kind != "row" or match.group().startswith(("\\begin", "\\end", "{", "}")):
            depth += (match.lastgroup == "open") - (match.lastgroup == "close")
        if match.lastgroup == kind and depth <= 0:
            yield match


def _cut(text: str, kind: str) -> list[str]:
    ends = [0, *(x for match in _marks(text, kind) for x in match.span()), len(text)]
    return [text[start:end] for start, end in zip(ends[::2], ends[1::2], strict=True)]


def _rows(body: str, at: int, source: str) -> list[tuple[int, str]]:
    """Macros change a row's length but seldom its lines, so each row is placed by the line ends before it."""
    rows = []
    for row in _cut(body, "row"):
        content = re.sub(r"\A(?:\s|\\label\{[^{}]*\})*", "", row)
        at = _after_lines(source, at, row.count("\n") - content.count("\n"))
        cells = _cut(content, "cell")
        pairs = ["&".join(cells[k : k + 2]) for k in range(0, len(cells), 2)]
        columns = len(cells) > 3 and all(_has_relation(pair) and not _starts(pair, _RELATION) for pair in pairs[1:])
        rows += [(at, part) for part in (pairs if columns else [content]) if not re.fullmatch(f"{_SPACE}*", part)]
        at = _after_lines(source, at, content.count("\n"))
    return rows


def _after_lines(source: str, at: int, count: int) -> int:
    for _ in range(count):
        at = source.find("\n", at) + 1 or at
    return at


def _has_relation(text: str) -> bool:
    return any(_marks(text, "relation"))


def _is_open(text: str) -> bool:
    kinds = [match.lastgroup for match in _STRUCTURE.finditer(text)]
    return kinds.count("open") > kinds.count("close")


def _starts(text: str, pattern: str) -> bool:
    return bool(re.match(f"{_SPACE}*+(?:{pattern})", text))


def _joined(rows: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """A row goes on from the one above unless each is a whole relation by itself."""
    claims: list[tuple[int, str]] = []
    for at, row in rows:
        above = claims[-1][1] if claims else ""
        ending = re.sub(_SPACE, "", above[-200:])
        indented = re.match(_INDENT, row) or (row.startswith("&") and not above.startswith("&"))
        goes_on = (
            not _has_relation(above)
            or (not _has_relation(row) and (indented or _starts(row, _OPERATOR) or _is_open(above)))
            or _starts(row, rf"{_RELATION}|\+")
            or (indented and _starts(row, _OPERATOR))
            or re.search(f"(?:{_OPERATOR}|{_RELATION})$", ending)
        )
        if claims and goes_on:
            claims[-1] = (claims[-1][0], f"{above} {re.sub(_INDENT, '', row)}")
        else:
            claims.append((at, row))
    return claims


def _separate(text: str) -> list[str]:
    """Relations that stand side by side, with commas or wide spaces between them."""

    def is_whole(part: str) -> bool:
        ending = re.search(f"(?:{_OPERATOR}|{_RELATION})$", re.sub(_SPACE, "", part[-200:]))
        return _has_relation(part) and not ending and not _starts(part, rf"{_RELATION}|\+|[i-l]\s*=")

    found = [text]
    for kind in ("comma", "gap"):
        cuts = [[part for part in _cut(whole, kind) if not re.fullmatch(f"{_SPACE}*", part)] for whole in found]
        found = [
            x
            for whole, parts in zip(found, cuts, strict=True)
            for x in (parts if len(parts) > 1 and all(map(is_whole, parts)) else [whole])
        ]
    return found


def _lines(text: str, among_displays: bool) -> list[tuple[int, str]]:
    """A line goes on from the one above if it is indented further and cannot stand alone."""
    found: list[tuple[int, str]] = []
    indent = 0
    for count, match in enumerate(re.finditer(r"^([^\S\n]*+)(\S.*)", text, re.MULTILINE)):
        require("claims", count // 50, "There are at least {} claims")
        line = re.sub(r"^\([AL]?\d+\)  +|^[$\"“'‘]([^$\"”]*)[$\"”'’]$", lambda m: m[1] or "", match[2].rstrip())
        if among_displays and not _has_relation(re.sub(r"\$[^$]*\$", "", line)):
            continue  # the prose around them
        hanging = len(match[1]) > indent and (_starts(line, _OPERATOR) or not _has_relation(line))
        open_ended = found and re.search(f"(?:{_OPERATOR}|{_RELATION})$", found[-1][1][-20:])
        if found and (
            hanging or open_ended or _starts(line, _RELATION) or (_starts(line, _OPERATOR) and not _has_relation(line))
        ):
            found[-1] = (found[-1][0], f"{found[-1][1]} {line}")
        else:
            found.append((match.start(2), line))
            indent = len(match[1])
    return found
