"""What each command means at this point of a draft, and the commands that change it."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from driftwork.language import macros
from driftwork.language.macros import OPTION, STAR, Macro, texts
from driftwork.language.names import GREEK
from driftwork.language.page import DISPLAY
from driftwork.language.reader import Reader, Token, spelled

DEFINITION = re.compile(
    r"\\(?:(?P<tex>[gex]?def)|(?P<let>let)|(?P<newif>newif)|(?P<paired>DeclarePairedDelimiter(?:X|XPP)?)"
    r"|(?P<latex>(?:new|renew|provide)(?:command|robustcmd)|DeclareRobustCommand)|(?P<environment>(?:re)?newenvironment)"
    r"|(?P<environ>(?:New|Renew)Environ)|(?P<copy>(?:New|Renew|Declare)CommandCopy|LetLtxMacro)"
    r"|(?:New|Renew|Provide|Declare)(?:Expandable)?Document(?:(?P<command>Command)|(?P<xenvironment>Environment)))"
)
# A class or package that rebuilds one of these keeps its meaning.
_STANDARD = re.compile(
    r"\\(?:[^A-Za-z]|begin|end|label|tag|notag|nonumber|text|[dt]?frac|sqrt|sum|lim|left|right|[bB]igg?[lr]?|[lc]?dots"
    r"|operatorname|math(?:bb|rm|bf|cal|sf|it)|boldsymbol|overline|bar|q?quad|eqref|ref|cite|item|par|boxed|intertext"
    rf"|(?:end)?(?:document|split|aligned|gathered|d?cases|array|[pbB]?matrix|subequations|{DISPLAY.pattern}))"
)


class Meaning(NamedTuple):
    """A macro, or the name of a token that we do not expand. ``doubt`` says why it might be another."""

    value: Macro | str
    doubt: str = ""
    branch: str = ""  # the doubt about the branch in which it was defined


class Meanings:
    """``is_built_in`` tells the commands that the expander itself carries out."""

    def __init__(self, known: Mapping[str, Meaning], is_built_in: Callable[[str], bool]) -> None:
        self.table, self._known, self._is_built_in = dict(known), known, is_built_in
        self.doubt, self.in_style, self.globally = "", False, False  # how the next definition is made
        self._saved: list[dict[str, Meaning | None]] = []

    def __getitem__(self, name: str) -> Macro | str:
        meaning = self.table.get(name)
        return meaning.value if meaning else name

    def enter(self) -> None:
        self._saved.append({})

    def leave(self) -> None:
        for name, meaning in (self._saved.pop() if self._saved else {}).items():
            self.table[name] = meaning or Meaning(name)

    def _define(self, name: str, value: Macro | str, replaces: bool) -> None:
        if self.in_style:
            body = value.body if isinstance(value, Macro) else (value,)
            internal = any("@" in x and not self._is_given(x) for x in body) and body[0] != r"\let"
            if _STANDARD.fullmatch(name) or (internal and self._is_given(name)):
                return
            value = value._replace(internal=internal) if isinstance(value, Macro) else value
        old = self.table.get(name)
        if self.globally:
            for saved in self._saved[-255:]:  # TeX allows no more
                saved.pop(name, None)
        elif self._saved:
            self._saved[-1].setdefault(name, old)
        # A command that is defined in just one branch has that meaning wherever it can be used at all.
        differs = (old.doubt or old.value != value) if old else replaces or name[1:] in GREEK
        self.table[name] = Meaning(value, self.doubt if differs else "", self.doubt)

    def _is_given(self, name: str) -> bool:
        return name in self._known or self._is_built_in(name)

    def read(self, command: re.Match[str], reader: Reader, expanded: Callable[[list[Token]], list[Token]]) -> None:
        """Carries out a match of ``DEFINITION``."""
        kind, word = command.lastgroup, command[0].lower()
        if kind not in ("tex", "let"):
            reader.take("*")
        name = reader.token().text if kind in ("tex", "let") else spelled(reader.argument())
        made: dict[str, Macro | str] = {}
        if kind == "tex":
            parameters, body = macros.tex_parameters(reader), reader.until("}")
            self.globally |= word[1] in "gx"
            made[name] = Macro(parameters, texts(expanded(body) if word[1] in "ex" else body))
        elif kind in ("let", "copy"):
            reader.take("=")
            made[name] = self[reader.token().text if kind == "let" else spelled(reader.argument())]
        elif kind == "newif":
            made = {f"\\{name[3:]}{x}": Macro((), (r"\let", name, rf"\if{x}")) for x in ("true", "false")}
            made[name] = r"\iffalse"
        elif kind == "paired":
            parameters = macros.latex_parameters(reader) if "x" in word else (macros.MANDATORY,)
            parts = [texts(reader.argument()) for _ in range(2 + ("x" in word) + 2 * word.endswith("pp"))]
            parts += [] if "x" in word else [("#", "1")]
            before, left, right, after, inside = parts if len(parts) == 5 else ((), *parts[:2], (), parts[2])
            sizes = (STAR._replace(numbered=False), OPTION._replace(numbered=False))
            made[name] = Macro(sizes + parameters, before + left + inside + right + after)
        else:
            xparse = kind in ("command", "xenvironment")
            parameters = (
                tuple(macros.xparse_parameters(reader.argument(), name)) if xparse else macros.latex_parameters(reader)
            )
            first = texts(reader.argument())
            if kind in ("latex", "command"):
                made[name] = Macro(parameters, first)
            else:
                made = _environment(name, Macro(parameters, first), reader, str(kind))
        old = self.table.get(key := next(iter(made)))
        if word.startswith(r"\provide") and old and old.value not in (key, r"\relax"):
            made, self.doubt = made if old.branch else {}, old.branch
        for key, value in made.items():
            self._define(key, value, word.startswith(r"\renew"))
        self.globally = False


def _environment(name: str, opening: Macro, reader: Reader, kind: str) -> dict[str, Macro | str]:
    parameters, first, _ = opening
    last = texts(reader.optional() or [] if kind == "environ" else reader.argument())
    body = macros.body_of(name)
    if kind == "environ":
        parameters, first = (*parameters, body), (r"\def", r"\BODY", "{", "#", str(len(parameters) + 1), "}", *first)
    if kind == "xenvironment":  # its end may use the arguments
        first = (r"\def", rf"\end{name}", "{", *last, "}", *first)
    return {f"\\{name}": Macro(parameters, first + body.marks * (body in parameters)), rf"\end{name}": Macro((), last)}
