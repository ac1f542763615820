"""What the prose of a draft says of its displays: what it supposes beside one, and what it mentions before."""

import re
from bisect import bisect
from collections import defaultdict
from typing import NamedTuple

from driftwork.language.habits import usual
from driftwork.language.outline import SPACE, cut
from driftwork.language.qualifiers import IF, INLINE, Qualified, is_about_parameters, relations_among, trimmed
from driftwork.language.spellings import BRACED, EPSILON, INDEXED, TO_THE_LIMIT

SOME = "for some index, "  # before a relation that may not be meant for every value of its index
_MOST_CASES, _NEAR = 60, 3_000  # sentences that are kept, and characters
_LET = r"let(?:ting)?|(?:tak|writ|defin|denot)(?:e|ing)|(?:set|put)(?:ting)?"
_STOP = re.compile(r"(?<!\bi\.e)(?<!\be\.g)(?<!\b[Ee]q)(?<!\bcf)(?<!\bThm)[.?!](?:\s|\Z)")
_ASIDE = re.compile(rf"\\(?:footnote|caption|marginpar|todo|thanks)\s*(?:\[[^\]]*\])?\s*{BRACED}")
_BREAK = re.compile(
    r"\n[^\S\n]*+\n\s*+(?=\S)|\\(?:item|par|chapter|paragraph|(?:sub)*section)\b|\\end\b"
    r"|\\begin\{(?!equation|subequations|align|empheq)|(?<=[.;:]) +\((?:[b-h]|i[iv]+|v)\)"
)
_SUPPOSES = re.compile(r"\b(?:[Ss]uppose|[Aa]ssume|Let|Take|Set|Fix|Consider|Define|Write|Put)\b")
_OPENS = re.compile(rf"(?<![\w\\])(?i:{IF}|{_LET}|unless|since)\b")
_NEGATES = re.compile(r"\b(?i:unless|except|or|not|only|some)\b")
_WIDENS = re.compile(
    r"\b(?i:not|even|general(?:ly)?|always|arbitrary|particular|otherwise|fails?|in fact|drop|remove|regardless"
    r"|still)\b"
)
_VANISHING = re.compile(
    rf"\$\s*{EPSILON}\s*([A-Za-z])\({EPSILON}\)\s*"
    r"(?:\$\s*(?:converges|tends|goes) to (?:zero|0|\$0)|\\(?:to|rightarrow)\s*0)"
    rf"|\$\s*([A-Za-z])\({EPSILON}\)[^$]*\$\s*is\s*\$(o[^$]*)\$"
)
_LEADS = re.compile(
    r"(?:\b(?P<defines>[Dd]efine)|\b(?:Let|Set|Put|[Ii]f)|\b(?:[Aa]ssume|[Ss]uppose)"
    r"(?:,?\s+(?:further|now|also|instead|in addition|to the contrary|for (?:a )?contradiction|that))*)[\s:,]*\Z"
    r"|\\begin\{(?:assum|hypo)\w*\*?\}(?:(?!\\end\b).){0,1000}\Z",
    re.DOTALL,
)
_IN_WORDS = re.compile(
    r"\b(?:Bernoulli|Poisson|geometric(?! tail)|deterministic|(?:equal|same|common|identical|unit) variances?"
    r"|variances (?:are |all )*(?:equal|the same|identical))\b"
)
NAME = r"[\s&]*(?:\\[a-z]+\s*)?\{?\\?[A-Za-z]+\d*\}?(?:[_^](?:\{[^{}]*\}|\\?\w+))*[\s&]*"
_NAMING = re.compile(rf"(?P<name>{NAME})(?::?=|≜|\\(?:triangleq|coloneqq|equiv|doteq)(?![A-Za-z]))(?P<value>.+)", re.S)
_COUNTS = re.compile(r"\$([nN])\$ (?:be|is|denotes?) the (?:mean|average|expected|total number of [jpc])")
_LOAD = re.compile(r"\b(?:load|utili[sz]ation|traffic intensity) (?:of |is |at )?\$?\d[\d.]*\s*(?:\\%|\$|,)")
_FOR_ALL = re.compile(
    r"(?:for (?:all|each|every|any) \$|\$\\forall\s*)[i-l](?:,\s*[i-l])?"
    r"(?:\s*\\in\s*\[[nN]\]|\s*=\s*1,\s*\\l?dots,\s*[nN])?\$"
)
_OF_AN_INDEX = re.compile(r"\$[^$_]{0,9}(?<![A-Za-z\\])[i-l]\b[^$_]{0,30}\$")
_SQUARE = re.compile(r"\s*(\d+)\s*\\times\s*\1\s*")
_WORDS = re.compile(r"cal[A-Z]|\\[A-Za-z]+|[A-Za-z]")
_FONT = re.compile(r"\\(?:math[a-z]+|boldsymbol|bm|vec|bar|overline)")


class Naming(NamedTuple):
    name: str
    value: str  # empty if it is given in words
    is_near: bool


class Earlier(NamedTuple):
    """What the text has said before a claim. It may or may not be meant for that claim."""

    cases: tuple[tuple[str, ...], ...] = ()  # relations among parameters, by sentence, the latest first
    names: tuple[Naming, ...] = ()
    words: str = ""  # a law or an equality of the variances, supposed in words


def _paragraph(before: str) -> list[str]:
    return _STOP.split(_BREAK.split(_ASIDE.sub("", before[-2000:]))[-1])


def around(before: str, display: str, after: str) -> Qualified:
    """What the prose supposes of a display: in its own sentence, and in those of its paragraph that say "suppose"."""
    *earlier, sentence = _paragraph(before)
    stretches = [x for x in earlier if _SUPPOSES.search(x)]
    if opening := _OPENS.search(sentence):
        stretches.append(sentence[opening.start() :])
    rest = ""
    if not re.search(rf"(?<!\\right)\.{SPACE}*+\Z", display[-200:]):
        after = re.sub(r"\A\s+(?=[a-z])", " ", after)  # in Markdown a sentence goes on after a blank line
        rest = _STOP.split(re.split(r"\n\s*\n|\\(?:begin|end|item|par)\b|\\\[|\$\$", _ASIDE.sub("", after))[0])[0]
        if re.match(rf"[\s,(]*(?:{IF}|unless|except|only|(?:which )?holds|is true|(?:is )?valid|in)\b", rest):
            stretches.append(rest)
    limits = re.finditer(rf"\b(?i:as|when|limit)[\s~]*(?:\$|\\\()\s*({TO_THE_LIMIT.pattern})", f"{sentence} {rest}")
    context = [limit[1].strip() for limit in limits][:1]
    unread = _LOAD.findall(sentence)
    context += [f"{m[1] or m[2]} = {m[3] or 'o(1/eps)'}" for m in _VANISHING.finditer(rest)]
    is_wider = _WIDENS.search(INLINE.sub("", f"{sentence} {rest}"))  # the claim may go beyond what was supposed
    for stretch in (_VANISHING.sub(lambda m: "$" * (m[0].count("$") % 2), x) for x in stretches):
        relations = _relations(stretch)
        words = INLINE.sub("", stretch)
        is_for_all = _FOR_ALL.search(stretch) or _SUPPOSES.search(stretch)
        if not is_for_all or _OF_AN_INDEX.search(_FOR_ALL.sub("", stretch)):
            relations = [SOME * bool(INDEXED.search(x)) + x for x in relations]
        if relations and _NEGATES.search(words):
            unread.append(trimmed(stretch))
        else:
            context += [x for x in relations if not (is_wider or _WIDENS.search(words)) or re.search(EPSILON, x)]
    return Qualified("", unread=tuple(unread), context=tuple(context))


def _relations(words: str) -> list[str]:
    return relations_among([usual(m[1] or m[2]) for m in INLINE.finditer(words)])


def lead(before: str) -> str:
    """Whether the words before a display make it a "definition" or a "supposition"."""
    match = _LEADS.search(before[-1200:])
    return "" if not match else "definition" if match["defines"] else "supposition"


def naming(formula: str) -> re.Match[str] | None:
    match = _NAMING.fullmatch(formula)
    is_indexed = match and INDEXED.search(match["name"])
    return match if match and not is_indexed and len(cut(match["value"], "relation")) == 1 else None


class Mentions:
    """Follows a draft from its start."""

    def __init__(self) -> None:
        self._cases: list[tuple[str, ...]] = []
        self._names: dict[str, dict[str, tuple[int, str]]] = defaultdict(dict)  # by stem
        self._words: list[tuple[int, str]] = []

    def read(self, prose: str, at: int) -> None:
        """``at`` is where this prose ends."""
        for sentence in _STOP.split(_ASIDE.sub("", prose)):
            formulas = [m[1] or m[2] for m in INLINE.finditer(sentence)]
            sizes = [f"N = {m[1]}" for m in map(_SQUARE.fullmatch, formulas) if m]
            is_naming = _SUPPOSES.search(sentence) or re.search(rf"\b(?:{_LET}|where)\b|:=|triangleq", sentence)
            self.note([*sizes, *_relations(sentence)], at - len(prose), bool(is_naming))
            for match in _COUNTS.finditer(sentence):
                self._names[match[1]][match[1]] = at, ""
        *earlier, sentence = _paragraph(prose)
        said = [*(x for x in earlier if _SUPPOSES.search(x)), *[sentence] * bool(_OPENS.search(sentence))]
        self._words += [(at, m[0]) for m in map(_IN_WORDS.search, said) if m]

    def note(self, relations: list[str], at: int, is_naming: bool) -> None:
        if case := tuple(filter(is_about_parameters, relations)):
            self._cases = [case, *(x for x in self._cases if x != case)][:_MOST_CASES]
        for match in filter(None, map(naming, relations * is_naming)):
            stem = next((x for x in _WORDS.findall(match["name"]) if not _FONT.fullmatch(x)), "")
            self._names[stem][match["name"].strip()] = at, match["value"]

    def before(self, formula: str, at: int) -> Earlier:
        """With the names that this formula may use, and those that they use."""
        names: dict[str, Naming] = {}
        for _ in range(3):
            for stem in dict.fromkeys(_WORDS.findall(" ".join([formula, *(x.value for x in names.values())]))):
                latest = sorted(self._names.get(stem, {}).items(), key=lambda item: item[1][0])[-20:]
                names |= {name: Naming(name, value, at - where < _NEAR) for name, (where, value) in latest}
        recent = self._words[bisect(self._words, (at - _NEAR // 3, "")) :]
        return Earlier(tuple(self._cases), tuple(names.values()), recent[-1][1] if recent else "")
