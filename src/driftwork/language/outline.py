"""The outline of a formula: its relations, commas, cells and rows, outside all brackets."""

import re
from collections.abc import Iterator

RELATION = (
    r"(?::=|[=<>≤≥⩽⩾≜≈≠→∼]|\\(?:[lg]eq?(?:slant|q)?|[lg]t|to|triangleq|coloneqq|approx|neq?|sim(?:eq)?|equiv|cong|asymp"
    r"|(?:long|x)?rightarrow|(?:less|gtr)sim|stackrel|overset)(?![A-Za-z]))"
)
OPERATOR = r"(?:[-+−–*/·×]|\\cdot|\\times)"
SPACE = r"(?:[\s&~]|\\[,;:! ]|\\q?quad|\{\}|\\nonumber|\\notag|\\(?:tag\*?|label|hspace\*?)\{[^{}]*\})"
_STRUCTURE = re.compile(
    rf"(?P<open>\\begin\{{(?:\w*matrix\*?|array|cases)\}}|\\langle|⟨|\\left<|\\\{{|[{{(\[])|"
    rf"(?P<close>\\end\{{(?:\w*matrix\*?|array|cases)\}}|\\rangle|⟩|\\right>|\\\}}|[}})\]])"
    r"|(?P<row>\\\\\*?(?:\[\s*-?(?:[\d.]+\s*[a-z]{2}|[\d.]*\\(?:jot|[a-z]*skip[a-z]*))\s*\])?)|(?P<comma>[,;])|(?P<cell>&)"
    r"|(?P<gap>\\q?quad(?![A-Za-z])|\\hspace\*?\{[^{}]*\})"
    rf"|(?P<relation>{RELATION})|\\.",
    re.DOTALL,
)


def marks(text: str, kind: str) -> Iterator[re.Match[str]]:
    """The marks of one kind outside all brackets. A row may end inside brackets, but not inside a matrix."""
    depth = 0
    for match in _STRUCTURE.finditer(text):
        if kind != "row" or match.group().startswith(("\\begin", "\\end", "{", "}")):
            depth += (match.lastgroup == "open") - (match.lastgroup == "close")
        if match.lastgroup == kind and depth <= 0:
            yield match


def cut(text: str, kind: str) -> list[str]:
    ends = [0, *(x for match in marks(text, kind) for x in match.span()), len(text)]
    return [text[start:end] for start, end in zip(ends[::2], ends[1::2], strict=True)]


def has_relation(text: str) -> bool:
    return any(marks(text, "relation"))


def is_open(text: str) -> bool:
    kinds = [match.lastgroup for match in _STRUCTURE.finditer(text)]
    return kinds.count("open") > kinds.count("close")


def begins(text: str, pattern: str) -> bool:
    return bool(re.match(f"{SPACE}*+(?:{pattern})", text))


def ends_open(text: str) -> bool:
    return bool(re.search(f"(?:{OPERATOR}|{RELATION})$", re.sub(SPACE, "", text[-200:])))


def is_blank(text: str) -> bool:
    return bool(re.fullmatch(f"{SPACE}*+", text))
