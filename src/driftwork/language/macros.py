"""Macros: how TeX, LaTeX, xparse and mathtools define them, what each means at this point, and how it is called."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from driftwork.errors import DriftworkError
from driftwork.language.names import GREEK
from driftwork.language.page import DISPLAY
from driftwork.language.reader import Place, Reader, Source, Token, is_command, spelled

NO_VALUE, TRUE, FALSE = r"\NoValue", r"\BooleanTrue", r"\BooleanFalse"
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


class Parameter(NamedTuple):
    """``kind`` is mandatory, optional (between two marks), a test for a mark, until the marks, or embellishment."""

    kind: str
    marks: tuple[str, ...] = ()
    default: tuple[str, ...] = (NO_VALUE,)
    numbered: bool = True


class Macro(NamedTuple):
    parameters: tuple[Parameter, ...]
    body: tuple[str, ...]
    internal: bool = False  # from a style file, and written with LaTeX's inner commands


STAR, OPTION, MANDATORY = Parameter("t", ("*",)), Parameter("o", ("[", "]")), Parameter("m")


def texts(tokens: Sequence[Token]) -> tuple[str, ...]:
    return tuple(" " if token.text.isspace() else token.text for token in tokens)


def body_of(environment: str) -> Parameter:
    return Parameter("u", (r"\end", "{", *environment, "}"))


def _tex_parameters(reader: Reader) -> tuple[Parameter, ...]:
    """Those of \\def, up to the brace that opens its body."""
    found, previous = [Parameter("u", numbered=False)], "\\def"
    for text in texts(reader.until("{")):
        if previous == "#":
            found.append(Parameter("u"))
        elif text != "#" and not (text == " " and is_command(previous)):
            found[-1] = found[-1]._replace(marks=(*found[-1].marks, text))
            reader.spend(len(found[-1].marks))
        previous = text
    return tuple(p if p.marks else MANDATORY for p in found if p.marks or p.numbered)


def _latex_parameters(reader: Reader) -> tuple[Parameter, ...]:
    count, default = spelled(reader.optional() or []) or "0", reader.optional()
    if count not in set("0123456789"):
        raise DriftworkError("takes a number of arguments from 0 to 9; correct it.")
    first = () if default is None else (OPTION._replace(default=texts(_unbraced(default))),)
    return first + (MANDATORY,) * (int(count) - len(first))


def _xparse_parameters(tokens: Sequence[Token], environment: str = "") -> Iterator[Parameter]:
    spec = Reader(Source("", Place("", 0), pending=list(reversed(tokens))), False)
    while token := spec.next():
        letter = token.text.lower()
        if letter in ("m", "s", "b"):
            yield {"m": MANDATORY, "s": STAR, "b": body_of(environment)}[letter]
        elif letter == "t":
            yield Parameter("t", (spec.token().text,))
        elif token.text == "e":
            yield from (Parameter("e", (mark,)) for mark in texts(spec.argument()) if mark != " ")
        elif letter in ("o", "g", "d", "r"):
            marks = {"o": ("[", "]"), "g": ("{", "}")}.get(letter) or (spec.token().text, spec.token().text)
            yield Parameter("o", marks, (NO_VALUE,) if token.text.islower() else texts(spec.argument()))
        elif letter.strip("+!").strip():
            raise DriftworkError(f"has an argument of type '{token.text}', which is not read; use m, o, O, s or d.")


def _unbraced(tokens: list[Token]) -> list[Token]:
    """TeX strips the braces from a delimited argument that is one group."""
    depth = 0
    for k, token in enumerate(tokens):
        depth += (token.text == "{") - (token.text == "}")
        if not depth:
            return tokens[1:-1] if 0 < k == len(tokens) - 1 else tokens
    return tokens


def _arguments(parameters: Sequence[Parameter], reader: Reader, place: Place) -> list[list[Token]]:
    found: list[list[Token]] = []
    scripts: dict[str, list[Token]] = {}
    for kind, marks, default, numbered in parameters:
        value: list[Token] | None = None
        if kind == "m":
            value = reader.argument()
        elif kind == "t":
            default = (TRUE if reader.take(*marks) else FALSE,)
        elif kind == "e":  # these may come in any order
            while mark := next((p.marks[0] for p in parameters if p.kind == "e" and reader.take(*p.marks)), None):
                scripts[mark] = reader.argument()
            value = scripts.get(marks[0])
        elif (value := reader.until(*marks) if kind == "u" else reader.optional(*marks)) is not None:
            if not numbered and kind == "u" and spelled(value):
                reader.push([*value, *(Token(text, place) for text in marks)])
                raise DriftworkError(f"must be followed by {''.join(marks)}; add that.")
            value = _unbraced(value)
        if numbered:
            found.append(_substituted(default, found, reader, place) if value is None else value)
    return found


def _substituted(body: Sequence[str], arguments: Sequence[list[Token]], reader: Reader, place: Place) -> list[Token]:
    found: list[Token] = []
    numbered = {str(k): argument for k, argument in enumerate(arguments, 1)}
    rest = iter(body)
    for text in rest:
        text = next(rest, "#") if (marked := text == "#") else text
        tokens = numbered[text] if marked and text in numbered else [Token(text, place)]
        reader.spend(len(tokens))
        found += tokens
    return found


def call(macro: Macro, reader: Reader, place: Place) -> None:
    """Arguments keep their places, and the body takes that of the call."""
    reader.spend(1 + len(macro.parameters))
    reader.push(_substituted(macro.body, _arguments(macro.parameters, reader, place), reader, place))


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
            parameters, body = _tex_parameters(reader), reader.until("}")
            self.globally |= word[1] in "gx"
            made[name] = Macro(parameters, texts(expanded(body) if word[1] in "ex" else body))
        elif kind in ("let", "copy"):
            reader.take("=")
            made[name] = self[reader.token().text if kind == "let" else spelled(reader.argument())]
        elif kind == "newif":
            made = {f"\\{name[3:]}{x}": Macro((), (r"\let", name, rf"\if{x}")) for x in ("true", "false")}
            made[name] = r"\iffalse"
        elif kind == "paired":
            parameters = _latex_parameters(reader) if "x" in word else (MANDATORY,)
            parts = [texts(reader.argument()) for _ in range(2 + ("x" in word) + 2 * word.endswith("pp"))]
            parts += [] if "x" in word else [("#", "1")]
            before, left, right, after, inside = parts if len(parts) == 5 else ((), *parts[:2], (), parts[2])
            sizes = (STAR._replace(numbered=False), OPTION._replace(numbered=False))
            made[name] = Macro(sizes + parameters, before + left + inside + right + after)
        else:
            xparse = kind in ("command", "xenvironment")
            parameters = tuple(_xparse_parameters(reader.argument(), name)) if xparse else _latex_parameters(reader)
            macro = Macro(parameters, texts(reader.argument()))
            made = {name: macro} if kind in ("latex", "command") else _environment(name, macro, reader, str(kind))
        old = self.table.get(key := next(iter(made)))
        if word.startswith(r"\provide") and old and old.value not in (key, r"\relax"):
            made, self.doubt = made if old.branch else {}, old.branch
        for key, value in made.items():
            self._define(key, value, word.startswith(r"\renew"))
        self.globally = False


def _environment(name: str, opening: Macro, reader: Reader, kind: str) -> dict[str, Macro | str]:
    parameters, first, _ = opening
    last = texts(reader.optional() or [] if kind == "environ" else reader.argument())
    body = body_of(name)
    if kind == "environ":
        parameters, first = (*parameters, body), (r"\def", r"\BODY", "{", "#", str(len(parameters) + 1), "}", *first)
    if kind == "xenvironment":  # its end may use the arguments
        first = (r"\def", rf"\end{name}", "{", *last, "}", *first)
    return {f"\\{name}": Macro(parameters, first + body.marks * (body in parameters)), rf"\end{name}": Macro((), last)}
