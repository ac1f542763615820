"""Plain text, Unicode and LaTeX become one small set of tokens, and lark's LALR parser makes those a syntax tree.

Every character is either part of a token, known decoration, or an error, so no part of a formula can be
lost. Tokens keep their place in the text for error messages.
"""

import re
import unicodedata
from collections.abc import Callable, Iterator
from functools import cache
from importlib.resources import files
from typing import Any

from lark import Lark, Token, Tree, UnexpectedToken
from lark.lexer import Lexer

from driftwork.errors import DriftworkError
from driftwork.language.names import GREEK

MAX_CHARACTERS = 200_000
MAX_DEPTH = 40
MAX_DIGITS = 1_000

Splitter = Callable[[str], list[str]]
Node = Any  # a lark Tree or Token


class FormulaError(DriftworkError):
    """A formula that cannot be read, shown with a caret under the place."""

    def __init__(self, reason: str, text: str, position: int) -> None:
        self.position = position
        start = max(0, position - 50)
        excerpt = re.sub(r"\s", " ", text[start : position + 30])
        super().__init__(f"{reason}\n    {excerpt}\n    {' ' * (position - start)}^")


_EPSILON = r"(?:\\(?:var)?epsilon|epsilon|eps|[εϵ])"
_FONT = r"\\(?:math(?:bb|rm|it|sf|bf|cal)|operatorname|text(?:rm|it)?|boldsymbol|bm)"
_MATRIX = r"\{(?:[pbB]?matrix|smallmatrix|array)\}"
_ARROW = r"(?:\\(?:downarrow|to|rightarrow|searrow)|->|[↓→])"
TO_THE_LIMIT = re.compile(rf"{_EPSILON}\s*{_ARROW}\s*0\s*(?:\^?\{{?\+\}}?)?|\\?rho\s*(?:{_ARROW}|\\uparrow)\s*1")
_DECORATION = (
    r"\s+|~|\\[,;:! "
    r"]|\\(?:q?quad|displaystyle|textstyle|limits|nolimits|nonumber|notag|allowbreak|boxed|qedhere)(?![A-Za-z])"
    r"|\\(?:left|right)\.|\\(?:left|right|[bB]igg?[lr]?)(?![A-Za-z])|\{\}"
    r"|\\(?:tag\*?|label|hspace\*?|[hv]?phantom)\s*\{(?:[^{}]|\{[^{}]*\})*\}"
    r"|\\(?:begin|end)\{(?:aligned|split|gathered|multlined)\}"
    rf"|\^\s*\{{\s*(?:\(\s*{_EPSILON}\s*\)|{_EPSILON})\s*\}}|\^\\(?:var)?epsilon"
    # A bar marks the steady state, which is understood. On other letters it would make a new name.
    r"|\\(?:overline|bar)(?![A-Za-z])(?=\s*\{?\s*[quya](?![A-Za-z]))|(?<=[quya])[\u0304\u0305]"
)
_RULES = {
    "SKIP": _DECORATION,
    "LIM": rf"\\?lim(?:inf|sup)?(?:\\limits)?\s*_\s*[{{(]\s*{_EPSILON}\s*{_ARROW}\s*0\s*(?:\^?\+|\^\{{\+\}})?\s*[}})]"
    r"|\\?lim(?:inf|sup)?(?![A-Za-z0-9]|\s*_|\\limits)",
    "BEGIN": rf"\\begin(?:\{{array\}}\s*\{{[lcr ]*\}}|{_MATRIX})",
    "END": rf"\\end{_MATRIX}",
    "ROW": r"\\\\\*?(?:\[\s*-?[\d.]+\s*(?:pt|ex|em|mm|cm)\s*\])?",
    "AMP": r"&",
    "NEXT": r"\^\s*\+|\^\s*\{\s*\+\s*\}|⁺",
    "PARALLEL": r"(?:\\parallel(?![A-Za-z])|\\\||\|\||[∥‖])(?:\s*\\mathcal\s*\{H\})?",
    "REL": r"<=|>=|==|->|[=<>≤≥⩽⩾]|→|\\(?:leqslant|geqslant|leq|geq|le|ge|lt|gt|to)(?![A-Za-z])",
    "NUMBER": r"(?:[0-9]+\.[0-9]+|\.[0-9]+|[0-9]+)(?:[eE][+-]?[0-9]+)?",
    "FRAC": r"\\(?:[tdcs]|nice)?frac(?![A-Za-z])",
    "SQRT": r"\\sqrt(?![A-Za-z]|\s*\[)|√",
    "SUM": r"\\sum(?![A-Za-z])|sum(?=_\{)|[∑Σ](?=\s*_\{[^}]*=)",
    "CARET": r"\^|\*\*",
    "STAR": r"[*·×⋅∗]|\\(?:cdot|times)(?![A-Za-z])",
    "SIGN": r"[-+−–]",
    "SLASH": r"[/⁄∕]",
    "UNDER": r"_",
    "COMMA": r",",
    "STOP": r"[.;]",
    "LPAR": r"\(|\\\{",
    "RPAR": r"\)|\\\}",
    "LSQB": r"\[|\\lbrack",
    "RSQB": r"\]|\\rbrack",
    "LBRACE": r"\{",
    "RBRACE": r"\}",
    "RAISED": r"⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+",
    "LOWERED": r"[₀-₉]+(?:,[₀-₉]+)*",
    "VULGAR": r"[¼½¾⅐-⅞]",
    "WORD": rf"{_FONT}\s*\{{\s*[A-Za-z][A-Za-z0-9]*\s*\}}|{_FONT}\s+[A-Za-z]",
    "COMMAND": r"\\[A-Za-z]+",
    "LETTER": r"[Α-Ωα-ωϵµ𝔼][0-9]*",
    "NAME": r"[A-Za-z][A-Za-z0-9]*",
}
_SCANNER = re.compile("|".join(f"(?P<{kind}>{rule})" for kind, rule in _RULES.items()))
_SPELLINGS = ("= ==", r"-> → \to", r"<= ≤ ⩽ \le \leq \leqslant", r">= ≥ ⩾ \ge \geq \geqslant", r"< \lt", r"> \gt")
_RELATIONS = {spelling: same.split()[0] for same in _SPELLINGS for spelling in same.split()}
_OPENERS = {"LPAR", "LSQB", "LBRACE", "BEGIN"}
_CLOSERS = {"RPAR", "RSQB", "RBRACE", "END"}
_STARTS = {*_OPENERS, "NUMBER", "NAME", "WORD", "COMMAND", "LETTER", "FRAC", "SQRT", "SUM", "LIM", "VULGAR"}
_ENDS = {*_CLOSERS, "NUMBER", "NAME", "NEXT"}


def tokenize(text: str, split: Splitter | None = None) -> list[Token]:
    """``split`` may cut a run of letters, such as q1u2, into the names it is a product of."""
    if len(text) > MAX_CHARACTERS:
        raise DriftworkError(f"A formula may have {MAX_CHARACTERS:,} characters; this has {len(text):,}.")
    tokens: list[Token] = []
    latex = "\\" in text
    position = depth = matrices = 0
    gap = False  # a wide space since the last token, on this row
    while position < len(text):
        match = _SCANNER.match(text, position)
        if not match:
            raise FormulaError(f"Cannot read {text[position]!r} here.", text, position)
        kind, value = str(match.lastgroup), match.group()
        previous = [token.type for token in tokens[-2:]]
        # TeX takes one character as an argument: \frac12, q_iu_j.
        in_fraction = previous[-1:] == ["FRAC"] or (previous[:1] == ["FRAC"] and previous[1] != "LBRACE")
        in_script = previous[-1:] in (["UNDER"], ["CARET"])
        if (kind == "NUMBER" and in_fraction) or (kind == "NAME" and (in_fraction or (latex and in_script))):
            value = value[0]
        elif kind == "NUMBER" and previous[-1:] == ["UNDER"]:
            value = re.split(r"\D", value)[0] or value
        if kind == "VULGAR" and previous[-1:] == ["NUMBER"] and previous[:1] not in (["CARET"], ["UNDER"], ["FRAC"]):
            raise FormulaError("A mixed number could be a product; write one fraction, such as 3/2.", text, position)
        if kind == "NUMBER" and latex and previous[-1:] == ["CARET"] and len(value) > 1:
            raise FormulaError("TeX raises only the first digit here; put braces around the exponent.", text, position)
        if gap and kind in _STARTS and previous[-1:] and previous[-1] in _ENDS:
            raise FormulaError("A wide space is no product. Put an operator here, or end the formula.", text, position)
        gap = (gap or value.endswith("quad")) if kind in ("SKIP", "AMP") else False
        gap = gap and "\\\\" not in text[max(0, position - 8) : position]
        depth += (kind in _OPENERS) - (kind in _CLOSERS)
        matrices += (kind == "BEGIN") - (kind == "END")
        if depth > MAX_DEPTH:
            raise FormulaError(f"Brackets may be nested {MAX_DEPTH} deep; flatten this.", text, position)
        if kind != "SKIP" and (matrices or kind not in ("ROW", "AMP")):
            pieces = _normalized(kind, value, None if previous[-1:] == ["UNDER"] else split, text, position)
            tokens.extend(Token(name, piece, position) for name, piece in pieces)
        position += len(value)
    if tokens and tokens[-1].type in ("STOP", "COMMA"):
        tokens.pop()
    return tokens


def _normalized(kind: str, value: str, split: Splitter | None, text: str, at: int) -> Iterator[tuple[str, str]]:
    plain = unicodedata.normalize("NFKC", value).replace("−", "-").replace("–", "-")
    if re.search(rf"\d{{{MAX_DIGITS + 1}}}", plain) or (kind == "NUMBER" and re.search(r"[eE].?\d{4}", plain)):
        raise FormulaError(f"A number may have {MAX_DIGITS:,} digits; this has more.", text, at)
    if kind == "REL":
        yield kind, _RELATIONS[value]
    elif kind == "RAISED":
        yield "CARET", "^"
        if plain.startswith("-"):
            yield "SIGN", "-"
        yield "NUMBER", plain.lstrip("-")
    elif kind == "LOWERED":
        for index in plain.split(","):
            yield from (("UNDER", "_"), ("NUMBER", index))
    elif kind == "VULGAR":
        yield "FRAC", value
        yield from (("NUMBER", part) for part in plain.split("⁄"))
    elif kind == "WORD":
        yield "NAME", re.findall(r"[A-Za-z0-9]+", value)[-1]
    elif kind == "LETTER":
        letter = unicodedata.name(plain[0]).split()[-1].replace("LAMDA", "LAMBDA")
        yield "NAME", (letter.capitalize() if plain[0].isupper() else letter.lower()) + plain[1:]
    elif kind == "COMMAND":
        name = value[1:].removeprefix("var") if value[1:].removeprefix("var") in GREEK else value[1:]
        if name not in GREEK and name not in ("Var", "Cov", "E", "eps", "ell"):
            raise FormulaError(f"The command {value} is not understood here; write it out.", text, at)
        yield "NAME", name
    elif kind == "NAME" and split:
        yield from (("NAME", name) for name in split(value))
    else:
        yield kind, plain


class _ReadyTokens(Lexer):
    def __init__(self, configuration: object) -> None:
        """Lark passes its terminal definitions, and there are none."""

    def lex(self, tokens: list[Token]) -> Iterator[Token]:  # type: ignore[override]
        return iter(tokens)


@cache
def _parser() -> Lark:
    grammar = files(__package__).joinpath("grammar.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", lexer=_ReadyTokens, start="chain")


def parse(text: str, split: Splitter | None = None) -> Tree[Token]:
    """A ``chain`` tree: sums separated by relations."""
    tokens = tokenize(text, split)
    if not tokens:
        raise DriftworkError("The formula is empty.")
    session = _parser().parse_interactive([])
    try:
        for token in tokens:
            session.feed_token(token)
        return session.feed_eof(tokens[-1])
    except UnexpectedToken as error:
        if error.token.type == "$END":
            reason = "The formula ends too soon: a term or a closing bracket is missing."
            raise FormulaError(reason, text, len(text.rstrip())) from None
        raise FormulaError(f"Did not expect '{error.token}' here.", text, position(error.token)) from None


def position(node: Node) -> int:
    """Where a node starts in the text."""
    while isinstance(node, Tree):
        node = node.children[0]
    return node.start_pos


def kind(node: Node) -> str:
    return str(node.data if isinstance(node, Tree) else node.type)


def operands(node: Node) -> list[Node]:
    """The sums among a node's children, without the punctuation between them."""
    return [child for child in node.children if kind(child) == "sum"]
