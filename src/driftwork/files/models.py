"""Model files and the bundled examples.

They are TOML as people type it. What has one plain meaning is repaired; the rest is refused with its line.
"""

import json
import os
import re
import tomllib
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import Any

from driftwork.disk import read_text
from driftwork.errors import DriftworkError, brief, suggestion

_EXAMPLES = Path(__file__).with_name("examples")
_PIECE = re.compile(
    r"""(?P<kept>"{3}.*?"{3}|'{3}.*?'{3}|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#[^\n]*)"""
    r"""|[“”„](?P<double>[^“”"\n]*)[“”"]|"(?P<mixed>[^“”"\n]*)[“”]|[‘’](?P<single>[^‘’\n]*)[‘’]"""
    r"""|(?P<open>[\[{])|(?P<close>[\]}])|(?P<equals>=)|(?P<end>\n)"""
    r"""|(?P<bare>[^\s,\[\]{}=#"'“”„‘’](?:[^\n,\[\]{}=#"'“”„‘’]*[^\s,\[\]{}=#"'“”„‘’])?)|(?P<space>[^\S\n]+)""",
    re.DOTALL,
)
_ROW = re.compile(r"\[\s*+(?=-?[0-9])[-+0-9.eE, \n]{100,}+\]")
_STAND_IN = "0.0_0e-0_0"
_IS_KEY = re.compile(r"[^\S\n]*=")


def examples() -> dict[str, str]:
    """The text of each bundled model file, by name."""
    return {path.stem: read_text(path) for path in sorted(_EXAMPLES.glob("*.toml"), key=lambda path: path.stem)}


def locate(source: str | os.PathLike[str]) -> Path:
    path = Path(source)
    names = sorted(example.stem for example in _EXAMPLES.glob("*.toml"))
    if str(source) in names and not os.path.isfile(path):
        return _EXAMPLES / f"{source}.toml"
    if not os.path.exists(path):
        raise DriftworkError(
            f"There is no file or bundled example '{brief(source, 200)}'. {suggestion(path.stem, names)}"
        )
    return path


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        try:
            return _tidy(_parsed(text), text)
        except tomllib.TOMLDecodeError:
            return _tidy(tomllib.loads(_repaired(text), parse_float=Decimal), text)
    except DriftworkError as error:
        raise DriftworkError(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:
        reason = re.sub(r",? column \d+", "", str(error)).replace(
            "at end of document", f"at line {len(text.rstrip().splitlines())}"
        )
        raise DriftworkError(
            f"{path} is not valid TOML: {brief(reason, 120)}. Write key = value, with lists in square brackets and a "
            "point as the decimal mark."
        ) from None


def _parsed(text: str) -> dict[str, Any]:
    """Long rows of numbers go to the JSON parser, which is thirty times faster, and come back as tuples.

    A float stands in for each. If one is not met as a value, its row was in a string or a comment.
    """
    rows: dict[str, tuple[Any, ...]] = {}

    def set_aside(row: re.Match[str]) -> str:
        rows[name := f"{_STAND_IN}{len(rows)}"] = tuple(
            json.loads(row[0][:-1].rstrip().removesuffix(",") + "]", parse_float=Decimal)
        )
        return f" {name} "

    with suppress(ValueError):
        if _STAND_IN not in text:
            found = tomllib.loads(_ROW.sub(set_aside, text), parse_float=lambda x: rows.pop(x, None) or Decimal(x))
            if not rows:
                return found
    return tomllib.loads(text, parse_float=Decimal)


def _repaired(text: str) -> str:
    """Straight quotes, plain spaces, and quotes around values such as 1/2. Lines keep their numbers."""
    depth, in_value = 0, False

    def repair(piece: re.Match[str]) -> str:
        nonlocal depth, in_value
        kind = str(piece.lastgroup)
        depth += (kind == "open") - (kind == "close")
        in_value = kind == "equals" or (in_value and not (kind == "end" and depth <= 0))
        word = piece[kind]
        if kind == "bare" and in_value and not _IS_KEY.match(piece.string, piece.end()):
            return word.lower() if word.lower() in ("true", "false") else _quoted(word)
        return _quoted(word) if kind in ("double", "mixed", "single") else " " if kind == "space" else word

    return _PIECE.sub(repair, text)


def _quoted(word: str) -> str:
    return '"' + word.replace("\\", "\\\\") + '"'


def _tidy(value: Any, text: str, keep_case: bool = False) -> Any:
    """Keys in lower case, except the names of parameters."""
    if isinstance(value, tuple):
        return list(value)
    if isinstance(value, list):
        return [_tidy(item, text) for item in value]
    if not isinstance(value, dict):
        return value.strip() if isinstance(value, str) else value
    table = {}
    for given, item in value.items():
        key = given.strip() if keep_case else given.strip().lower()
        if key in table:
            lines = [k for k, line in enumerate(text.split("\n"), 1) if given in line.partition("=")[0]]
            raise DriftworkError(f"'{brief(key)}' is given twice, once on line {lines[-1] if lines else 1}; keep one.")
        table[key] = _tidy(item, text, key == "parameters")
    return table
