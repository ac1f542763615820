"""What a display is, if it cannot be read as a claim. In doubt it has no role, and so stays a claim."""

import re
from bisect import bisect

from driftwork.language.outline import SPACE, cut, marks

_FONTS = re.compile(
    r"\\(?:math[a-z]+|boldsymbol|bm|(?:over|under)line|bar|(?:wide)?(?:hat|tilde)|vec|operatorname|left|right|[bB]igg?[lr]?"
    r"|tag\*?\{[^{}]*\}|label\{[^{}]*\})(?![A-Za-z])|(?<!\\)[{}]|&|\\[,;:! ]"
)
_LETTER = r"(?<![A-Za-z\\])"
_MEAN = re.compile(rf"{_LETTER}(?:E|Pr?|Var|Cov)(?![A-Za-z])|\\(?:lim|to\b|Pr|E\b|[a-z]*arrow)|[𝔼ℙ]")
_QUEUE = re.compile(rf"{_LETTER}[qQ](?![A-Za-z])")
_SLOT = re.compile(rf"{_LETTER}[qQasAS](?:\s*[_^]\s*[A-Za-z\d,]{{1,20}}){{0,4}}\s*[(\[]\s*[kt]\s*(?:[-+]\s*1\s*)?[)\]]")
_NAME = re.compile(r"\s*\\?[A-Za-z]+\d*(?:\s*[_^]\s*(?:\\?[A-Za-z\d]+|\([^()]*\)))*\s*(?:\(\s*\\?[A-Za-z]+\s*\))?\s*")
_SET = re.compile(r"\s*(?:\\\{.*(?:[:|]|\\mid)|(?i:conv|cone|span|\\?(?:arg *\\?)?m(?:ax|in)))", re.DOTALL)
# A slot's arrivals or service, what is left of a projection, and the terms of a drift.
_INNER = re.compile(
    rf"(?<![_,])(?<!_ ){_LETTER}[as](?![A-Za-z])|\\perp|\\Delta\s*[VWZ]|{_LETTER}T\s*_"
    rf"|{_LETTER}[uye]\s*_\s*(?:\\parallel|\\\||\|\|)"
)
_TURNS = re.compile(
    r"(?P<heading>^#+ .*|^\*\*\d[\d.]*[ *].{0,80}|\\(?:sub)*section\*?\s*\{[^{}]*)"
    r"|(?P<opens>\\begin\{(?:IEEE)?(?:proof|pf)\}|\\proof\b|^[*_]*Proof\b)"
    r"|\\end\{(?:IEEE)?(?:proof|pf)\}|\\(?:endproof|qed|Box|(?:black)?square|Halmos)\b|[□∎]"
    r"|\\begin\{(?:theorem|thm|prop|cor|lem|rem)|^[*_]+(?:Theorem|Proposition|Corollary|Lemma|Remark)",
    re.MULTILINE,
)


class Proofs:
    """The stretches of a text that are proofs: from Proof to its end, and sections with that word in their title."""

    def __init__(self, text: str) -> None:
        self._starts, self._inside, section = [0], [False], False
        for turn in _TURNS.finditer(text):
            if turn["heading"]:
                section = "proof" in turn[0].lower()
            self._starts.append(turn.start())
            self._inside.append(section or bool(turn["opens"]))

    def __contains__(self, at: int) -> bool:
        return self._inside[bisect(self._starts, at) - 1]


def role(formula: str, in_proof: bool) -> str:
    """One that is "naming" gives a value to its left side, and is a definition unless that has a meaning already."""
    text, left, *rest = (" ".join(_FONTS.sub(" ", x).split()) for x in (formula, *cut(formula, "relation")))
    signs = {match[0] for match in marks(formula, "relation")}
    if re.fullmatch(rf"(?:{SPACE}|\(\d+\)|\\frac|[-+\d.,])*+", text) and "(" in text:
        return "no relation"
    if _SLOT.search(text) and not _MEAN.search(text):
        return "dynamics"
    if signs == {"="} and _NAME.fullmatch(left) and not _MEAN.search(left):
        if _SET.match(rest[-1]) and not _MEAN.search(text):
            return "definition"
        if len(rest) == 1 and _QUEUE.search(rest[0]) and not _QUEUE.match(left.strip()):
            return "naming"
    return "step" if in_proof and _INNER.search(re.sub(r"(?:Var|Cov) ?[(\[][^()[\]]*", "", text)) else ""
