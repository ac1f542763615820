"""What TeX replaces before it acts: macros, conditionals and computed names."""

import operator
import re
from collections.abc import Callable, Mapping

from driftwork.language import macros
from driftwork.language.macros import DEFINITION, Macro, Meaning, Meanings
from driftwork.language.page import DISPLAY, Page
from driftwork.language.reader import Place, Reader, Source, Token, is_command, spelled

VERBATIM = re.compile(r"\\(?:comment|[BL]?[vV]erbatim|lstlisting|minted|filecontents)\*?")
_OPENS = re.compile(rf"\\\[|\$\$|\\(?:begin\{{)?{DISPLAY.pattern}")
_TEX_IF = re.compile(r"\\if(?:true|false|x|num|dim|odd|case|cat|defined|csname|[mvh]mode|inner|void|[hv]box|eof|)")
_COMPARE = {"<": operator.lt, "=": operator.eq, ">": operator.gt}


class Expansion:
    """Subclasses add to ``_commands``, which are carried out and not replaced."""

    def __init__(self, source: Source, tex: bool, known: Mapping[str, Meaning]) -> None:
        self.reader, self.page, self._tex = Reader(source, tex), Page(tex), tex
        self.meanings = Meanings(known, self._is_built_in)
        self._conditions: list[tuple[bool, str]] = []  # whether each is decided, and the doubt inside it
        self._commands: dict[str, Callable[[Token], object]] = {}
        self._expandable: dict[str, Callable[[Token], object]] = {
            r"\else": self._else,
            r"\or": self._else,
            r"\fi": lambda _: self._conditions and self._conditions.pop(),
            r"\expandafter": self._expand_after,
            r"\csname": lambda token: self.reader.push([token._replace(text=self._name())]),
            r"\unless": lambda _: self._if(self.reader.token(), True),
            r"\ifthenelse": self._if_then_else,
            r"\IfNoValueTF": lambda token: self._choose(token, spelled(self.reader.argument()) == macros.NO_VALUE),
            r"\ifblank": lambda token: self._choose(token, not spelled(self.reader.argument())),
            r"\ifstrempty": lambda token: self._choose(token, not self.reader.argument()),
        }

    def _is_built_in(self, name: str) -> bool:
        patterns = (DEFINITION, VERBATIM, _TEX_IF)
        return name in self._commands or name in self._expandable or any(p.fullmatch(name) for p in patterns)

    @property
    def _doubt(self) -> str:
        return self._conditions[-1][1] if self._conditions else ""

    @property
    def _in_style(self) -> bool:
        return bool(self.reader.sources) and self.reader.sources[-1].kind == "style"

    def _complain(self, token: Token, problem: str) -> None:
        """A style file prints nothing, and a definition missed there is reported where it is used."""
        if not self._in_style:
            self.page.complain(token, problem)

    def _expand(self, token: Token) -> bool:
        """Replaces the token by what it stands for, if it is of that kind."""
        if not is_command(token.text):
            return False
        value, doubt, _ = self.meanings.table.get(token.text) or Meaning(token.text)
        ambiguous = f"{token.text} has two definitions. {doubt}"
        if isinstance(value, Macro):
            if value.internal and (self._in_style or not self.page.in_math) and not self._opens_display(value):
                return False
            if doubt and (self.page.in_display or value.parameters or self._opens_display(value)):
                self._complain(token, ambiguous)
            macros.call(value, self.reader, token.place)
        elif value in self._expandable:
            self._expandable[value](token)
        elif self._is_conditional(value):
            self._if(token)
        else:
            if doubt and self.page.in_display:
                self.page.complain(token, ambiguous)
            return False
        return True

    def _opens_display(self, macro: Macro) -> bool:
        seen, waiting = {macro}, [macro]
        while waiting and not self._in_style:
            body = waiting.pop().body
            self.reader.spend(1 + len(body) // 20)
            if _OPENS.search("".join(body)):
                return True
            used = {value for text in body if isinstance(value := self.meanings[text], Macro)} - seen
            seen |= used
            waiting += used
        return False

    def _expanded(self, tokens: list[Token]) -> list[Token]:
        found = []
        self.reader.sources.append(Source("", Place("", 0), self.reader.sources[-1].kind))
        self.reader.push(tokens)
        while token := self.reader.next():
            if token.text in (r"\noexpand", r"\unexpanded"):
                found += self.reader.argument()
            elif not self._expand(token):
                found.append(token)
        self.reader.sources.pop()
        return found

    def _expand_after(self, _: Token) -> None:
        first, second = self.reader.token(), self.reader.token()
        undecided = second.text in (r"\else", r"\fi") and self._conditions and not self._conditions[-1][0]
        if not self._expand(second):
            self.reader.push([second])
        if not undecided:
            self.reader.push([first])
        elif not self._in_style:  # it may or may not take what follows the conditional
            self.page.expect_arguments(first)

    def _name(self) -> str:
        return "\\" + spelled(self._expanded(self.reader.until(r"\endcsname")))

    def _is_conditional(self, value: Macro | str) -> bool:
        """An unknown \\ifthis{...} takes its branches as arguments, and has no \\fi."""
        if not isinstance(value, str) or not value.startswith(r"\if") or value == r"\iff" or value in self._expandable:
            return False
        return bool(_TEX_IF.fullmatch(value)) or self.reader.peek() != "{"

    def _if(self, token: Token, negated: bool = False) -> None:
        value, doubt, _ = self.meanings.table.get(token.text) or Meaning(token.text)
        holds = None if doubt else self._holds(str(value))
        if holds is None:
            self._undecided(token)
        elif holds != negated or self._skip(token, r"\else") == r"\else":
            self._conditions.append((True, self._doubt))

    def _undecided(self, token: Token) -> None:
        where = f"line {token.place.line}" + f" of {token.place.file}" * bool(token.place.file)
        doubt = f"This depends on a condition in {where} that cannot be decided. Use a switch made by \\newif there."
        self._conditions.append((False, doubt))

    def _holds(self, test: str) -> bool | None:
        if test in (r"\ifdefined", r"\ifcsname"):  # what the draft does not define, a package may
            meaning = self.meanings.table.get(self._name() if test == r"\ifcsname" else self.reader.token().text)
            return True if meaning and isinstance(meaning.value, Macro) and not meaning.branch else None
        if test == r"\ifx":
            names = self.reader.token().text, self.reader.token().text
            values = [self.meanings[name] for name in names]
            fixed = (macros.TRUE, macros.FALSE, r"\relax", r"\undefined", r"\@undefined")
            unknown = any(isinstance(x, str) and is_command(x) and x not in fixed for x in values)
            doubtful = any(self.meanings.table.get(name, Meaning("")).branch for name in names)
            unknown &= all(isinstance(x, Macro) or is_command(x) for x in values)  # no command is a plain character
            return None if doubtful or (unknown and values[0] != values[1]) else values[0] == values[1]
        if test == r"\if":
            first, second = self._unexpandable(), self._unexpandable()
            return None if is_command(first) and is_command(second) and first != second else first == second
        if test == r"\ifnum":
            if (left := self._number()) is None:
                return None
            sign = next((x for x in _COMPARE if self.reader.take(x)), None)
            return _COMPARE[sign](left, right) if sign and (right := self._number()) is not None else None
        return {r"\iftrue": True, r"\iffalse": False, r"\ifmmode": self.page.in_math or not self._tex}.get(test)

    def _unexpandable(self) -> str:
        while (token := self.reader.next()) and self._expand(token):
            pass
        return token.text if token else ""

    def _number(self) -> int | None:
        digits = ""
        while token := self.reader.next():
            if re.fullmatch("[0-9]", token.text) or (token.text == "-" and not digits):
                digits += token.text
            elif isinstance(self.meanings[token.text], Macro) and self._expand(token):
                continue
            elif digits or not token.text.isspace():
                self.reader.push([token])
                break
        return int(digits) if re.fullmatch(r"-?\d{1,10}", digits) else None

    def _skip(self, opening: Token, other: str = "") -> str:
        """Passes over a branch, to its \\fi or to ``other``."""
        depth = 0
        while token := self.reader.next(runs=True):
            value = self.meanings[token.text]
            if not depth and value in (r"\fi", other):
                self.reader.notes.clear()
                return str(value)
            depth += self._is_conditional(value) - (value == r"\fi")
        self._complain(opening, f"{opening.text} hides the rest of the file; add its \\fi.")
        return r"\fi"

    def _else(self, token: Token) -> None:
        if self._conditions and self._conditions[-1][0]:
            self._skip(token)
            self._conditions.pop()

    def _choose(self, token: Token, holds: bool | None) -> None:
        first, second = self.reader.argument(), self.reader.argument()
        if holds is None:
            self._undecided(token)
            first += [*second, token._replace(text=r"\fi")]
        self.reader.push(second if holds is False else first)

    def _if_then_else(self, token: Token) -> None:
        test, holds = spelled(self._expanded(self.reader.argument())), None
        if (match := re.fullmatch(r"\\boolean\{(\w+)\}", test)) and (x := self.meanings.table.get(rf"\if{match[1]}")):
            holds = None if x.doubt else x.value == r"\iftrue"
        elif match := re.fullmatch(r"\\equal\{([^{}]*)\}\{([^{}]*)\}|\\isempty\{([^{}]*)\}", test):
            holds = (match[1] or match[3] or "") == (match[2] or "")
        elif match := re.fullmatch(r"(\d{1,10}) *([<=>]) *(\d{1,10})", test):
            holds = _COMPARE[match[2]](int(match[1]), int(match[3]))
        self._choose(token, holds)

    def _if_next(self, _: Token) -> None:
        wanted, first, second = spelled(self.reader.argument()), self.reader.argument(), self.reader.argument()
        following = self.reader.token()
        self.reader.push([*(first if following.text == wanted.replace(r"\bgroup", "{") else second), following])
