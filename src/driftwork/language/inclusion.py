"""The files that a draft includes. They are read only as text, and only from its own folder tree."""

import re
from collections.abc import Mapping
from pathlib import Path

from driftwork.disk import MAX_BYTES, read_text
from driftwork.errors import DriftworkError, TooLarge
from driftwork.language.expansion import Expansion
from driftwork.language.meanings import Meaning
from driftwork.language.reader import Place, Source, Token, spelled

MAX_FILES = 2_000


class Inclusion(Expansion):
    def __init__(self, source: Source, tex: bool, path: Path | None, known: Mapping[str, Meaning]) -> None:
        super().__init__(source, tex, known)
        self._path = path
        self._only: list[str] | None = None
        self._styles: set[str] = set()
        self._has_class = False
        self._files = self._size = 0
        self._outside = 0  # the conditionals that were open before the present style file
        self._commands |= {
            r"\includeonly": lambda _: setattr(self, "_only", self._names()),
            r"\endinput": self._end_input,
            **dict.fromkeys((r"\input", r"\include", r"\subfile"), self._input),
            **dict.fromkeys((r"\usepackage", r"\RequirePackage", r"\documentclass", r"\LoadClass"), self._use),
        }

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
