"""Enough of TeX to tell what a draft prints. Nothing is executed, and what cannot be decided is reported."""

import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from driftwork.disk import read_text
from driftwork.errors import DriftworkError, TooLarge
from driftwork.language import macros
from driftwork.language.expansion import VERBATIM
from driftwork.language.inclusion import Inclusion
from driftwork.language.macros import Macro
from driftwork.language.meanings import DEFINITION, Meaning
from driftwork.language.page import DISPLAY, Page
from driftwork.language.reader import Place, Runaway, Source, Token, is_command, spelled

MAX_RUNAWAYS = 5


def printed(text: str, tex: bool, path: Path | None = None) -> Page:
    """With ``tex``, the text is LaTeX throughout. It may include files from the folder tree of ``path``."""
    return _Expander(Source(text, Place("", 1)), tex, path, _prelude()).run()


@cache
def _prelude() -> Mapping[str, Meaning]:
    text = read_text(Path(__file__).with_name("prelude.tex"))
    expander = _Expander(Source(text, Place("", 1), at_is_letter=True), True, None, {})
    expander.run()
    return expander.meanings.table


class _Expander(Inclusion):
    def __init__(self, source: Source, tex: bool, path: Path | None, known: Mapping[str, Meaning]) -> None:
        super().__init__(source, tex, path, known)
        self._environment = ""  # the last to begin
        self._at_begin: list[Token] = []
        self._runaways = 0
        self._commands |= {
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
            **dict.fromkeys((r"\verb", r"\lstinline", r"\url", r"\href"), self._verb),
        }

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
            was_in_display = self.page.in_display
            self.page.write(token, self._doubt)
            if self.page.in_display != was_in_display:
                (self.meanings.leave if was_in_display else self.meanings.enter)()

    def _carried_out(self, token: Token) -> bool:
        name = token.text
        if name in self._commands:
            self._commands[name](token)
        elif definition := DEFINITION.fullmatch(name):
            self.meanings.doubt, self.meanings.in_style = self._doubt, self._in_style
            self.meanings.read(definition, self.reader, self._expanded)
        elif self._in_style:
            return False
        elif VERBATIM.fullmatch(name) and self._environment and self.reader.peek() != "{":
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

    def _is_defined(self, environment: str) -> bool:
        value = self.meanings[f"\\{environment}"]
        if isinstance(value, Macro):
            return not value.internal or self._opens_display(value)
        return value != f"\\{environment}" or bool(VERBATIM.fullmatch(value))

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
        if isinstance(value, str) and VERBATIM.fullmatch(value):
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
