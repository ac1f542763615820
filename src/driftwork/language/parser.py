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
from driftwork.language.spellings import DECORATED, IN_TIME, LABELLED, OF_EPSILON, RELATIONS, SCANNER, TO_THE_LIMIT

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


_OPENERS = {"LPAR", "LSQB", "LBRACE", "BEGIN", "LANGLE", "LNORM", "LABS"}
_CLOSERS = {"RPAR", "RSQB", "RBRACE", "END", "RANGLE", "RNORM", "RABS"}
_STARTS = {*_OPENERS, "NUMBER", "NAME", "WORD", "COMMAND", "LETTER", "FRAC", "SQRT", "SUM", "LIM", "VULGAR", "ONES"}
_ENDS = {*_CLOSERS, "NUMBER", "NAME", "NEXT", "TRANSPOSE"}
_COMMANDS = frozenset("Var Cov var cov E Pr eps ell tr Tr trace diag rank det log ln infty max min Corr corr".split())
_TAKE_EPSILON = frozenset("o O Theta Omega omega log ln sqrt exp".split())
_STARS = {r"\bullet": "•"}
_SUBSPACE = re.compile(r",?\s*(?:\\mathcal\s*(?:\{H\}|H)|H(?![A-Za-z]))")
_RAISED_LABEL = re.compile(r"\^\s*\{\s*\(\s*\w+\s*\)\s*\}")
_SUCH_THAT = re.compile(r":[^{}:]{0,40}?(?:[=<>≤≥≠∈]|\\(?:[lgn]eq?|[lg]t|in|not))")
_REFERENCE = re.compile(r"\\(?:eq|c|C|auto)?ref\{[^{}]*\}|\\[a-z]+(?=\s*\{)")
_MEANINGFUL = re.compile(
    r"[=<>?≤≥→∞]|\\(?:to|[lg]eq?|infty|\w*arrow|triangle|Delta|mathcal)\b|\b(?:[dDpPw]|def|dist|law|if|a\.s)\b"
)


def tokenize(text: str, split: Splitter | None = None) -> list[Token]:
    """``split`` may cut a run of letters, such as q1u2, into the names it is a product of."""
    if len(text) > MAX_CHARACTERS:
        raise DriftworkError(f"A formula may have {MAX_CHARACTERS:,} characters; this has {len(text):,}.")
    tokens: list[Token] = []
    opened: list[tuple[str, bool]] = []  # each open bracket, and whether it is in a subscript
    latex, bare, position = "\\" in text, _bare(text), 0
    tilde = not latex and not re.search("[=<>≤≥→≈]", text)  # otherwise it is TeX's space
    gap = False  # a wide space since the last token, on this row
    while position < len(text):
        previous = [token.type for token in tokens[-2:]]
        after_value = bool(previous) and (previous[-1] in _ENDS or previous == ["UNDER", "PARALLEL"])
        mark = OF_EPSILON.match(bare, position) if after_value and tokens[-1] not in _TAKE_EPSILON else None
        if mark and ("∞" in mark[0] or "infty" in mark[0] or _ends_in_name(tokens)):
            position = mark.end()
            continue
        match = SCANNER.match(bare, position)
        if not match:
            raise FormulaError(f"Cannot read {text[position]!r} here.", text, position)
        kind, value = str(match.lastgroup), match.group()
        inside, lowered = opened[-1] if opened else ("", False)
        lowered = lowered or previous[-1:] == ["UNDER"]
        # TeX takes one character as an argument: \frac12, q_iu_j.
        in_fraction = previous[-1:] == ["FRAC"] or (previous[:1] == ["FRAC"] and previous[1] != "LBRACE")
        in_script = previous[-1:] in (["UNDER"], ["CARET"])
        if (kind == "NUMBER" and in_fraction) or (kind == "NAME" and (in_fraction or (latex and in_script))):
            value = value[0]
        elif kind == "NUMBER" and previous[-1:] == ["UNDER"]:
            value = re.split(r"\D", value)[0] or value
        elif kind == "NORM" and (lowered or re.match(r"q(?:\|\||[∥‖])_?\d", text[position - 1 : position + 4])):
            kind = "PARALLEL" if lowered or inside != "LNORM" else "RNORM"
        elif kind in ("NORM", "ABS"):
            kind = ("R" if after_value and inside == f"L{kind}" and not value.startswith(r"\lV") else "L") + kind
        elif value == "<" and _opens_angle(tokens, after_value, bare, position):
            kind = "LANGLE"
        elif value[0] == ">" and inside == "LANGLE":
            kind, value = "RANGLE", ">"
        elif lowered and value == ":" and not _SUCH_THAT.match(bare, position):
            raise FormulaError(r"This colon could mean a range; write it as i = 1, \dots, 4.", text, position)
        elif lowered and (kind == "ROW" or value in ":;"):
            kind = "COMMA"
        elif kind == "JOINT":
            if not (inside and "REL" in [token.type for token in tokens[-3:-1]]):
                raise FormulaError(f"{value} is understood only between events, inside P(...).", text, position)
            kind = "COMMA"
        elif value == "~" and tilde:
            kind = "REL"
        if kind == "PARALLEL" and (subspace := _SUBSPACE.match(bare, match.end())):
            value += subspace[0]
        if kind == "VULGAR" and previous[-1:] == ["NUMBER"] and previous[:1] not in (["CARET"], ["UNDER"], ["FRAC"]):
            raise FormulaError("A mixed number could be a product; write one fraction, such as 3/2.", text, position)
        if kind == "NUMBER" and latex and previous[-1:] == ["CARET"] and len(value) > 1:
            raise FormulaError("TeX raises only the first digit here; put braces around the exponent.", text, position)
        if kind == "CARET" and latex and _RAISED_LABEL.match(bare, position):
            raise FormulaError("What is raised in brackets is a label; write a power without them.", text, position)
        if gap and kind in _STARTS and after_value:
            raise FormulaError("A wide space is no product. Put an operator here, or end the formula.", text, position)
        gap = (gap or value.endswith("quad")) if kind in ("SKIP", "FONT", "AMP") else False
        gap = gap and "\\\\" not in text[max(0, position - 8) : position]
        opened = [*opened, (kind, lowered)] if kind in _OPENERS else opened[:-1] if kind in _CLOSERS else opened
        if len(opened) > MAX_DEPTH:
            raise FormulaError(f"Brackets may be nested {MAX_DEPTH} deep; flatten this.", text, position)
        if kind not in ("SKIP", "FONT") and (kind not in ("ROW", "AMP") or ("BEGIN", False) in opened):
            pieces = _normalized(kind, value, None if lowered else split, text, position)
            tokens.extend(Token(name, piece, position) for name, piece in pieces)
        position += len(value)
    if tokens and tokens[-1].type in ("STOP", "COMMA"):
        tokens.pop()
    return _unbraced(_fenced(tokens, text))


def _bare(text: str) -> str:
    """With spaces for the labels on braces, and for a limit in time, which is the steady state if it is taken first."""
    text = LABELLED.sub(lambda m: m[1].rjust(m.end(1) - m.start()).ljust(len(m[0])), text)
    limits = list(IN_TIME.finditer(text))
    is_last = any(re.match(r"\s*\\?lim", text[m.end() : m.end() + 20]) for m in limits)
    for letter in () if is_last else {m[1] for m in limits}:
        text = re.sub(rf"{IN_TIME.pattern}|(?<=[\w}}])\({letter}\)", lambda m: " " * len(m[0]), text)
    return text


def _ends_in_name(tokens: list[Token]) -> bool:
    """Whether (eps) after these is an argument, as in K(eps) or q_1(eps), and no factor."""
    kinds = " ".join(token.type for token in tokens[-12:])
    return bool(re.search(r"NAME(?: RBRACE)?(?: (?:UNDER|CARET) (?:NUMBER|LBRACE(?: (?!RBRACE)\w+)+ RBRACE))*$", kinds))


def _opens_angle(tokens: list[Token], after_value: bool, text: str, position: int) -> bool:
    return not after_value or (
        tokens[-1] == "E" and bool(re.match(r"<[^<>=]*,[^<>=]*>", text[position : position + 80]))
    )


def _fenced(tokens: list[Token], text: str) -> list[Token]:
    r"""With braces inside each \left and \right that bound an \over."""
    kept: list[Token] = []
    opened: list[tuple[int, bool]] = []  # where each open bracket is, and whether it got a brace
    for token in tokens:
        if token.type == "OVER" and opened and not opened[-1][1]:
            at = opened[-1][0]
            if text[max(0, position(kept[at]) - 20) : position(kept[at])].rstrip().endswith(r"\left"):
                kept.insert(at + 1, Token("LBRACE", "{", position(kept[at])))
                opened[-1] = at, True
        elif token.type in _OPENERS:
            opened.append((len(kept), False))
        elif token.type in _CLOSERS and opened and opened.pop()[1]:
            kept.append(Token("RBRACE", "}", position(token)))
        kept.append(token)
    return kept


def _unbraced(tokens: list[Token]) -> list[Token]:
    """Braces around one name only hold its font."""
    kept: list[Token] = []
    for token in tokens:
        kept.append(token)
        if [x.type for x in kept[-3:]] == ["LBRACE", "NAME", "RBRACE"]:
            kept[-3:] = [kept[-2]]
    return kept


def _decorated(value: str, text: str, at: int) -> str:
    """A relation under a label, or under the limit in which it holds."""
    match = DECORATED.fullmatch(value)
    assert match
    mark, sign = match["mark"] or match["marks"], RELATIONS.get((match["sign"] or match["bare"] or "->").strip())
    if not sign or _MEANINGFUL.search(_REFERENCE.sub("", TO_THE_LIMIT.sub("", mark))):
        raise FormulaError("This mark may change what the relation means; write the relation out.", text, at)
    if TO_THE_LIMIT.search(mark) and sign not in ("=", "->", "~", "~="):
        raise FormulaError(r"Write this limit with \lim.", text, at)
    return "->" if sign == "=" and TO_THE_LIMIT.search(mark) else sign


def _normalized(kind: str, value: str, split: Splitter | None, text: str, at: int) -> Iterator[tuple[str, str]]:
    plain = unicodedata.normalize("NFKC", value).replace("−", "-").replace("–", "-")
    if re.search(rf"\d{{{MAX_DIGITS + 1}}}", plain) or (kind == "NUMBER" and re.search(r"[eE].?\d{4}", plain)):
        raise FormulaError(f"A number may have {MAX_DIGITS:,} digits; this has more.", text, at)
    if kind == "REL":
        yield kind, RELATIONS[value]
    elif kind == "DECORATED":
        yield "REL", _decorated(value, text, at)
    elif kind == "STAR":
        yield (
            kind,
            "∘"
            if re.search("circ|odot|[∘⊙]", value)
            else "·"
            if re.search("dot|[·⋅]", value)
            else _STARS.get(value, "*"),
        )
    elif kind == "PERCENT":
        yield "NAME", "%"
    elif kind == "VARIANCE":
        yield "NAME", "Var"
    elif kind in ("ONES", "DOTS"):
        yield "NAME", "…" if kind == "DOTS" else "𝟏" if "1" in plain else "𝐞"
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
        word = re.findall(r"[A-Za-z0-9]+", value)[-1]
        yield from (("NAME", name) for name in (split(word) if split and "mathbf" in value else [word]))
    elif kind == "LETTER":
        letter = unicodedata.name(plain[0]).split()[-1].replace("LAMDA", "LAMBDA")
        yield "NAME", (letter.capitalize() if plain[0].isupper() else letter.lower()) + plain[1:]
    elif kind == "COMMAND":
        name = value[1:].removeprefix("var") if value[1:].removeprefix("var") in GREEK else value[1:] or "infty"
        if name not in GREEK and name not in _COMMANDS:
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
    """The sums and relations among a node's children, without the punctuation between them."""
    return [child for child in node.children if kind(child) in ("sum", "relation")]


def lone_factor(node: Node) -> Node | None:
    """The single ``scripted`` node that a group or a sum consists of, if that is all it holds."""
    sums = operands(node) if kind(node) == "group" else [node]
    if len(sums) == 1 and len(sums[0].children) == 1 and len(items := sums[0].children[0].children) == 1:
        return items[0] if kind(items[0]) == "scripted" else None
    return None


def lone_atom(node: Node) -> Node:
    """The token or bracket that a sum or a factor consists of, without scripts. Otherwise the node itself."""
    inner = lone_factor(node) if kind(node) == "sum" else node
    return inner.children[0] if inner is not None and kind(inner) == "scripted" and len(inner.children) == 1 else node
