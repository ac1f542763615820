"""Enough of TeX to tell what a draft prints. Nothing is executed, and what cannot be decided is reported.

The files that it includes are read only as text, and only from its own folder tree.

No library does this part. pylatexenc parses without expanding macros or conditionals. plasTeX expands, but silently
takes one branch of a condition that it cannot know, lacks xparse, keeps no lines, and runs kpsewhich to find files.
"""

import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from driftwork.disk import MAX_BYTES, read_text
from driftwork.errors import DriftworkError, TooLarge
from driftwork.language.expansion import VERBATIM, Expansion
from driftwork.language.macros import DEFINITION, Macro, Meaning, body_of
from driftwork.language.page import DISPLAY, Page
from driftwork.language.reader import Place, Runaway, Source, Token, is_command, spelled

MAX_FILES = 2_000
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


@cache
def _packages() -> Mapping[str, str]:
    """Our own definitions for installed packages whose commands have names that a draft may use otherwise."""
    return {f"{path.stem}.sty": read_text(path) for path in Path(__file__).with_name("packages").iterdir()}


class _Expander(Expansion):
    def __init__(self, source: Source, tex: bool, path: Path | None, known: Mapping[str, Meaning]) -> None:
        super().__init__(source, tex, known)
        self._path = path
        self._only: list[str] | None = None
        self._styles: set[str] = set()
        self._has_class = False
        self._files = self._size = self._runaways = 0
        self._outside = 0  # the conditionals that were open before the present style file
        self._environment = ""  # the last to begin
        self._at_begin: list[Token] = []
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
            r"\includeonly": lambda _: setattr(self, "_only", self._names()),
            r"\endinput": self._end_input,
            **dict.fromkeys((r"\input", r"\include", r"\subfile"), self._input),
            **dict.fromkeys((r"\usepackage", r"\RequirePackage", r"\documentclass", r"\LoadClass"), self._use),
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
                    file, line = token.place
                    raise DriftworkError(f"Line {line} of {file or 'the draft'}: {problem}") from None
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
        keep = self._at_begin.extend if self.page.in_preamble and not self._in_style else self.reader.push
        keep(self.reader.argument())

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
        elif self._is_defined(name):
            ending = [rf"\end{name}"] * (self.meanings[rf"\end{name}"] != rf"\end{name}")
            self.reader.push([token._replace(text=text) for text in (*ending, r"\endgroup")])
        else:
            self.meanings.leave()
            if not self._in_style:
                self.page.end(name, token)

    def _skip_verbatim(self, token: Token) -> None:
        name = self._environment
        if not self.reader.skip_raw(rf"\\end *\{{{re.escape(name)}\}}"):
            raise DriftworkError(rf"hides the rest of the file; add \end{{{name}}}.")
        self.reader.push([token._replace(text=text) for text in body_of(name).marks])

    def _verb(self, token: Token) -> None:
        source = self.reader.sources[-1]
        if source.pending or self._in_style:
            return
        opening = re.compile(r"\*?(?:\[[^\]\n]{0,200}\](?=.))?(.?)").match(source.text, source.position)
        if opening and opening[1]:
            source.position = opening.end()
            self.reader.skip_raw(re.escape(opening[1].replace("{", "}")) + r"|(?=\n)")

    def _names(self) -> list[str]:
        return [name.strip() for name in spelled(self._expanded(self.reader.argument())).split(",")]

    def _input(self, token: Token) -> None:
        tokens = self.reader.optional("{", "}")
        if tokens is None:
            tokens = [self.reader.token()]
            while re.fullmatch(r"[^\s\\{}]", self.reader.peek()):
                tokens.append(self.reader.token())
        name = spelled(self._expanded(tokens)).strip('"')
        if token.text == r"\include" and self._only is not None and name not in self._only:
            return
        kind = "subfile" if token.text == r"\subfile" else "input"
        if not self._open([f"{name}.tex", name], "style" if self._in_style or name.endswith(".sty") else kind):
            raise DriftworkError(f"names {name}, which is not in the draft's folder tree. Put it there.")

    def _use(self, token: Token) -> None:
        self.reader.optional()
        names = self._names()
        if token.text == r"\documentclass":
            if self._has_class or self.reader.sources[-1].kind == "subfile":  # a part that also compiles alone
                self.reader.sources[-1].kind = "subfile"
                self.reader.skip_raw(r"(?m)^[^%\n]*?\\begin *\{document\}")
                return
            self.page.in_preamble = self._has_class = True
        name = names[0] + (".cls" if token.text.lower().endswith("class") else ".sty")
        if names[1:]:
            self.reader.push([token, *(token._replace(text=text) for text in f"{{{','.join(names[1:])}}}")])
        if name not in self._styles:
            self._styles.add(name)
            if self._open([name], "style"):
                return
            if "/" in name:
                raise DriftworkError(f"names {name}, which is not in the draft's folder tree. Put it there.")
            if text := _packages().get(name):
                self._enter(Source(text, token.place, "style", True))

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
                most = f"{MAX_FILES:,} files and {MAX_BYTES:,} characters"
                raise TooLarge(f"A draft may include {most}; check its parts one by one.")
            self._enter(Source(text, Place(file, 1), kind, kind == "style" or sources[-1].at_is_letter))
            return True
        return False

    def _enter(self, source: Source) -> None:
        if source.kind == "style" and not self._in_style:
            self._outside = len(self._conditions)
        self.reader.sources.append(source)

    def _end_input(self, _: Token) -> None:
        """TeX still reads the rest of the line."""
        source = self.reader.sources[-1]
        if not self._doubt and (end := source.text.find("\n", max(0, source.position - 1))) >= 0:
            source.text = source.text[: end + 1]
