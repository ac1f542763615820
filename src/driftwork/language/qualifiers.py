"""The words beside a formula. Each is a condition, a remark known to be harmless, or unread; none is dropped."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from driftwork.language.outline import RELATION, SPACE, begins, cut, ends_open, has_relation, is_blank, marks
from driftwork.language.parser import MAX_CHARACTERS
from driftwork.language.spellings import BOXED, DECORATED, DOTS, EPSILON, LABELLED, TO_THE_LIMIT

IF = (
    r"(?:if|when(?:ever)?|where|for(?: (?:all|any|each|every))?|(?:provided|assuming|given|suppos(?:e|ing)|assume)"
    r"(?: that)?|with|such that|(?:as|so) long as|subject to|in (?:the )?case(?: that| of)?|at|under)"
)
_THEN = r"(?:then|hence|thus|therefore|so(?: that)?|and|also|we (?:have|get|obtain)|i\.e\.|that is)"
# English words that no formula holds.
_WORD = (
    rf"(?<![\w\\])(?i:{IF}|{_THEN}|as|by|from|using|see|since|because|in|on|or|not|only|iff|unless|except|else|"
    r"otherwise|approx(?:imately)?|roughly|the|is|are|up to|but|some|small|large|almost)(?![\w^]|\s*[=<>*/])"
)
_TEXT = re.compile(
    r"(?<![_^])\\(?:text(?:rm|it|bf|sf|up|normal)?|[mh]box|emph|mathrm|(?:short)?intertext)\s*"
    r"\{((?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*+)\}"
)
_GAP = r"(?:\\q?quad(?![A-Za-z])|&\s*&|\\hspace\*?\{[^{}]*\}|[,;]|\s\s|(?:\\[ ;]\s*){2})"
INLINE = re.compile(r"\$([^$]+)\$|\\\((.+?)\\\)", re.DOTALL)
_REFERENCE = (
    r"(?:(?:theorem|thm|lemma|proposition|prop|corollary|cor|eq|eqn|equation|section|appendix|definition|remark)s?\.?"
    r"|\\(?:eq|c|C|auto)?ref\{[^{}]*\}|\\cite\w?(?:\[[^\]]*\])?\{[^{}]*\}|[(\[]?[A-Z]?\d[\d.]*[a-z]?[)\]]?|[-–\s])++"
)
# What only gives a reason. Other words might change the system, as "using random routing" does.
_REASON = (
    r"(?![\w' -]*\b(?:if|when|for|under|with|only|not)\b)[\w'’ -]+ (?:law|theorem|lemma|inequality|formula|identity)"
    r"|symmetry|linearity(?: of expectations?)?|stationarity|definition|SSC|PASTA|state[- ]space collapse"
    r"|(?:flow|work|rate) (?:conservation|balance)|(?:traffic|drift|balance) equations?|product[- ]form"
    r"|(?:(?:Little|Burke|Jackson|Pollaczek|Khint?chine?|Cauchy|Schwarz|Jensen|Harrison|Williams)[-– ]*)++"
)
_TAG = r"(?:\*|\\(?:ast|star|d?dagger)\s*){1,3}|[A-Z]?\.?\d[\d.]*[a-z]?'?|[ivx]{1,4}"
_HARMLESS = re.compile(
    rf"(?:by|from|using|see|cf\.?)\b\s*{_REFERENCE}|(?:(?:by|from|using|see) )?(?:the )?(?:{_REASON})"
    r"|in (?:the )?(?:heavy[- ]traffic(?: limit)?|steady[- ]state|limit)|as (?:claimed|desired|required)"
    rf"|(?=[a-z]|\\(?:eq)?ref){_REFERENCE}|\\(?:qed|(?:black)?square|Box|[dD]iamond(?:suit)?)|Q\.?E\.?D"
    r"|packets|jobs|customers|flows|",
    re.IGNORECASE,
)
_LIMIT = re.compile(rf"(?i:as |when |in the limit (?:as )?)?\s*({TO_THE_LIMIT.pattern})")
_CITES = re.compile(r"(?:by|from|using|see|cf\.?)\b", re.IGNORECASE)
_THIN = r"(?:\s|\\[,;:! ]){0,40}+"
_INDEX = r"(?:(?<![A-Za-z\\])[i-l](?![A-Za-z])|\\ell\b)"
_INDICES = rf"(?:\({_INDEX}\s*,\s*{_INDEX}\)|{_INDEX}(?:\s*,\s*{_INDEX}){{0,3}})"
_BOUND = r"(?:(?:(?<!\d)\d++|[nN](?:\^\{?2\}?)?)(?:\s*-\s*\d+)?(?![\w/]|\.\d))"
_ORDER = r"\s*(?:<=?|>=?|[≤≥≠]|!=|\\(?:[lg]eq?(?:slant)?|neq?)(?![A-Za-z]))\s*"
_SPAN = (
    rf"{_INDICES}\s*(?:\\in\b|∈|\bin\b)\s*(?:(?:\\left)?\[[^\]]{{1,20}}\]|(?:\\left)?\\?\{{[^{{}}]{{1,200}}\}})"
    rf"|(?:{_INDICES}|\br)\s*=\s*\d+(?:{_THIN}(?:,{_THIN}{DOTS}?|{DOTS}){_THIN},?{_THIN}{_BOUND}){{1,99}}"
    rf"|(?:{_BOUND}{_ORDER})?{_INDICES}(?:{_ORDER}(?:{_INDEX}|{_BOUND})){{1,3}}"
)
_FOR_ALL = r"(?:\\forall|∀|\bfor (?:all|each|every|any))"
_RANGE = re.compile(
    rf"(?:(?:{_FOR_ALL}|\bfor\b)?{_THIN}({_SPAN})|{_FOR_ALL}{_THIN}({_INDICES}|r\b))"
    r"(?=\s*(?:[,.;)$]|\\[qtl ,;]|and|if|wh|\Z))"
)
_TRAILING = re.compile(rf"(?:,|;|\\q?quad|(?=\\forall|∀)){SPACE}*+(?:{_RANGE.pattern})(?=(?:{SPACE}|[,;:.$])*+\Z)")
_EVENT = re.compile(
    r"\\text[a-z]*\{\s*(?:the )?(?i:station|server|queue|node|buffer)(?:[ ~]+(?:(\d+)|\$(\w+)\$)|\s*\}"
    r"(?:\\[ ,;]|[\s~])*(\w+)(?:\\[ ,;]|[\s~])*\\text[a-z]*\{)"
    r"[\s~]*(?:is )?(not |non-?)?(idle|empty|busy|occupied)\s*\}"
)
_TENDS = re.compile(rf"(\$\s*{EPSILON})\s*\$\s*(?:(?:tends|goes|decreases) to|approaches) (?:zero|0|\$0\$)")
_LEVEL = re.compile(
    r"(?:P|Pr|Prob|ℙ)\}?(?:\\left|\\[bB]igl?|\\!|\s){0,3}(?:[(\[]|\\\{)[^()\[\]]{1,80}?"
    r"(?:[=<>≤≥]|\\[lg]eq?(?:slant)?\b)\s*([kmn](?:_(?=\{?\w))?)(?:(?<=_)|(?![\w^]))"
)
_SMALL = re.compile(
    rf"for (?:all )?(?:(?:sufficiently )?small {EPSILON}|{EPSILON} (?:sufficiently )?small(?: enough)?)"
)
_RANDOM = re.compile(r"(?<![A-Za-z\\])(?:[EH]|E?[qQuZ]\d*|E[nN])(?![A-Za-z])|\\mathbb|𝔼")
_CASES = re.compile(
    r"\\begin\{d?cases\*?\}(.*?)\\end\{d?cases\*?\}|\\left\\\{\s*\\begin\{array\}\{\w+\}(.*?)\\end\{array\}\s*\\right\.",
    re.DOTALL,
)
_VALUE = re.compile(rf"\{{{SPACE}*+(?!=:|:=|\\triangleq){RELATION}")  # under a brace, it is a claim of its own
_EDGE = rf"(?:{SPACE}|[,;:.$])"
IMPLIES = re.compile(r"\\(?:(?:Longr|R)ightarrow|implies)(?![A-Za-z])|[⇒⟹]")
_ITEM = r"\((?:[ivx]{1,4}|[a-h]|[A-Z]?\d{1,2})\)"
_LEAD = re.compile(
    rf"\A{_EDGE}*+(?:(?i:{_THEN})(?![\w^])[\s,]*+(?![=<>*/])|{IMPLIES.pattern}|\\therefore|\\bullet"
    rf"|\0?\s*{_ITEM}(?=\s*(?:\\q?quad|&&))|\([iv]+\)(?=\s*(?:\\[ ;]|~))|\0\s*{_ITEM})"
)


class Qualified(NamedTuple):
    formula: str
    conditions: tuple[str, ...] = ()
    unread: tuple[str, ...] = ()
    context: tuple[str, ...] = ()


def parted(row: str) -> tuple[str, str]:
    """A row's formula, and the remarks on it as plain words among formulas."""
    row = _LEAD.sub("", _spoken(row))
    premise, *implied = IMPLIES.split(row, maxsplit=1)
    if implied and is_about_parameters(premise) and has_relation(premise):
        row = f"if {premise} then {implied[0]}"
    if leading := re.match(rf"{SPACE}*+((?:\\forall|∀)[^:]{{1,60}}?)(?:[:,]{SPACE}*+\\q?quad|:|\\q?quad)(?!=)", row):
        formula, remarks = _parted(row[leading.end() :])
        return formula, f"{leading[1]}, {remarks}"
    if re.match(rf"{SPACE}*+(?i:{IF})\b", row):  # "if a = b, then ..."
        then = [m.span() for m in re.finditer(r"\b(?:then|we have)\b|:(?!=)", row)]
        commas = [m.span() for m in marks(row, "comma") if _RANDOM.search(row, m.end()) and row[m.end() :].strip()]
        for start, end in then[:1] or [x for x in commas if not _RANDOM.search(row, 0, x[0])][-1:]:
            formula, remarks = _parted(row[end:])
            return formula, f"{row[:start]}, {remarks}"
    return _parted(row)


def _parted(row: str) -> tuple[str, str]:
    if len(row) > MAX_CHARACTERS:  # it is about to be refused
        return row, ""
    depth = 0
    pattern = (
        rf"(?P<remark>\0|(?!(?i:and)\b){_WORD}|\(\s*(?:\0|{_WORD})|\\forall|∀)|(?P<aside>{_GAP}{SPACE}{{0,40}}\()"
        rf"|(?P<limit>{_GAP}{SPACE}{{0,40}}(?:{TO_THE_LIMIT.pattern}|\\(?:(?:black)?square|Box)){_EDGE}*+\Z)"
        r"|(?P<open>\\begin\b|[{(\[])|(?P<close>\\end\b|[})\]])|\\[A-Za-z]+"
    )
    for match in re.finditer(pattern, row):
        kind, start = match.lastgroup, match.start()
        is_aside = kind == "aside" and depth <= 0 and _is_aside(row[:start], match[0], row[match.end() :])
        if depth <= 0 and (kind in ("remark", "limit") or is_aside):
            return _trimmed_end(row[:start]), row[start:].replace("\0", " ")
        depth += (kind in ("open", "aside") or match.group()[0] == "(") - (kind == "close")
    return row.replace("\0", " "), ""


def _is_aside(before: str, gap: str, after: str) -> bool:
    """Whether a bracket, just opened, holds a relation, words or a tag, and follows a whole formula."""
    inside = re.match(r"(?:[^()]|\([^()]*\))*+", after)
    assert inside
    if re.fullmatch(_TAG, inside[0]) and re.fullmatch(rf"\){_EDGE}*+", after[inside.end() :]):
        is_factor = re.fullmatch(r"[\d.]+", inside[0]) and gap[0] not in ",;" and not before.rstrip().endswith(".")
        return not is_factor and bool(re.search(r"\\q?quad|&", gap)) and has_relation(before)
    said = has_relation(inside[0]) or re.search(rf"\0|{_WORD}|\\in\b|\\eqref|arrow", inside[0])
    return bool(said) and not ends_open(before)


def _spoken(row: str) -> str:
    """Takes words out of \\text and its kin, and marks with a null where they begin. Names, such as Cov, stay."""

    def opened(match: re.Match[str]) -> str:
        words = " ".join(re.sub(r"~|\\[ ,;]", " ", match[1]).split())
        if re.fullmatch(r"\w+", words) and not re.fullmatch(_WORD, words):
            apart = words != match[1] or re.search(rf"{_GAP}\s*$", row[max(0, match.start() - 20) : match.start()])
            if not apart or not re.compile(rf"{_EDGE}*+\Z").match(row, match.end()):
                return match[0]
        if row[match.start() - 2 : match.start()] in ("_{", "^{"):
            return match[0]
        plain = not words or re.match(rf"{_WORD}|[.,;]", words)
        return " " + "\0" * (not plain) + INLINE.sub(lambda m: f" {m[1] or m[2]} ", words) + " "

    def event(match: re.Match[str]) -> str:
        is_idle = (match[5] in ("idle", "empty")) != bool(match[4])
        return f"q_{{{match[1] or match[2] or match[3]}}} {'=' if is_idle else '>'} 0"

    row = _EVENT.sub(event, row)
    row = _TENDS.sub(r"\1\\to 0$", row)
    row = BOXED.sub(lambda m: m[1][1:-1] if has_relation(m[1][1:-1]) else m[0], row)
    row = DECORATED.sub(lambda m: ":=" if re.search(r"\b(?:def|Delta|triangle)\b", m["mark"] or "") else m[0], row)
    row = _TEXT.sub(opened, row.replace("\0", "\ufffd"))
    row = re.sub(r"\\tag\*?\{([^{}]*)\}", lambda m: f" (\0{m[1]})" if re.search(rf"{_WORD}|case", m[1]) else m[0], row)
    return INLINE.sub(lambda m: f" {m[1] or m[2]} ", row)


def _trimmed_end(text: str) -> str:
    ends = [m.end() for m in re.finditer(rf"{_EDGE}++|(\\right\.|\\?.)", text, re.DOTALL) if m[1]]
    return text[: ends[-1] if ends else 0]


def trimmed(text: str) -> str:
    text = _trimmed_end(re.sub(rf"\A{_EDGE}*+", "", text))
    inner = re.fullmatch(r"(?:\\left)?\(((?:[^()]|\([^()]*\))*?)(?:\\right)?\)", text)
    return trimmed(inner[1]) if inner else " ".join(re.sub(r"~|\\[,;: ]|\\q?quad|&", " ", text).split())


def is_unfinished(remarks: str) -> bool:
    return bool(re.search(rf"\b(?:{IF}|and|or){SPACE}*+\Z", remarks[-200:]))


def continues(above: str, line: str) -> bool:
    """Whether a line of plain text only qualifies the one above."""
    return is_unfinished(above) or (bool(re.match(rf"\(?{IF}\b", line)) and is_blank(parted(line)[0]))


def claims(formula: str, remarks: str) -> list[Qualified]:
    """The claims in one row, each with what qualifies it."""
    if (cases := _CASES.search(formula)) and is_blank(formula[cases.end() :].replace(".", "").replace(",", "")):
        found = []
        for row in (row for row in cut(cases[1] or cases[2] or "", "row") if not is_blank(row)):
            value, *when = cut(row, "cell")
            said = ", ".join([" ".join(when), remarks])
            found += claims(formula[: cases.start()] + _trimmed_end(value), said)
        return found or [Qualified(formula)]
    formulas = _separate(formula)
    # Beside a claim about the queues, a relation among parameters is its condition.
    while len(formulas) > 1 and _RANDOM.search(formulas[0]) and is_about_parameters(formulas[-1]):
        remarks = f"{formulas.pop()}, {remarks}"
    formulas += [f"{m[1][1:-1]} {m[2][1:-1]}" for m in LABELLED.finditer(formula) if _VALUE.match(m[2])]
    spans = (m[1] or m[2] for m in _RANGE.finditer(remarks))
    ranges = [rf" \quad {x}" if re.match(r"\w\s*=", x) else rf" \quad \forall {x}" for x in spans]
    remarks = re.sub(rf"(?:\A|\\q?quad|&){_EDGE}{{0,40}}+\((?:{_TAG})\){_EDGE}*+\Z", "", remarks)
    remarks = re.sub(rf"\bas{SPACE}++", "as ", remarks)
    clauses = _clauses(re.sub(r"\(\s*,\s*\)", ",", _RANGE.sub(",", remarks)))
    conditions: list[str] = []
    unread: list[str] = []
    others: list[Qualified] = []
    citing = False
    for k, clause in enumerate(clauses):
        bare = trimmed(re.sub(rf"\A(?:(?i:{IF})\b|\\forall|∀)", "", clause))
        follows = re.match(rf"(?i:{_THEN})\b", clause)
        if (follows or (k and bare == clause)) and _RANDOM.search(clause) and has_relation(parted(clause)[0]):
            others = claims(*parted(", ".join(clauses[k:])))
            break
        if limit := _LIMIT.fullmatch(clause):
            conditions.append(limit[1])
        elif _SMALL.fullmatch(clause) and re.search(r"\\(?:approx|sim)|[≈∼]", formula):
            continue
        elif _HARMLESS.fullmatch(clause) or (citing and re.fullmatch(_REFERENCE, clause, re.IGNORECASE)):
            citing = citing or bool(_CITES.match(clause))
        elif _is_condition(bare):
            conditions.append(bare)
        elif not re.fullmatch(_THEN, clause):
            unread.append(clause)
    if is_blank(formula):
        return [Qualified(trimmed(remarks))] if conditions or unread else others
    return [Qualified(x + "".join(ranges), tuple(conditions), tuple(unread)) for x in formulas] + others


def is_about_parameters(text: str) -> bool:
    return not re.search(rf"{_RANDOM.pattern}|:=|≜|coloneqq|triangleq", text) and bool(re.search(r"[^\W\d]", text))


def _is_condition(text: str) -> bool:
    return (has_relation(text) or bool(re.search(r"\\in\b|∈|!=", text))) and not re.search(_WORD, text)


def _clauses(remarks: str, depth: int = 0) -> list[str]:
    found = []
    joints = r"\band\b(?! only)|\\(?:land|wedge)\b|(?<!only)(?<!even) (?=(?:if|as(?! long)|by)\b)"
    for part in (part for piece in cut(re.sub(joints, ",", remarks), "comma") for part in cut(piece, "gap")):
        clause = trimmed(part)
        found += _clauses(clause, depth + 1) if depth < 2 and len(cut(clause, "comma")) > 1 else [clause]
    return [clause for clause in found if clause and not re.fullmatch(IF, clause)] or found * any(found)


def _separate(text: str) -> list[str]:
    """Relations that stand side by side, with commas, wide spaces or "and" between them."""

    def is_whole(part: str) -> bool:
        return (
            has_relation(part) and not ends_open(part) and not begins(part, rf"{RELATION}|\+|[i-l]\s*=|r\s*=\s*\d+\s*,")
        )

    def apart(whole: str, kind: str) -> list[str]:
        parts = [part for part in cut(re.sub(r"&\s*&", r"\\quad ", whole), kind) if not is_blank(part)]
        return parts if len(parts) > 1 and all(map(is_whole, parts)) else [whole]

    return [x for part in apart(re.sub(r"(?<![\w\\])and\b", ",", text), "comma") for x in apart(part, "gap")]


def ranged(
    text: str, conditions: Sequence[str], context: Sequence[str]
) -> tuple[str, list[str], tuple[str, ...], tuple[str, ...]]:
    """A formula, the ranges of its indices, and the conditions and the context that remain."""
    ranges: list[str] = []
    while len(ranges) < 9 and (match := _TRAILING.search(text, max(0, len(text) - 400))):
        ranges.insert(0, match[1] or match[2])
        text = _trimmed_end(text[: match.start()])
    spans = [x for x in (*conditions, *context) if re.fullmatch(_SPAN, x)]
    for span in spans:  # the prose may speak of other indices
        if span in conditions or all(
            re.search(rf"_\s*(?:\{{[^{{}}]*)?{x}", text)
            for x in re.findall("[i-l]\\b", re.sub(r"\\[a-df-z]\w+", "", span))
        ):
            ranges.append(span)
    return text, ranges, *(tuple(x for x in said if x not in spans) for said in (conditions, context))  # type: ignore[return-value]


def levelled(claim: Qualified) -> tuple[str, Qualified]:
    """The free letter of an event, as in P(q_1 = k), and the claim without its range, if that is endless."""
    match = _LEVEL.search(claim.formula)
    said = " ; ".join((claim.formula, *claim.conditions, *claim.unread, *claim.context))
    if not match or re.search(rf"\\(?:sum|prod)[^^]{{0,20}}\b{match[1]}\b", said):
        return "", claim
    span = (
        rf"(?:{_FOR_ALL}|\bfor\b)?{_THIN}(?<![A-Za-z]){match[1]}\s*(?:(?:>=|≥|\\geq?(?:slant)?)\s*[01]|>\s*0"
        rf"|=\s*[01](?:{_THIN},{_THIN}[123])*{_THIN},?{_THIN}{DOTS}|\\in\s*\\mathbb\s*\{{?(?:N\}}?(?:_0)?|Z\}}?_\{{?\+\}}?))"
        rf"|{_FOR_ALL}{_THIN}{match[1]}"
    )
    formula = re.sub(rf"(?:,|\\q?quad){SPACE}*+(?:{span})[.\s]*\Z", "", claim.formula)
    parts = [tuple(x for x in part if not re.fullmatch(span, x)) for part in claim[1:]]
    parts[:2] = [(), ()] if re.fullmatch(span, ", ".join((*claim.conditions, *claim.unread))) else parts[:2]
    remaining = " ".join([*(x for part in parts for x in part), *(m[0] for m in _TRAILING.finditer(formula[-400:]))])
    return (
        ("", claim)
        if re.search(rf"(?<![A-Za-z]){match[1]}\b", remaining)
        else (match[1], Qualified(_trimmed_end(formula), *parts))
    )


def relations_among(formulas: Sequence[str]) -> list[str]:
    """Those that could be conditions, one by one."""
    kept = [x for x in map(trimmed, formulas) if _is_condition(x)]
    kept = [x for x in kept if not (_HARMLESS.fullmatch(x) or _LIMIT.fullmatch(x))]
    return [trimmed(part) for x in kept for part in _separate(x)]
