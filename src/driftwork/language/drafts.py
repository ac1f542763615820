"""The claims in a text: one a line, or the display equations of a LaTeX or Markdown draft."""

import re
from bisect import bisect, bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise
from pathlib import Path
from typing import Literal, NamedTuple

from driftwork.disk import read_text
from driftwork.language import outline, prose, qualifiers
from driftwork.language.expander import printed
from driftwork.language.habits import usual
from driftwork.language.outline import OPERATOR, RELATION, SPACE, begins, has_relation, is_blank
from driftwork.language.page import DISPLAY, Display, Page
from driftwork.language.parser import MAX_CHARACTERS
from driftwork.language.qualifiers import Qualified
from driftwork.language.reader import Place
from driftwork.language.roles import Proofs, role
from driftwork.sizes import require

Layout = Literal["lines", "latex", "markdown"]

LAYOUTS: Mapping[str, Layout] = {".tex": "latex", ".ltx": "latex", ".md": "markdown", ".markdown": "markdown"}

_LABEL = re.compile(r"\\label\s*\{([^{}]*)\}|(?<=[\[,])\s*label=\{?([^{},\]]*)")
_LEAD = re.compile(r"(?:\s|\\label\s*\{[^{}]*\})*+")
_INTERTEXT = re.compile(r"\\(?:short)?intertext\s*\{((?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*+)\}")
_OPTION, _COLUMNS = r"\s*\[(?:[^\]{}]|\{[^{}]*\})*+\]", r"\s*(?:\{(?:[^{}]|\{[^{}]*\})*+\}|\d)"
# What an environment takes before its body.
_HEADS = {
    r"x*alignat\*?|alignedat": rf"(?:\s*\[[tbc]\])?{_COLUMNS}",
    r"IEEEeqnarray\*?|empheq": f"(?:{_OPTION})?{_COLUMNS}",
    r"d(?:math|series|array)\*?": rf"(?=\s*\[\s*[a-z]{{4,}}\s*[=,\]]){_OPTION}",
    r"aligned|[lr]?gathered|multlined": r"\[[tbc]\]",
}
_WRAPPER = "".join(rf"\\begin\{{(?:{name})\}}(?:{head})|" for name, head in _HEADS.items())
_WRAPPER += rf"\\(?:begin|end)\{{(?:{DISPLAY.pattern}|split|aligned(?:at)?|[lr]?gathered|multlined)\}}"
_SYSTEM = re.compile(  # of equations, with or without a brace on its left
    rf"(?:\s|\\\[|\$\$|\\begin\{{equation\*?\}}|\\label\{{[^{{}}]*\}})*+(?:\\left\s*(?:\\\{{|\\lbrace)\s*)?"
    rf"\\begin\{{(?:aligned|gathered|d?cases|array\}}\s*\{{[lcr]+)\}}(?:\[[tbc]\])?"
    rf"((?:(?!\\begin\{{(?:array|d?cases)).)*?{RELATION}"
    r"(?:(?!\\end\{(?:aligned|gathered|d?cases|array)).)*)\\end\{[a-z]+\}\s*(?:\\right\s*\.)?[\s.,]*",
    re.DOTALL,
)
_NUMBER = re.compile(r"\s*\([A-Z]?\.?\d[\d.]*[a-z]?\)\s*")  # an equation's, which converters display by itself
_INDENT = r"\A[\s&]*(?:\\q?quad\s*)+"
_DEFINES = re.compile(r"(?P<name>[^=<>]{1,80}?)(?::=|≜|\\triangleq|\\coloneqq)(?P<value>.*)", re.DOTALL)
_NAMED_LAST = re.compile(rf"(?P<value>.+)(?:=:|≜|\\triangleq)(?P<name>{prose.NAME})[.,;]?", re.DOTALL)
# What one of driftwork's own reports puts before an equation.
_PREAMBLE = re.compile(
    r"^(?:The sum of equations|The test function)\n(?:(?!The |gives).*\n)*+gives.*|^From .*:$", re.MULTILINE
)
_COMMENT = re.compile(r"(?:[%#]|<!--) ?driftwork:(.*?)(?:-->.*)?$")
_ORDER = re.compile(r"\s*(?:(skip)(?:[\s:,.(][^=]*)?|model(?::|\s|$)(?!\s*:?=)(.*))", re.DOTALL)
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
    role: str = ""  # a display's: "skipped", or what it is if it cannot be read. "model" marks a comment that names one
    earlier: prose.Earlier = prose.Earlier()


def entries(text: str, layout: Layout, path: Path | None = None) -> list[Entry]:
    """In the ``lines`` layout, display equations may stand among the lines. ``path`` is where the text is from."""
    comments = []
    if layout != "latex":
        comments = [(k, m[1]) for k, line in enumerate(text.split("\n"), 1) if (m := _COMMENT.search(line))]
        text = _without_comments(text, layout)
    text = _blanked(text, [match.span() for match in _PREAMBLE.finditer(text)])
    page = printed(text, layout == "latex", path if layout == "latex" else None)
    found = [(0, _comment(Place("", line), comment)) for line, comment in comments]
    for at, place, said, problem in page.remarks:
        unread = Entry(place.line, said, problem=problem, file=place.file)
        found.append((at, unread if problem else _comment(place, said)))
    found += [(at, x._replace(role="") if layout == "lines" else x) for at, x in _displayed(page)]
    if layout == "lines":
        failed = {remark.place for remark in page.remarks}
        for at, line in _lines(_blanked(page.text, [(x.start, x.end) for x in page.displays]), bool(page.displays)):
            if (place := page.place(at)) not in failed:
                latex = bool(re.search(r"[\\$]", line))
                found += [(at, _entry(place, claim, latex)) for _, claim in _claims([(at, usual(_unwrapped(line)))])]
    require("claims", len(found), "There are {} claims")
    spans = [(x.start, x.end - 1) for x in page.displays]
    if layout != "latex":
        found = [(entry.line, entry) for _, entry in found]
        spans = [(page.place(start).line, page.place(end).line) for start, end in spans]
    return list(_with_skips(sorted(found, key=lambda x: x[0]), spans))


def _comment(place: Place, said: str) -> Entry:
    if order := _ORDER.fullmatch(said):
        return Entry(place.line, " ".join((order[2] or "").split()), file=place.file, role=order[1] or "model")
    return _entry(place, Qualified(usual(said)), False)


def _with_skips(found: list[tuple[int, Entry]], displays: list[tuple[int, int]]) -> Iterator[Entry]:
    """A skip is for the display that it stands in, and otherwise for the next. A claim outside any counts as one."""
    starts = [start for start, _ in displays]

    def span(at: int) -> tuple[int, int]:
        k = bisect(starts, at) - 1
        return displays[k] if k >= 0 and at <= displays[k][1] else (at, at)

    loose = (span(at) for at, x in found if x.role not in ("skip", "model") and not x.name)
    spans = sorted({*displays, *loose}, key=lambda x: x[1])
    places = (bisect_left(spans, at, key=lambda x: x[1]) for at, entry in found if entry.role == "skip")
    skipped = {spans[k] for k in places if k < len(spans)}
    for at, entry in found:
        if entry.role not in ("skip", "model") and span(at) in skipped:
            yield entry._replace(role="skipped", name="")
        elif entry.name and has_relation(entry.text) and not re.search(r":|\\\{.*\|", entry.text):
            yield entry._replace(text=outline.cut(entry.text, "relation")[0])  # in v := E[q1] = 1, a claim follows
            yield entry._replace(name="", role=entry.role and "display")
        elif entry.role != "skip":
            yield entry


def read_file(path: Path) -> list[Entry]:
    """A file under another name is a draft too if it has displays among paragraphs of prose."""
    text, suffix = read_text(path), path.suffix.lower()
    if suffix not in LAYOUTS and re.search(r"\$\$|\\\[|\\begin\{", text):
        paragraphs = sum(len(re.findall(r" [a-z]{3,}\b", line.partition("#")[0])) >= 12 for line in text.split("\n"))
        suffix = ".tex" if r"\begin{document}" in text else ".md" if paragraphs >= 5 else suffix
    return entries(text, LAYOUTS.get(suffix, "lines"), path)


def _displayed(page: Page) -> Iterator[tuple[int, Entry]]:
    text, proofs = page.text, Proofs(page.text)
    groups: list[tuple[list[Display], list[tuple[int, str]], Qualified, str]] = []
    previous, joinable = 0, False
    for display in page.displays:
        body = _unwrapped(text[display.start : display.last])[display.first - display.start :]
        if display.problem or len(body) > MAX_CHARACTERS:
            file, line = page.place(display.start)
            problem = display.problem or f"A display may have {MAX_CHARACTERS:,} characters; split this one."
            label = _label(text, display.start, display.end)
            yield display.start, Entry(line, body.strip()[:1000], problem=problem, file=file, label=label)
        elif not (joinable and _NUMBER.fullmatch(body) and not text[previous : display.start].strip()):
            before = text[previous : display.start]
            # Converters often cut one long equation into several displays.
            if not joinable or before.strip() or not begins(body, rf"{RELATION}|\+"):
                said = prose.around(before, body, text[display.end : display.end + 1000])
                if groups and re.fullmatch(r"[\s,]*(?:and|as well as)\s*", before):  # one sentence holds both
                    said = said._replace(context=groups[-1][2].context + said.context)
                groups.append(([], [], said, before))
            groups[-1][0].append(display)
            if "multline" in display.name:
                groups[-1][1].append((display.first, usual(body)))
            else:  # a box or a colour may have held several rows
                groups[-1][1].extend((at, x) for at, row in _rows(body, display.first) for _, x in _rows(usual(row), 0))
        previous, joinable = display.end, not display.problem and len(body) <= MAX_CHARACTERS
    mentions, led, is_closed = prose.Mentions(), "", True
    for displays, rows, supposed, before in groups:
        mentions.read(before, displays[0].start)
        led = led if re.fullmatch(r"[\s,]*(?:and\s*)?", before) and not is_closed else prose.lead(before)
        is_closed = bool(rows) and rows[-1][1].rstrip().endswith(".")
        claims = _claims(rows)
        require("claims", len(claims), "There are at least {} claims")
        starts = sorted({displays[0].start, *(at for at, _ in claims[1:] if at > claims[0][0]), displays[-1].end})
        labels = [_label(text, start, end) for start, end in pairwise(starts)]
        leads = {at: len(row) - len(_LEAD.sub("", row, count=1)) for at, row in reversed(rows)}
        shared = next(filter(None, labels), "") if displays[0].name in ("equation", "dmath") else ""
        # Words between two rows are prose for the claim above, and for those below up to the next words.
        beside: dict[int, list[Qualified]] = defaultdict(list)
        below: dict[int, Qualified] = {}
        for words in _INTERTEXT.finditer(text, starts[0], starts[-1]):
            if 0 < (k := bisect(rows, (words.start(), ""))) < len(rows):
                beside[bisect(starts, rows[k - 1][0])].append(prose.around("", rows[k - 1][1], words[1]))
                below[bisect(starts, rows[k][0])] = prose.around(words[1], "", "")
        latest = Qualified("")
        for at, claim in claims:
            latest = below.get(bisect(starts, at), latest)
            for said in (supposed, latest, *beside[bisect(starts, at)]):
                claim = claim._replace(context=claim.context + said.context, unread=claim.unread + said.unread)
            entry = _entry(page.place(at + leads[at]), claim, True)
            if led == "definition" and not entry.name and (named := prose.naming(entry.text)):
                entry = entry._replace(name=named["name"].strip(), text=named["value"].strip())
            kind = "definition" if entry.name else led or role(entry.text, at in proofs) or "display"
            label = labels[bisect(starts, at) - 1] or shared
            yield at, entry._replace(label=label, role=kind, earlier=mentions.before(entry.text, at))
            is_set = r"\mathrm{cal" in entry.text[:20]
            if not entry.name and (led or kind in ("naming", "definition") or is_set):
                mentions.note([qualifiers.trimmed(entry.text)], at, True)


def _label(text: str, start: int, end: int) -> str:
    match = _LABEL.search(text, start, end)
    return " ".join((match[1] or match[2] or "").split()) if match else ""


def _entry(place: Place, claim: Qualified, latex: bool) -> Entry:
    text, name = claim.formula.strip(), ""
    last = _NAMED_LAST.fullmatch(text)
    if last and "=:" not in text and re.fullmatch(prose.NAME, last["value"]):
        last = None
    if match := last or _LET.match(text) or _DEFINES.match(text):
        text, name = match["value"].strip(), match["name"].strip()
    return Entry(place.line, text, name, "", claim.conditions, claim.unread, latex, place.file, context=claim.context)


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
        "markdown": r"(?P<kept>^```math.*?(?:^```|\Z))|<!--.*?(?:-->|\Z)|^```.*?(?:^```|\Z)|`[^`\n]+`",
    }[layout]
    text = _blanked(text, [m.span() for m in re.finditer(pattern, text, re.DOTALL | re.MULTILINE) if not m["kept"]])
    return re.sub(r"```math(.*?)(```|\Z)", lambda m: rf"\[{m[1]}" + r"\]" * bool(m[2]), text, flags=re.DOTALL)


def _unwrapped(body: str) -> str:
    """Without what only arranges the formulas. Positions stay."""
    if system := _SYSTEM.fullmatch(body):
        body = " " * system.start(1) + system[1] + " " * (len(body) - system.end(1))
    for pattern in (
        f"()(?:{_WRAPPER})",
        r"\\text\{\s*([.,;])\s*\}",
    ):
        body = re.sub(pattern, lambda m: f" {m[1] or ''}".ljust(len(m[0])), body)
    body = _INTERTEXT.sub(lambda m: r"\\".ljust(len(m[0])), body)
    # Some repeat a sign after a line break.
    return re.sub(rf"([-+=])(?=\s*+\\\\{SPACE}*+\1)", " ", body)


def _rows(body: str, at: int) -> list[tuple[int, str]]:
    rows = []
    ends = [0, *(x for match in outline.marks(body, "row") for x in match.span()), len(body)]
    for start, end in zip(ends[::2], ends[1::2], strict=True):
        cells = outline.cut(body[start:end], "cell")
        pairs = ["&".join(cells[k : k + 2]) for k in range(0, len(cells), 2)]
        columns = len(cells) > 3 and all(
            all(map(str.strip, cells[k : k + 2]))
            and has_relation(pairs[k // 2])
            and not begins(cells[k], RELATION)
            and qualifiers.parted(pairs[k // 2])[0].strip()
            for k in range(2, len(cells), 2)
        )
        rows += [(at + start, part) for part in (pairs if columns else [body[start:end]]) if not is_blank(part)]
    return rows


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
        whole = _LEAD.sub("", whole, count=1)
        row, remark = qualifiers.parted(whole)
        first, above, remarks = claims[-1] if claims else (at, "", "")
        if claims and begins(whole, qualifiers.IMPLIES.pattern) and qualifiers.is_about_parameters(above):
            claims[-1] = (first, row, ", ".join(filter(None, [above, remarks, remark])))
            continue
        if claims and qualifiers.is_unfinished(remarks):
            claims[-1] = (first, above, f"{remarks} {whole}")
            continue
        indented = re.match(_INDENT, row) or (row.startswith("&") and not above.startswith("&"))
        goes_on = (
            not has_relation(above)
            or is_blank(row)
            or (not has_relation(row) and (indented or begins(row, OPERATOR) or outline.is_open(above)))
            or begins(row, rf"{RELATION}|\+")
            or (indented and begins(row, OPERATOR))
            or outline.ends_open(above)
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
        dependent = begins(line, RELATION) or (begins(line, OPERATOR) and not has_relation(line))
        if found and (hanging or open_ended or dependent or qualifiers.continues(found[-1][1], line)):
            found[-1] = (found[-1][0], f"{found[-1][1]} {line}")
        else:
            found.append((match.start(2), line))
            indent = len(match[1])
    return found
