"""TeX's tokens, read from a stack of files, and the arguments that they form."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from driftwork.errors import DriftworkError

# Each character that is read pays for some expansion, so time and memory are linear in the draft's length.
_PER_CHARACTER, _FIRST_CREDIT, _MOST_CREDIT = 20, 100_000, 500_000
_RUN = re.compile(r"[^\\{}$%\s](?:[^\\{}$%\n]*[^\\{}$%\s])?")
_COMMENT = re.compile(r"% ?driftwork: *(?=\\(?:re)?new(?:command|environment))|%(.*)(?:\n[ \t]*+(?!\n))?")
_TOKEN = {at: re.compile(rf"\\[A-Za-z{'@' * at}]+|\\.|\$\$|\s+|.", re.DOTALL) for at in (False, True)}


class Place(NamedTuple):
    file: str  # empty for the one that the user named
    line: int


class Token(NamedTuple):
    text: str
    place: Place


class Runaway(Exception):
    """Expansion has outgrown the text that was read."""


@dataclass
class Source:
    text: str
    place: Place
    kind: str = "input"  # or "style", or "subfile"
    at_is_letter: bool = False
    position: int = 0
    pending: list[Token] = field(default_factory=list)  # to be read first, from the end


def spelled(tokens: Iterable[Token]) -> str:
    return "".join(token.text for token in tokens).strip()


def is_command(text: str) -> bool:
    return text[:1] == "\\" and len(text) > 1


class Reader:
    """Reads the last of ``sources``. ``notes`` collects the comments addressed to driftwork."""

    def __init__(self, source: Source, comments: bool) -> None:
        self.sources, self._comments = [source], comments
        self.notes: list[Token] = []
        self.credit = _FIRST_CREDIT

    def next(self, runs: bool = False) -> Token | None:
        """None at the end of the file. With ``runs``, plain characters may come together."""
        source = self.sources[-1]
        if source.pending:
            return source.pending.pop()
        while self._comments and (comment := _COMMENT.match(source.text, source.position)):
            if note := re.search(r"% ?driftwork:(.*)", f"%{comment[1]}"):
                self.notes.append(Token(note[1], source.place))
            self._advance(comment.end())
        match = runs and _RUN.match(source.text, source.position)
        match = match or _TOKEN[source.at_is_letter].match(source.text, source.position)
        return Token(match[0], self._advance(match.end())) if match else None

    def _advance(self, end: int) -> Place:
        source = self.sources[-1]
        place = source.place
        if lines := source.text.count("\n", source.position, end):
            source.place = Place(place.file, place.line + lines)
        self.credit = min(self.credit + _PER_CHARACTER * (end - source.position), _MOST_CREDIT)
        source.position = end
        return place

    def spend(self, amount: int) -> None:
        self.credit -= amount
        if self.credit < 0:
            self.credit = _FIRST_CREDIT
            raise Runaway

    def push(self, tokens: Sequence[Token]) -> None:
        self.sources[-1].pending += reversed(tokens)
        self.spend(len(tokens))

    def skip_raw(self, pattern: str) -> bool:
        """Passes over verbatim text, to the end of the first match."""
        source = self.sources[-1]
        if source.pending:
            self.spend(len(source.pending))
            if match := re.search(pattern, "".join(token.text for token in reversed(source.pending))):
                left = match.end()
                while left > 0:
                    left -= len(source.pending.pop().text)
                return True
            source.pending.clear()
        match = re.compile(pattern).search(source.text, source.position)
        self._advance(match.end() if match else len(source.text))
        return bool(match)

    def peek(self) -> str:
        token = self.next()
        self.sources[-1].pending += [token] if token else []
        return token.text if token else ""

    def take(self, text: str) -> bool:
        """Reads this token if it comes next, spaces apart."""
        passed = []
        while (token := self.next()) and token.text.isspace() and token.text.count("\n") < 2:
            passed.append(token)
        if token and token.text == text:
            return True
        self.push([*passed, token] if token else passed)
        return False

    def token(self) -> Token:
        """The next one that is no space."""
        while token := self.next():
            if not token.text.isspace():
                return token
        raise DriftworkError("lacks an argument; supply them all.")

    def argument(self) -> list[Token]:
        token = self.token()
        if token.text in ("}", "$$", r"\]", r"\end"):
            self.push([token])
            raise DriftworkError("lacks an argument; supply them all.")
        return self.until("}") if token.text == "{" else [token]

    def optional(self, opening: str = "[", closing: str = "]") -> list[Token] | None:
        return self.until(closing) if self.take(opening) else None

    def until(self, *ending: str) -> list[Token]:
        """What stands before these tokens, outside braces. If they never come, nothing is consumed."""
        found: list[Token] = []
        depth, size = 0, len(ending)
        while depth >= 0 and (token := self.next()):
            found.append(token)
            if (token.text.strip() or " ") == ending[-1] and depth == (ending[-1] == "}" and size > 1):
                self.spend(size - 1)
                if tuple(x.text.strip() or " " for x in found[-size:]) == ending:
                    return found[:-size]
            depth += (token.text == "{") - (token.text == "}")
        self.push(found)
        raise DriftworkError(f"has an argument that never ends; add its {''.join(ending)}.")
