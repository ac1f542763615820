"""Macros: how TeX, LaTeX, xparse and mathtools declare their parameters, and how a call is replaced."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from driftwork.errors import DriftworkError
from driftwork.language.reader import Place, Reader, Source, Token, is_command, spelled

NO_VALUE, TRUE, FALSE = r"\NoValue", r"\BooleanTrue", r"\BooleanFalse"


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


def tex_parameters(reader: Reader) -> tuple[Parameter, ...]:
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


def latex_parameters(reader: Reader) -> tuple[Parameter, ...]:
    count, default = spelled(reader.optional() or []) or "0", reader.optional()
    if count not in set("0123456789"):
        raise DriftworkError("takes a number of arguments from 0 to 9; correct it.")
    first = () if default is None else (OPTION._replace(default=texts(_unbraced(default))),)
    return first + (MANDATORY,) * (int(count) - len(first))


def xparse_parameters(tokens: Sequence[Token], environment: str = "") -> Iterator[Parameter]:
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
