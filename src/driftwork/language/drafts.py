"""The claims in a text: one a line, or the display equations of a LaTeX or Markdown draft."""

import re
from bisect import bisect
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Literal, NamedTuple

from driftwork.disk import read_text
from driftwork.errors import DriftworkError
from driftwork.language import macros, qualifiers
from driftwork.language.outline import (
    OPERATOR,
    RELATION,
    SPACE,
    begins,
    cut,
    ends_open,
    has_relation,
    is_blank,
    is_open,
)
from driftwork.language.qualifiers import Qualified
from driftwork.sizes import require

Layout = Literal["lines", "latex", "markdown"]

LAYOUTS: Mapping[str, Layout] = {".tex": "latex", ".ltx": "latex", ".md": "markdown", ".markdown": "markdown"}

_ENVIRONMENT = r"(?:equation|align|alignat|flalign|gather|multline|eqnarray|displaymath|dmath|IEEEeqnarray)\*?"
_OPENING = re.compile(rf"\\begin\{{({_ENVIRONMENT}|split|aligned)\}}|\$\$|```math|\\.", re.DOTALL)
_INDENT = r"\A[\s&]*(?:\\q?quad\s*)+"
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
    context: tuple[str, ...] = ()  # the relations that the text around it supposes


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
    found = [_entry(k + 1, Qualified(comment), False) for k, comment in comments]
    displays = list(_displays(text))
    groups: list[list[tuple[int, str]]] = []
    around: list[Qualified] = []
    previous = None
    for start, end, at, body, whole in displays:
        if body is None:
            found.append(
                Entry(bisect(starts, start), text[start:end], problem="This display is never closed; add its end.")
            )
            continue
        try:
            body = _unwrapped(macros.expand(body, _known(defined, start)))
        except DriftworkError as error:
            found.append(Entry(bisect(starts, start), body.strip(), problem=str(error)))
            continue
        rows = [(at, body)] if whole else _rows(body, at, text)
        # Converters often cut one long equation into several displays.
        if previous is None or text[previous:start].strip() or not begins(body, rf"{RELATION}|\+"):
            groups.append([])
            around.append(qualifiers.around(text[previous or 0 : start], body, text[end : end + 1000]))
        groups[-1] += rows
        previous = end
    for rows, prose in zip(groups, around, strict=True):
        for at, claim in _claims(rows):
            claim = claim._replace(context=claim.context + prose.context, unread=claim.unread + prose.unread)
            found.append(_entry(bisect(starts, at), claim, True))
    if layout == "lines":
        for at, line in _lines(_blanked(text, [display[:2] for display in displays]), bool(displays)):
            try:
                claims = _claims([(at, _unwrapped(macros.expand(line, _known(defined, at))))])
                found += [_entry(bisect(starts, at), claim, bool(re.search(r"[\\$]", line))) for _, claim in claims]
            except DriftworkError as error:
                found.append(Entry(bisect(starts, at), line, problem=str(error)))
    require("claims", len(found), "There are {} claims")
    return sorted(found, key=lambda entry: entry.line)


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


def _entry(line: int, claim: Qualified, latex: bool) -> Entry:
    text, name = claim.formula.strip(), ""
    if match := _LET.match(text) or _DEFINES.match(text):
        text, name = match["value"].strip(), match["name"].strip()
    return Entry(line, text, name, "", claim.conditions, claim.unread, latex, context=claim.context)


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
    body = re.sub(rf"([-+=])\s*+(\\\\{SPACE}*+\1)", r"\2", body)
    return re.sub(r"\\resizebox\{[^{}]*\}\{!\}\{\$([^$]*)\$\}", r"\1", body)


def _rows(body: str, at: int, source: str) -> list[tuple[int, str]]:
    """Macros change a row's length but seldom its lines, so each row is placed by the line ends before it."""
    rows = []
    for row in cut(body, "row"):
        content = re.sub(r"\A(?:\s|\\label\{[^{}]*\})*", "", row)
        at = _after_lines(source, at, row.count("\n") - content.count("\n"))
        cells = cut(content, "cell")
        pairs = ["&".join(cells[k : k + 2]) for k in range(0, len(cells), 2)]
        columns = len(cells) > 3 and all(
            all(map(str.strip, cells[k : k + 2]))
            and has_relation(pairs[k // 2])
            and not begins(cells[k], RELATION)
            and qualifiers.parted(pairs[k // 2])[0].strip()
            for k in range(2, len(cells), 2)
        )
        rows += [(at, part) for part in (pairs if columns else [content]) if not is_blank(part)]
        at = _after_lines(source, at, content.count("\n"))
    return rows


def _after_lines(source: str, at: int, count: int) -> int:
    for _ in range(count):
        at = source.find("\n", at) + 1 or at
    return at


def _claims(rows: list[tuple[int, str]]) -> list[tuple[int, Qualified]]:
    """A condition on one row may be meant for the bare rows above it too."""
    found: list[tuple[int, Qualified]] = []
    below = Qualified("")
    for at, formula, remarks in reversed(_joined(rows)):
        claims = qualifiers.claims(formula, remarks)
        for claim in reversed(claims):
            bare = not (claim.conditions or claim.unread)
            found.append((at, claim._replace(context=below.conditions, unread=below.unread) if bare else claim))
        below = claims[-1] if remarks and claims else below
    return found[::-1]


def _joined(rows: list[tuple[int, str]]) -> list[tuple[int, str, str]]:
    """Each formula with its remarks. A row goes on from the one above unless each is a whole relation by itself."""
    claims: list[tuple[int, str, str]] = []
    for at, whole in rows:
        row, remark = qualifiers.parted(whole)
        first, above, remarks = claims[-1] if claims else (at, "", "")
        if claims and qualifiers.is_unfinished(remarks):
            claims[-1] = (first, above, f"{remarks} {whole}")
            continue
        indented = re.match(_INDENT, row) or (row.startswith("&") and not above.startswith("&"))
        goes_on = (
            not has_relation(above)
            or is_blank(row)
            or (not has_relation(row) and (indented or begins(row, OPERATOR) or is_open(above)))
            or begins(row, rf"{RELATION}|\+")
            or (indented and begins(row, OPERATOR))
            or ends_open(above)
        )
        if claims and goes_on:
            claims[-1] = (first, f"{above} {re.sub(_INDENT, '', row)}", ", ".join(filter(None, [remarks, remark])))
        else:
            claims.append((at, row, remark))
    return claims


def _lines(text: str, among_displays: bool) -> list[tuple[int, str]]:
    """A line goes on from the one above if it is indented further and cannot stand alone."""
    found: list[tuple[int, str]] = []
    indent = 0
    for count, match in enumerate(re.finditer(r"^([^\S\n]*+)(\S.*)", text, re.MULTILINE)):
        require("claims", count // 50, "There are at least {} claims")
        line = re.sub(r"^\([AL]?\d+\)  +|^[$\"“'‘]([^$\"”]*)[$\"”'’]$", lambda m: m[1] or "", match[2].rstrip())
        if among_displays and not has_relation(re.sub(r"\$[^$]*\$", "", line)):
            continue  # the prose around them
        hanging = len(match[1]) > indent and (begins(line, OPERATOR) or not has_relation(line))
        open_ended = found and re.search(f"(?:{OPERATOR}|{RELATION})$", found[-1][1][-20:])
        if found and (
            hanging
            or open_ended
            or qualifiers.continues(found[-1][1], line)
            or begins(line, RELATION)
            or (begins(line, OPERATOR) and not has_relation(line))
        ):
            found[-1] = (found[-1][0], f"{found[-1][1]} {line}")
        else:
            found.append((match.start(2), line))
            indent = len(match[1])
    return found
