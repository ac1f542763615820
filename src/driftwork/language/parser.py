"""Tokens to a syntax tree, with lark's LALR parser."""

from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from typing import Any

from lark import Lark, Token, Tree, UnexpectedToken
from lark.lexer import Lexer

from driftwork.errors import DriftworkError
from driftwork.language.tokens import FormulaError, Splitter, tokenize

Node = Any  # a lark Tree or Token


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
