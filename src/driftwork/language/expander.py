"""Enough of TeX to tell what a draft prints. Nothing is executed, and what cannot be decided is reported."""

import operator
import re
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path

from driftwork.disk import MAX_BYTES, read_text
from driftwork.errors import DriftworkError, TooLarge
from driftwork.language import macros
from driftwork.language.macros import Macro
from driftwork.language.meanings import DEFINITION, Meaning, Meanings
from driftwork.language.page import DISPLAY, Page
from driftwork.language.reader import Place, Reader, Runaway, Source, Token, is_command, spelled

MAX_FILES = 2_000
MAX_RUNAWAYS = 5

_VERBATIM = re.compile(r"\\(?:comment|[BL]?[vV]erbatim|lstlisting|minted|filecontents)\*?")
_OPENS = re.compile(rf"\\\[|\$\$|\\(?:begin\{{)?{DISPLAY.pattern}")
_TEX_IF = re.compile(r"\\if(?:true|false|x|num|dim|odd|case|cat|defined|csname|[mvh]mode|inner|void|[hv]box|eof|)")
_COMPARE = {"<": operator.lt, "=": operator.eq, ">": operator.gt}


def printed(text: str, tex: bool, path: Path | None = None) -> Page:
    """With ``tex``, the text is LaTeX throughout. It may include files from the folder tree of ``path``."""
    return _Expander(Source(text, Place("", 1)), tex, path, _prelude()).run()


@cache
def _prelude() -> Mapping[str, Meaning]:
    text = read_text(Path(__file__).with_name("prelude.tex"))
    expander = _Expander(Source(text, Place("", 1), at_is_letter=True), True, None, {})
    expander.run()
    return expander.meanings.table


class _Expander:
    def __init__(self, source: Source, tex: bool, path: Path | None, known: Mapping[str, Meaning]) -> None:
        self.reader, self.page, self._tex, self._path = Reader(source, tex), Page(tex), tex, path
        self.meanings = Meanings(known, self._is_built_in)
        self._conditions: list[tuple[bool, str]] = []  # whether each is decided, and the doubt inside it
        self._environment = ""  # the last to begin
        self._at_begin: list[Token] = []
        self._only: list[str] | None = None
        self._styles: set[str] = set()
        self._has_class = False
        self._files = self._size = self._runaways = 0
        self._outside = 0  # the conditionals that were open before the present style file
        self._expandable: dict[str, Callable[[Token], object]] = {
            r"\else": self._else,
            r"\or": self._else,
            r"\fi": self._fi,
            r"\expandafter": self._expand_after,
            r"\csname": lambda token: self.reader.push([token._replace(text=self._name())]),
            r"\unless": lambda _: self._if(self.reader.token(), True),
            r"\ifthenelse": self._if_then_else,
            r"\IfNoValueTF": lambda token: self._choose(token, spelled(self.reader.argument()) == macros.NO_VALUE),
            r"\ifblank": lambda token: self._choose(token, not spelled(self.reader.argument())),
            r"\ifstrempty": lambda token: self._choose(token, not self.reader.argument()),
        }
        self._commands: dict[str, Callable[[Token], object]] = {
            r"\begin": self._begin,
            r"\end": self._end,
            r"\begingroup": lambda _: self.meanings.enter(),
            r"\endgroup": lambda _: self.meanings.leave(),
            r"\relax": lambda _: None,
            r"\global": lambda _: setattr(self.meanings, "globally", True),
            r"\makeatletter": lambda _: setattr(self.reader.sources[-1], "at_is_letter", True),
            r"\makeatother": lambda _: setattr(self.reader.sources[-1], "at_is_letter", False),
            r"\@ifnextchar": self._if_next,
            r"\ensuremath": self._ensure_math,
            r"\AtBeginDocument": self._defer,
            r"\mathchoice": self._math_choice,
            r"\includeonly": lambda _: setattr(self, "_only", self._names()),
            r"\endinput": self._end_input,
            **dict.fromkeys((r"\verb", r"\lstinline", r"\url", r"\href"), self._verb),
            **dict.fromkeys((r"\input", r"\include", r"\subfile"), self._input),
            **dict.fromkeys((r"\usepackage", r"\RequirePackage", r"\documentclass", r"\LoadClass"), self._use),
        }

    def _is_built_in(self, name: str) -> bool:
        patterns = (DEFINITION, _VERBATIM, _TEX_IF)
        return name in self._commands or name in self._expandable or any(p.fullmatch(name) for p in patterns)

    @property
    def _doubt(self) -> str:
        return self._conditions[-1][1] if self._conditions else ""

    @property
    def _in_style(self) -> bool:
        return bool(self.reader.sources) and self.reader.sources[-1].kind == "style"

    def run(self) -> Page:
        sources = self.reader.sources
        while sources:
            token, depth = self.reader.next(runs=True), len(sources)
            for note in self.reader.notes:
                self.page.note(note)
            self.reader.notes.clear()
            if not token:
                if sources.pop().kind == "style" and not self._in_style:
                    del self._conditions[self._outside :]
                continue
            try:
                if not self._expand(token):
                    self._execute(token)
            except TooLarge:
                raise
            except DriftworkError as error:
                del sources[depth:]
                self._complain(token, f"{token.text} {error}")
            except (Runaway, RecursionError):
                del sources[depth:]
                sources[-1].pending.clear()
                problem = f"Expanding {token.text} passes the limit on a macro's length. Does it refer to itself?"
                self._runaways += 1
                if self._runaways > MAX_RUNAWAYS:
                    raise DriftworkError(
                        f"Line {token.place.line} of {token.place.file or 'the draft'}: {problem}"
                    ) from None
                self.page.complain(token, problem)
                if self._in_style:  # too intricate to be followed
                    sources[-1].position = len(sources[-1].text)
        self.page.finish()
        return self.page

    def _complain(self, token: Token, problem: str) -> None:
        """A style file prints nothing, and a definition missed there is reported where it is used."""
        if not self._in_style:
            self.page.complain(token, problem)

    def _expand(self, token: Token) -> bool:
        """Replaces the token by what it stands for, if it is of that kind."""
        if not is_command(token.text):
            return False
        value, doubt, _ = self.meanings.table.get(token.text) or Meaning(token.text)
        if isinstance(value, Macro):
            if value.internal and not (self.page.in_math and not self._in_style) and not self._opens_display(value):
                return False
            if (
                doubt
                and not self._in_style
                and (self.page.in_display or value.parameters or self._opens_display(value))
            ):
                self.page.complain(token, f"{token.text} has two definitions. {doubt}")
            macros.call(value, self.reader, token.place)
        elif value in self._expandable:
            self._expandable[value](token)
        elif self._is_conditional(value):
            self._if(token)
        else:
            if doubt and self.page.in_display:
                self.page.complain(token, f"{token.text} has two definitions. {doubt}")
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

    def _execute(self, token: Token) -> None:
        value = self.meanings[token.text]
        name = value if isinstance(value, str) else token.text
        name = {r"\bgroup": "{", r"\egroup": "}"}.get(name, name)
        token = token if name == token.text else token._replace(text=name)
        if name == "{":
            self.meanings.enter()
        elif name == "}":
            self.meanings.leave()
        elif is_command(name) and self._carried_out(token):
            return
        self.meanings.globally &= name.isspace()
        if not self._in_style:
            self.page.write(token, self._doubt)

    def _carried_out(self, token: Token) -> bool:
        name = token.text
        if name in self._commands:
            self._commands[name](token)
        elif definition := DEFINITION.fullmatch(name):
            self.meanings.doubt, self.meanings.in_style = self._doubt, self._in_style
            self.meanings.read(definition, self.reader, self._expanded)
        elif self._in_style:
            return False
        elif _VERBATIM.fullmatch(name) and self._environment and self.reader.peek() != "{":
            self._skip_verbatim(token)
        elif DISPLAY.fullmatch(name[1:]):
            self.page.begin(name[1:], token, self._doubt)
        elif name.startswith(r"\end") and DISPLAY.fullmatch(name[4:]):
            self.page.end(name[4:], token)
        else:
            if re.fullmatch(r"\\(?:[tdc]?frac|sqrt)", name):
                self._brace_macros(token, 1 + name.endswith("frac"))
            return name in (r"\endcomment", r"\endverbatim")
        return True

    def _brace_macros(self, token: Token, count: int) -> None:
        """In \\frac\\a\\b each macro is a whole argument, however long its text."""
        tokens: list[Token] = []
        opening, closing = token._replace(text="{"), token._replace(text="}")
        while count and (following := self.reader.next()):
            if following.text == "{" and count == 2:
                tokens += [opening, *self.reader.until("}"), closing]
            else:
                is_macro = isinstance(self.meanings[following.text], Macro)
                tokens += [opening, following, closing] if is_macro else [following]
            count -= not following.text.isspace()
        self.reader.sources[-1].pending += reversed(tokens)
        self.reader.spend(len(tokens) // 4)

    def _defer(self, _: Token) -> None:
        (self._at_begin.extend if self.page.in_preamble and not self._in_style else self.reader.push)(
            self.reader.argument()
        )

    def _math_choice(self, token: Token) -> None:
        """Inside braces the style is not known, so there the four may differ only in their commands and sizes."""
        choices = [self.reader.argument() for _ in range(4)]
        said = {re.sub(r"\\[A-Za-z]+|-?[\d.]+(?:mu|pt|e[mx])|[^\w+-]", "", spelled(x)) for x in choices}
        if len(said) > 1 and self.page.in_display and self.page.depth:
            self.page.complain(token, r"What \mathchoice prints here depends on the style; write it out.")
        self.reader.push(choices[0])

    def _ensure_math(self, token: Token) -> None:
        dollar = [token._replace(text="$")] * (self._tex and not self.page.in_math)
        self.reader.push(dollar + self.reader.argument() + dollar)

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

    def _names(self) -> list[str]:
        return [name.strip() for name in spelled(self._expanded(self.reader.argument())).split(",")]

    # Environments

    def _is_defined(self, environment: str) -> bool:
        value = self.meanings[f"\\{environment}"]
        if isinstance(value, Macro):
            return not value.internal or self._opens_display(value)
        return value != f"\\{environment}" or bool(_VERBATIM.fullmatch(value))

    def _begin(self, token: Token) -> None:
        name = spelled(self._expanded(self.reader.argument()))
        value = self.meanings[f"\\{name}"]
        if name == "document":
            self.page.in_preamble = False
            self.reader.push(self._at_begin)
            self._at_begin = []
            return
        self._environment = name
        self.meanings.enter()
        if isinstance(value, str) and _VERBATIM.fullmatch(value):
            self._skip_verbatim(token)
        elif self._is_defined(name):
            self.reader.push([token._replace(text=f"\\{name}")])
        elif not self._in_style:
            self.page.begin(name, token, self._doubt)

    def _end(self, token: Token) -> None:
        name = spelled(self._expanded(self.reader.argument()))
        if name == "document":
            if self._tex and not self._doubt and not self._in_style:
                kinds = [source.kind for source in self.reader.sources]
                del self.reader.sources[max((k for k, kind in enumerate(kinds) if kind == "subfile"), default=0) :]
            return
        if self._is_defined(name):
            ending = [rf"\end{name}"] * (self.meanings[rf"\end{name}"] != rf"\end{name}")
            self.reader.push([token._replace(text=text) for text in (*ending, r"\endgroup")])
            return
        self.meanings.leave()
        if not self._in_style:
            self.page.end(name, token)

    def _skip_verbatim(self, token: Token) -> None:
        name = self._environment
        if not self.reader.skip_raw(rf"\\end *\{{{re.escape(name)}\}}"):
            raise DriftworkError(rf"hides the rest of the file; add \end{{{name}}}.")
        self.reader.push([token._replace(text=text) for text in macros.body_of(name).marks])

    def _verb(self, token: Token) -> None:
        source = self.reader.sources[-1]
        if source.pending or self._in_style:
            return
        opening = re.compile(r"\*?(?:\[[^\]\n]{0,200}\](?=.))?(.?)").match(source.text, source.position)
        if opening and opening[1]:
            source.position = opening.end()
            self.reader.skip_raw(re.escape(opening[1].replace("{", "}")) + r"|(?=\n)")

    # Conditionals

    def _is_conditional(self, value: Macro | str) -> bool:
        """An unknown \\ifthis{...} takes its branches as arguments, and has no \\fi."""
        if not isinstance(value, str) or not value.startswith(r"\if") or value == r"\iff" or value in self._expandable:
            return False
        return bool(_TEX_IF.fullmatch(value)) or self.reader.peek() != "{"

    def _if(self, token: Token, negated: bool = False) -> None:
        value, doubt, _ = self.meanings.table.get(token.text) or Meaning(token.text)
        holds = None if doubt else self._holds(str(value))
        if holds is None:
            self._conditions.append((False, self._undecided(token)))
        elif holds != negated or self._skip(token, r"\else") == r"\else":
            self._conditions.append((True, self._doubt))

    def _undecided(self, token: Token) -> str:
        where = f"line {token.place.line}" + f" of {token.place.file}" * bool(token.place.file)
        return f"This depends on a condition in {where} that cannot be decided. Use a switch made by \\newif there."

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
            left = self._number()
            sign = left is not None and next((x for x in _COMPARE if self.reader.take(x)), None)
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

    def _fi(self, _: Token) -> None:
        del self._conditions[-1:]

    def _choose(self, token: Token, holds: bool | None) -> None:
        first, second = self.reader.argument(), self.reader.argument()
        if holds is None:
            self._conditions.append((False, self._undecided(token)))
        self.reader.push(
            [*first, *second, token._replace(text=r"\fi")] if holds is None else first if holds else second
        )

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

    # Files

    def _input(self, token: Token) -> None:
        tokens = self.reader.optional("{", "}")
        if tokens is None:
            tokens = [self.reader.token()]
            while re.fullmatch(r"[^\s\\{}]", self.reader.peek()):
                tokens.append(self.reader.token())
        name = spelled(self._expanded(tokens)).strip('"')
        if token.text == r"\include" and self._only is not None and name not in self._only:
            return
        kind = (
            "style" if self._in_style or name.endswith(".sty") else "subfile" if token.text == r"\subfile" else "input"
        )
        if not self._open([f"{name}.tex", name], kind):
            raise DriftworkError(f"names {name}, which is not in the draft's folder tree. Put it there.")

    def _use(self, token: Token) -> None:
        self.reader.optional()
        names = self._names()
        if token.text == r"\documentclass" and (
            self._has_class or self.reader.sources[-1].kind == "subfile"
        ):  # a part that also compiles alone
            self.reader.sources[-1].kind = "subfile"
            self.reader.skip_raw(r"(?m)^[^%\n]*?\\begin *\{document\}")
            return
        if token.text == r"\documentclass":
            self.page.in_preamble = self._has_class = True
        name = names[0] + (".cls" if token.text.lower().endswith("class") else ".sty")
        if names[1:]:
            self.reader.push([token, *(token._replace(text=text) for text in f"{{{','.join(names[1:])}}}")])
        if name not in self._styles:
            self._styles.add(name)
            if not self._open([name], "style") and "/" in name:
                raise DriftworkError(f"names {name}, which is not in the draft's folder tree. Put it there.")

    def _open(self, names: list[str], kind: str) -> bool:
        """Looks beside the draft, as TeX does, and then beside the file that is being read."""
        if not self._path:
            return False
        root, sources = self._path.parent.resolve(), self.reader.sources
        for path in (folder / name for folder in (root, root / Path(sources[-1].place.file).parent) for name in names):
            try:
                if not (path := path.resolve()).is_relative_to(root) or not path.is_file():
                    continue
            except (OSError, ValueError, RuntimeError):
                continue
            file = path.relative_to(root).as_posix()
            if path == self._path.resolve() or any(source.place.file == file for source in sources):
                raise DriftworkError(f"makes {file} include itself; remove it.")
            text = read_text(path)
            self._files, self._size = self._files + 1, self._size + len(text)
            if self._files > MAX_FILES or self._size > MAX_BYTES:
                raise TooLarge(
                    f"A draft may include {MAX_FILES:,} files and {MAX_BYTES:,} characters; check its parts one by one."
                )
            if kind == "style" and not self._in_style:
                self._outside = len(self._conditions)
            sources.append(Source(text, Place(file, 1), kind, kind == "style" or sources[-1].at_is_letter))
            return True
        return False

    def _end_input(self, _: Token) -> None:
        """TeX still reads the rest of the line."""
        source = self.reader.sources[-1]
        if not self._doubt and (end := source.text.find("\n", max(0, source.position - 1))) >= 0:
            source.text = source.text[: end + 1]
