"""Authors' habits of notation that have one meaning in any model, each rewritten as the spelling that is parsed."""

import re
from collections.abc import Callable

from driftwork.language.parser import MAX_CHARACTERS
from driftwork.language.spellings import BRACED, DOTS, EPSILON
from driftwork.language.typography import plain

_END = r"(?![A-Za-z])"
_ALONE = r"(?<![A-Za-z\\])"
_FONT = r"\\(?:math[a-z]+|text[a-z]*|operatorname)"
_BELOW = rf"_\s*(?:{BRACED}|\\[A-Za-z]+|\w)"
_ABOVE = rf"\^\s*(?:{BRACED}|\\[A-Za-z]+|\w)"
_QUEUE = rf"{_ALONE}[qQuUZ]{_END}[\s}}]*+"
_STATE = rf"\s*(?:{EPSILON}|\\rho|\+?\\infty|{_FONT}\{{ss\}}|ss){_END}\s*"
_STATES = rf"{_STATE}(?:[,;]{_STATE})?"
_MARK = rf"(?:\\left)?[(\[]{_STATES}(?:\\right)?[)\]]"
_RAISED_MARK = rf"(?:\{{\s*(?:{_MARK}|{_STATES})\s*\}}|\\(?:rho|infty){_END})"
_IS_A_SET = r"(?=\s*(?::?=|\\triangleq)\s*(?:\\left)?(?:\\\{|\[))"
_UNTIL_A_BAR = r"(?:(?!\\[lr]angle)[^|;]){1,80}?"
_RANDOM = rf"(?:\\bar\s*)?[qQaAsS]\s*{_BELOW}"
_BAR = r"\\[lr]?vert\s*"
_LEVEL = r"\s*(?:\d+|[kmn](?:_\{?\w\}?)?)\s*"
_MOMENT = rf"(?:{_ALONE}(?:[EPV]|Pr|Prob|[Vv]ar|[Cc]ov)|\\Pr){_END}\}}?\s*(?:\\(?:no)?limits\s*)?"
_LAW = rf"(?:\\pi{_END}|{_STATE}|[qQ](?:_\{{?0\}}?|\(0\))?\s*\\sim|\\bar|{_FONT}|[\s_^(),]|\{{\s*\}})"
_OF_LAW = rf"[_^]\s*(?:\{{(?:{_LAW}|\{{(?:{_LAW}|\{{{_LAW}++\}})++\}})++\}}|\\(?:pi|rho|infty){_END}|{EPSILON})"
_EVENT = rf"(?:{_MOMENT})(?:\\[a-zB!]+\s*)*(?:[(\[]|\\\{{)[^|()\[\]]{{1,80}}?[=<>][^|()\[\]]{{1,80}}?"
_PIPE = r"(?:\\,|\\;|\\[bB]igg?m?|\s)*(?:(?<![\\|])\|(?!\|)|\\vert(?![A-Za-z]))"
_BOUND = r"\s*(\d+|[nN](?:\^\{?2\}?)?)\s*"
_SYNONYMS = {"VAR": "Var", "Variance": "Var", "COV": "Cov", "Covariance": "Cov", "TR": "tr", "Id": "I"}

_HABITS: dict[str, str | Callable[[re.Match[str]], str]] = {
    # Letters and signs that are built from others
    rf"{_ALONE}(?:I|{_FONT}\{{I\}})\s*(?:\\!\s*)+(?:([EP])|{_FONT}\{{([EP])\}})": r"\\mathbb{\1\2}",
    r"(?<![\w^.])1\s*(?:\\!\s*){2,}1": r"\\mathbf{1}",
    rf"{_FONT}\{{(V|C)\}}\s*(?:\\!\s*)*(?:{_FONT}\{{((?<=V)ar|ar|ov)\}}|(ar|ov){_END})": r"\\mathrm{\1\2\3}",
    rf"{_FONT}\{{(lim(?:sup|inf)?)\}}|\\overline\s*\\(lim){_END}": r"\\\1\2 ",
    rf"{_FONT}\{{({'|'.join(_SYNONYMS)})\}}": lambda m: rf"\mathrm{{{_SYNONYMS[m[1]]}}}",
    rf"\\(?:bar|overline)\s*(?:\{{\s*({_FONT}\{{1\}})\s*\}}|\{{1\}}|1)": r"\\mathbf{1}",
    rf"\\lvert\s*\\lvert{_END}": r"\\lVert ",
    rf"{_BAR}\\r?vert{_END}(?!\s*[a-zA-Z\\].*\\vert)|(?<![\w}})])\\vert\s*\\vert{_END}": r"\\Vert ",
    r"\\parallel([^|=+]{1,80}?)\\parallel(?=\s*[_^])": r"\\|\1\\|",
    r"(?<=\d)\{?\s*\{\.\}(?=\d)": ".",
    r"\{\}\^\{?\s*(\d+)\s*\}?(?:\\!)*/(?:\\!)*_\{?\s*(\d+)\s*\}?": r"\\frac{\1}{\2}",
    r"\\begin\{subarray\}\{\w\}|\\end\{subarray\}": "",
    r"\\(begin|end)\{([pbB]?)(?:small)?matrix(?:\*\}(?:\s*\[[lcr]\])?|\})": r"\\\1{\2matrix}",
    rf"\\begin\{{array\}}(?:\[\w\])?\s*{BRACED}": r"\\begin{array}{c}",
    rf"\\(p?matrix)\s*({BRACED})": lambda m: rf"\begin{{{m[1]}}}{m[2][1:-1]}\end{{{m[1]}}}",
    # The steady state and the load, marked on a queue
    rf"({_QUEUE}(?:{_BELOW})?[\s}}]*+)\^\s*{_RAISED_MARK}": r"\1^{(\\epsilon)}",
    rf"({_QUEUE}_\s*\{{[^{{}}]+?),{_STATES}\}}": r"\1}",
    rf"({_QUEUE}(?:{_BELOW}|{_ABOVE}|[\s}}]++){{0,20}}+){_MARK}": r"\1(\\infty)",
    rf"({_MOMENT})(?:{_OF_LAW}\s*){{1,2}}": r"\1",
    r"(\\(?:bar|overline)\s*\{)(?:\\[!,]|\s)++([^{}]{1,9}?)(?:\\[!,]|\s)*+\}": r"\1\2}",
    rf"({_QUEUE}_\s*\{{)\s*\(([^(){{}}]{{1,20}})\)\s*\}}": r"\1\2}",
    # Limits and remainders
    rf"({EPSILON}\s*\\(?:to|[a-z]+arrow)\s*)(?:\+\s*0|\{{0\}}|0\s*(?:_\+|_\{{\+\}}|\+\s*0))(?!\.?\d)": r"\g<1>0",
    r"(\\rho\s*\\(?:to|[a-z]+arrow)\s*)(?:\{1\}|1\s*(?:_-|_\{-\}|-\s*0(?![\d.])))": r"\g<1>1",
    rf"({_ALONE}[oO]\}}?|\\Theta|\\Omega)\s*_\s*(?:{EPSILON}|\{{\s*{EPSILON}(?:\s*\\[a-z]+\s*0)?\s*\}})": r"\1",
    r"\\pm(?=\s*(?:\\[a-z]+\{)?[oO]\}?\s*(?:\\[!a-zB]+\s*)*\()": "+",
    rf"\\(?:uparrow|nearrow)(?=\s*\+?\\infty{_END})": r"\\to",
    r"\\substack\{([^{}]*\\(?:to|rightarrow)\s*0)\s*\\\\\s*\\(?:var)?epsilon\s*>\s*0\s*\}": r"\1",
    # Sums
    r"\\sum\s*\\sum(?=\s*(?:\\limits)?_)": r"\\sum",
    r"(\\sum(?:\\limits)?\s*_\s*\{\s*)(?:\\forall|\\text\{\s*(?:for )?all\s*\})": r"\1",
    r"(\\sum(?:\\limits)?\s*_\s*\{\s*([a-z])\s*=[^{}]*\}\s*\^\s*\{)\s*\2\s*=": r"\1",
    r"\\Sigma(?=\s*_\s*(?:[i-l]|\{[i-l, ]+\})\s*(?:\\[a-z]+\{?)*(?:[qQE]|\\sigma))": r"\\sum",
    r"(\[[^][]{1,20}\])\s*\\times\s*\1": r"\1^2",
    rf"([i-l]\s*(?:=|\\in{_END})){_BOUND}:{_BOUND}(?![\w:^])": r"\1 \2,...,\3",
    rf"(\\in\s*(?:\\left)?)\[{_BOUND}(?::|\.\.|,?\s*{DOTS}\s*,?){_BOUND}((?:\\right)?)\]": r"\1\\{\2,...,\3\4\\}",
    rf"({_ALONE}[i-l]\s*)\\in\s*(?=\d+\s*,(?:\s*\d+\s*,)*\s*{DOTS})": r"\1=",
    rf"({_ALONE}[i-l]\s*=\s*\d+)\s*{DOTS}{_BOUND}": r"\1,...,\2",
    rf"({_ALONE}[i-l]\s*=\s*)\\overline\s*\{{{_BOUND},{_BOUND}\}}": r"\1\2,...,\3",
    rf"(?<=\\in)\s*\\mathcal\{{([A-NP-Z])\}}(?!\s*_)|\\mathcal\{{([A-Z])\}}{_IS_A_SET}": r"\\mathrm{cal\1\2}",
    rf"{_FONT}\{{[1I]\}}\s*(?:_\{{\s*(?:\\\{{)?|\\\{{)\s*([i-l])\s*=\s*([i-l])\s*(?:\\\}}\}}?|\}})": r"\\delta_{\1\2}",
    # Vectors and matrices
    r"_\s*\{\s*\((\w),\s*(\w)\)\s*,?\s*\((\w),\s*(\w)\)\s*\}": r"_{\1,\2,\3,\4}",
    rf"(\\langle{_END}{_UNTIL_A_BAR})(?:{_PIPE}|\\mid{_END}|(?<!\\);)(?=[^|]{{1,80}}?\\rangle)": r"\1,",
    r"((?:\||Vert)\s*_\s*\{)\s*(?:\\ell|[lL])\s*[_^]\s*(?:([12])|\{([12])\})\s*\}": r"\1\2\3}",
    rf"{_ALONE}e([\s}}]*)\^\s*\{{\s*\(\s*(\w)\s*\)\s*\}}": r"e\1_\2",
    r"\^\s*\{\s*-\s*(?:T|\\top|\\[a-z]+\{T\})\s*\}": "^{-1}{}^T",
    rf"{_ALONE}(I[\s}}]*_\s*\{{)\s*(\w)\s*\\times\s*\2\s*\}}": r"\1\2}",
    rf"{_ALONE}(H\}}?|\\Sigma\}}?(?:_a|_\{{a\}})?)\s*[(\[]\s*([i-l])\s*,\s*([i-l])\s*[)\]]": r"\1_{\2,\3}",
    rf"(\\[sS]igma\}}?(?:{_BELOW})?)\^\s*(?:([as]){_END}|\{{\s*\(?([as])\)?\s*\}})": r"\1_{\2\3}",
    rf"\(\s*1\s*,(?:\s*1\s*,)*\s*{DOTS}\s*,\s*1\s*\)(\^\s*(?:T|\\top|\{{(?:T|\\top)\}})|')?": lambda m: (
        r"\mathbf{1}" + "^T" * (not m[1])
    ),
    # Variances and probabilities
    rf"{_ALONE}([qQaAsSnNZ])\s*((?:{_BELOW})?)\s*-\s*\\(?:bar|overline)\s*(?:\{{\1\}}\s*\2|\{{\1\2\}}|\1\2)(?![\w])": (
        r"\1\2-\\mathbb{E}[\1\2]"
    ),
    rf"({_EVENT}){_PIPE}(?=[^|]{{1,40}}?[=<>])": r"\1\\mid ",
    rf"\\sigma\s*(?:\^\{{?2\}}?\s*_\s*\{{\s*([qQ]\s*{_BELOW})\s*\}}|_\s*\{{\s*([qQ]\s*{_BELOW})\s*\}}\s*\^\{{?2\}}?)": (
        r"\\mathrm{Var}(\1\2)"
    ),
    rf"\\sigma\s*\^\{{?2\}}?\s*[(\[]\s*({_RANDOM})\s*[)\]]": r"\\mathrm{Var}(\1)",
    r"(?:(?<![\w^.])1|\\chi)(?=\s*_\s*\{[^=<>]{0,12}[qQ][^=<>]{0,20}(?:[=<>]|\\[gn]eq?))": r"\\mathbf{1}",
    rf"\\pi\s*_\s*\{{?(\w)\}}?\s*\(({_LEVEL})\)": r"P(q_\1=\2)",
    rf"\\pi\s*(\({_LEVEL}(?:,{_LEVEL})+\))": r"P(q=\1)",
    r"\\pi(?=\s*(?:\(|\\\{)\s*[qQ][^()=<>]{0,20}(?:[=<>]|\\[lg]eq?))": "P",
}
_COMPILED = [(re.compile(pattern), new) for pattern, new in _HABITS.items()]
_PRIMED = re.compile(rf"{_ALONE}[i-l]{{0,3}}?(?:[i-l](?:'|\^\s*\\prime|\^\{{\s*\\prime\s*\}}))+")
_BARRED = re.compile(rf"\\(?:bar|overline)\s*(?=(?:[\s{{]|\\[a-z]+){{0,20}}+[qQnNZ]{_END})({BRACED}|\w)\s*({_BELOW})?")


def usual(text: str) -> str:
    """LaTeX without its typography, and in the spellings that are parsed."""
    if len(text) > MAX_CHARACTERS:
        return text
    is_latex, text = "\\" in text, plain(text)
    for pattern, new in _COMPILED:
        changed = pattern.sub(new, text)
        text = changed if is_latex or "\\" not in changed.replace(r"\mid", "") else text  # plain text stays plain
    return _without_primes(text)


def _without_primes(text: str) -> str:
    """An index such as i' gets a letter that the formula does not use."""
    text = _PRIMED.sub(lambda m: re.sub(r"\^\s*\\prime|\^\{\s*\\prime\s*\}", "'", m[0]), text)
    primed = sorted({letter for run in _PRIMED.findall(text) for letter in re.findall("(.)'", run)})
    spare = [x for x in "klr" if not any(x in word for word in re.findall(rf"{_ALONE}[i-lr]+{_END}", text))]
    if len(primed) > len(spare):
        return text
    return _PRIMED.sub(lambda m: re.sub("(.)'", lambda x: spare[primed.index(x[1])], m[0]), text)


def has_bars_alone(text: str) -> bool:
    """Whether no mean is written, so that a bar on a queue length may be one, as in Kleinrock's books."""
    return not re.search(rf"{_ALONE}(?:E|Pr?|[Vv]ar|[Cc]ov){_END}|\\Pr|𝔼", text)


def with_bars_as_means(text: str) -> str:
    """Unless a mean is written and every queue has a bar, which then marks the steady state."""
    is_mixed = re.search(rf"{_ALONE}[qQZ]{_END}", _BARRED.sub("", text))
    if re.search(r"\\(?:parallel|perp)|_\{?\\?\|", text) or not (is_mixed or has_bars_alone(text)):
        return text
    return _BARRED.sub(lambda m: rf"\mathbb{{E}}[{m[1]}{m[2] or ''}]", text)
