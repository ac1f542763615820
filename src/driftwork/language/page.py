"""The text that a draft prints: where each part came from, and which parts are displays."""

import re
from bisect import bisect
from dataclasses import dataclass
from typing import NamedTuple

from driftwork.language.names import GREEK
from driftwork.language.reader import Place, Token, is_command
from driftwork.sizes import require

DISPLAY = re.compile(
    r"(?:equation|align|x{0,2}alignat|flalign|gather|multline|(?:sub|IEEE)?eqnarray|displaymath|dmath|dseries|darray"
    r"|empheq)\*?"
)
# The commands that print their arguments or take none, and the environments that print their bodies.
_PLAIN_COMMAND = re.compile(
    r"\\(?:text[a-z]{0,6}|emph|underline|[mfh]box|(?:par|make|frame|color|fcolor|resize|scale|raise|adjust)box|color"
    r"|centerline|centering|footnote(?:text)?|thanks|caption|(?:sub)*(?:section|paragraph)|chapter|title|author|item"
    r"|(?:no)?indent|par|tiny|(?:script|footnote|normal)size|small|[lL]arge|LARGE|bf|it|em|rm|sl|sf|bfseries|itshape"
    r"|[hv]space|(?:small|med|big)skip|new(?:line|page)|clearpage|maketitle|appendix|label|[a-zC]*ref|cite[a-z]*|l?dots"
    r"|(?i:abstract)|(?:end)?proof|qed|allowdisplaybreaks|q?quad|hfill|frac|sum|lim|math[a-z]+|left|right|[^A-Za-z]"
    rf"|(?:var)?(?:{'|'.join(GREEK)}))"
)
_PLAIN_ENVIRONMENT = re.compile(
    r"(?:document|abstract|(?:IEEE)?proof|pf|theorem|thm|lem(?:ma)?|prop(?:osition)?|cor(?:ollary)?|claim|conjecture"
    r"|definition|defn?|rem(?:ark)?|example|assumption|fact|observation|note|problem|exercise|solution|restatable"
    r"|itemize|enumerate|description|(?:triv)?list|compact(?:item|enum)|center|flush(?:left|right)|quot(?:e|ation)"
    r"|minipage|(?:sub|wrap)?figure|table|tabularx?|longtable|frame|(?:alert|example)?block|columns?|multicols"
    r"|subequations|dgroup|dsuspend|appendi(?:x|ces)|widetext|strip|linenomath|(?:md)?framed|shaded|tcolorbox|small"
    r"|(?:footnote|script|normal)size|large|(?:single|double|onehalf)space|spacing|sloppypar|samepage|landscape|fleqn"
    r"|algorithm(?:ic)?|tikzpicture|scope|axis|thebibliography|frontmatter|keywords?|adjustbox|adjustwidth)\*?",
    re.IGNORECASE,
)
_CODE = re.compile(r"tikzpicture|algorithm(?:ic)?\*?|thebibliography")  # where an equals sign suggests no display
_SETTING = re.compile(r"(?<![\\A-Za-z])[A-Za-z]{2,}+ *+=|\\[a-z]*(?:skip|indent|sep|width|height|penalty|ance) *+=")
_RELATION = re.compile(r"=|\\(?:[lg]eq?(?:slant)?|approx)(?![A-Za-z])|[\s\])}][<>]|\w[<>]\w")


@dataclass
class Display:
    """Its body is ``text[first:last]``. ``problem`` says why it cannot be judged."""

    name: str
    start: int
    first: int
    last: int = 0
    end: int = 0
    problem: str = ""


class Remark(NamedTuple):
    """A comment for driftwork, or with a ``problem`` something outside the displays that could not be read."""

    at: int
    place: Place
    text: str
    problem: str = ""


class Page:
    """Without ``strict``, as in Markdown, dollars and commands in the prose mean nothing."""

    def __init__(self, strict: bool) -> None:
        self.displays: list[Display] = []
        self.remarks: list[Remark] = []
        self.text = ""
        self.in_preamble = False
        self.depth = 0  # of the braces in the present display
        self._strict, self._inline = strict, False
        self._pieces, self._length = [""], 0
        self._starts, self._places = [0], [Place("", 1)]
        self._display: Display | None = None
        self._groups: list[tuple[Remark | None, Remark | None]] = []  # whose argument each is, and the holder outside
        self._holder: Remark | None = None  # the unknown command or environment that we are inside
        self._taker: Remark | None = None  # the unknown command that would take a group which opened now
        self._suspect: Remark | None = None  # the first unknown command of the paragraph
        self._prose: dict[Remark, list[str]] = {}  # what follows each of those, outside formulas
        self._brackets = self._in_code = 0

    @property
    def in_display(self) -> bool:
        return self._display is not None

    @property
    def in_math(self) -> bool:
        return self._inline or self.in_display

    def place(self, at: int) -> Place:
        return self._places[bisect(self._starts, at) - 1]

    def note(self, token: Token) -> None:
        """A comment holds from the start of its line."""
        at = self._starts[-1] if self._places[-1] == token.place else self._length
        self.remarks.append(Remark(at, token.place, token.text))

    def complain(self, token: Token, problem: str) -> None:
        if self._display:
            self._display.problem = self._display.problem or problem
        else:
            self.remarks.append(Remark(self._length, token.place, token.text, problem))
            require("claims", len(self.remarks), "There are at least {} places that cannot be read")

    def expect_arguments(self, token: Token) -> None:
        self._taker = Remark(self._length, token.place, token.text)

    def write(self, token: Token, doubt: str = "") -> None:
        """``doubt`` says why TeX might not print this."""
        text = token.text
        if text == "$$" and self._inline and self._strict:
            self._append(token._replace(text="$ $"))
        elif text == r"\[" or (text == "$$" and not self._display):
            self._open(text, token, doubt)
        elif self._display and (self._display.name, text) in (("$$", "$$"), (r"\[", r"\]")):
            self._close(token)
        else:
            if doubt and self._display and text.strip():
                self.complain(token, doubt)
            self.depth += (text == "{") - (text == "}")
            if self._strict and not self._display:
                self._follow(token)
            self._append(token)

    def begin(self, name: str, token: Token, doubt: str) -> None:
        token = token._replace(text=rf"\begin{{{name}}}")
        if DISPLAY.fullmatch(name) or (name in ("split", "aligned") and not self.in_math):
            self._open(name, token, doubt)
            return
        if not self._display:
            self._groups.append((None, self._holder))
            self._taker = self._suspect = None
            if self._strict and not self._inline and name != "math" and not _PLAIN_ENVIRONMENT.fullmatch(name):
                self._holder = Remark(self._length, token.place, token.text)
            self._inline |= name == "math"
            self._in_code += bool(_CODE.fullmatch(name))
        self._append(token)

    def end(self, name: str, token: Token) -> None:
        token = token._replace(text=rf"\end{{{name}}}")
        if self._display and self._display.name.rstrip("*") == name.rstrip("*"):
            self._close(token)
            return
        if not self._display:
            self._leave()
            self._inline &= name != "math"
            self._in_code -= bool(self._in_code and _CODE.fullmatch(name))
        self._append(token)

    def finish(self) -> None:
        self._abandon()
        self.text = "".join(self._pieces)
        for suspect, pieces in self._prose.items():
            if _RELATION.search(_SETTING.sub("", prose := "".join([suspect.text, " ", *pieces]))):
                problem = f"{suspect.text} is not known, and may open a display. {_cure(suspect)}"
                self.remarks.append(suspect._replace(text=prose[:200].strip(), problem=problem))

    def _follow(self, token: Token) -> None:
        """Keeps track, in the prose, of inline formulas and of what is not known."""
        text = token.text
        if text in ("$", r"\(", r"\)"):
            self._inline = not self._inline if text == "$" else text == r"\("
        elif text.count("\n") > 1:
            self._inline, self._taker, self._suspect, self._brackets = False, None, None, 0
        elif text == "{":
            self._groups.append((self._taker, self._holder))
            self._holder, self._taker = self._taker or self._holder, None
            self._suspect = None if self._suspect == self._holder else self._suspect
        elif text == "}":
            self._leave()
        elif not self._inline:
            suspect, bracketed = self._holder or self._suspect, self._brackets or text.lstrip("*")[:1] in ("[", "<")
            if suspect and not (self.in_preamble or self._in_code or (self._taker and bracketed)):
                self._prose.setdefault(suspect, []).append(text)
            if self._taker and bracketed:
                self._brackets = max(0, self._brackets + sum(map(text.count, "[<")) - sum(map(text.count, "]>")))
            elif is_command(text) and not _PLAIN_COMMAND.fullmatch(text):
                self.expect_arguments(token)
                self._suspect = self._suspect or self._taker
            elif text.strip(" \t\n*"):
                self._taker = None

    def _leave(self) -> None:
        self._taker, self._holder = self._groups.pop() if self._groups else (None, None)

    def _open(self, name: str, token: Token, doubt: str) -> None:
        if (outer := self._display) and name != outer.name and outer.name in ("$$", r"\[") and name != r"\[":
            self._append(token)  # as in Markdown, where dollars stand around an environment
            return
        self._abandon()
        if self._holder:
            doubt = f"{self._holder.text} is not known, and may hide this display. {_cure(self._holder)}"
        self._append(token)
        self._display = Display(name, self._length - len(token.text), self._length, problem=doubt)
        self._inline, self._taker, self._suspect = False, None, None
        self.depth = 0
        self.displays.append(self._display)
        require("claims", len(self.displays), "There are at least {} displays")

    def _close(self, token: Token) -> None:
        if display := self._display:
            display.last = self._length
            self._append(token)
            display.end, self._display = self._length, None

    def _abandon(self) -> None:
        if display := self._display:
            display.last = display.end = self._length
            display.problem, self._display = display.problem or "This display is never closed; add its end.", None

    def _append(self, token: Token) -> None:
        text, last = token.text, self._pieces[-1]
        if is_command(last) and last[-1].isalpha() and text[0].isascii() and text[0].isalpha():
            text = " " + text
        if token.place != self._places[-1]:
            self._starts.append(self._length)
            self._places.append(token.place)
        self._pieces.append(text)
        self._length += len(text)


def _cure(unknown: Remark) -> str:
    text = unknown.text
    definition = rf"\newenvironment{text[6:]}{{...}}{{...}}" if text[:7] == r"\begin{" else rf"\newcommand{text}..."
    return f"Say what it does in a comment above: % driftwork: {definition}"
