"""Simple TeX macros: \\newcommand and its kin, with up to nine required arguments."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from driftwork.errors import DriftworkError
from driftwork.language.tokens import MAX_CHARACTERS

MAX_EXPANSIONS = 5_000
_MAX_BODY = 2_000

_DEFINITION = re.compile(
    r"\\(?:(?:re)?newcommand|providecommand|(?P<operator>DeclareMathOperator))\*?\s*\{?\s*\\(?P<name>[A-Za-z]+)\s*\}?"
    r"\s*(?:\[(?P<count>\d)\])?\s*(?P<optional>\[[^\]\n]{0,99}\])?\s*(?=\{)"
    r"|\\def\s*\\(?P<plain>[A-Za-z]+)\s*(?P<parameters>(?:#\d){0,9})(?=\{)"
)
_COMMAND = re.compile(r"\\(?:[A-Za-z]+|.)", re.DOTALL)
_BRACE = re.compile(r"\\.|[{}]", re.DOTALL)
_ARGUMENT = re.compile(r"\s*(\\[A-Za-z]+|\\?.)", re.DOTALL)


class Macro(NamedTuple):
    """``default`` is the value of an optional first argument."""

    arguments: int
    default: str | None
    body: str


def group_end(text: str, start: int, longest: int = MAX_CHARACTERS) -> int | None:
    """The position after the brace that closes the one at ``start``."""
    depth = 0
    for match in _BRACE.finditer(text, start, start + longest):
        depth += {"{": 1, "}": -1}.get(match.group(), 0)
        if not depth:
            return match.end()
    return None


def definitions(text: str) -> list[tuple[int, int, str, Macro]]:
    """Each definition's start and end, its name and its macro."""
    found: list[tuple[int, int, str, Macro]] = []
    for count, match in enumerate(_DEFINITION.finditer(text)):
        if count >= MAX_EXPANSIONS:
            raise DriftworkError(f"A file may define {MAX_EXPANSIONS:,} macros; remove those that no formula uses.")
        if (not found or match.start() >= found[-1][1]) and (end := group_end(text, match.end(), _MAX_BODY)):
            body = text[match.end() + 1 : end - 1]
            body = rf"\operatorname{{{body}}}" if match["operator"] and body.isalnum() else body
            arguments = int(match["count"] or len(match["parameters"] or "") // 2)
            macro = Macro(arguments, match["optional"] and match["optional"][1:-1], body)
            found.append((match.start(), end, match["name"] or match["plain"], macro))
    return found


def expand(text: str, macros: Mapping[str, Macro]) -> str:
    position = steps = 0
    while match := _COMMAND.search(text, position):
        position = match.end()
        if not (macro := macros.get(match.group()[1:])):
            continue
        arguments = []
        if macro.default is not None:
            given = re.compile(r"\[([^\]]*)\]").match(text, position)
            arguments.append(given[1] if given else macro.default)
            position = given.end() if given else position
        while len(arguments) < macro.arguments:
            token = _ARGUMENT.match(text, position)
            end = token and (group_end(text, token.start(1)) if token[1] == "{" else token.end())
            if not token or not end:
                raise DriftworkError(f"{match.group()} takes {macro.arguments} arguments; supply them all.")
            arguments.append(text[token.end() : end - 1] if token[1] == "{" else token[1])
            position = end
        pieces = re.split(r"#([1-9])", macro.body)
        pieces[1::2] = [arguments[int(k) - 1] if int(k) <= len(arguments) else "#" for k in pieces[1::2]]
        steps += 1
        if steps > MAX_EXPANSIONS or len(text) + sum(map(len, pieces)) > MAX_CHARACTERS:
            raise DriftworkError(
                f"Expanding {match.group()} passes the limit of {MAX_EXPANSIONS:,} steps or {MAX_CHARACTERS:,} "
                "characters. Does it refer to itself?"
            )
        # Spaces keep a command from running into the letters that follow it.
        spaced = "".join(p + " " * bool(re.search(r"\\[A-Za-z]+$", p[-30:])) for p in pieces)
        text, position = f"{text[: match.start()]} {spaced}{text[position:]}", match.start()
    return text
