"""The many spellings of each token, in plain text, Unicode and LaTeX."""

import re

EPSILON = r"(?:\\(?:var)?epsilon|epsilon|eps|[εϵ])"
DOTS = r"(?:\\[lc]?dots[bc]?(?![A-Za-z])|\.\.\.?|…)"
_BOLD = r"\\(?:mathbf|boldsymbol|bm|pmb|vec|underline|mathbbm?|mathds|textbf)(?![A-Za-z])"
_FONT = r"\\(?:math(?:bbm?|rm|it|sf|bf|cal|scr|ds)|operatorname\*?|text(?:rm|it|bf|sf|up|normal)?|boldsymbol|bm)"
_MATRIX = r"\{(?:[pbB]?matrix|smallmatrix|array)\}"
BRACED = r"\{(?:[^{}]|\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*+\})*+\})*+\})*+\}"
_INFINITY = r"(?:\\infty|∞)"
_TO = r"(?:\\(?:to|rightarrow|longrightarrow)(?![A-Za-z])|-?->|[→⟶])"
_T = r"(?:[T⊤]|t(?![a-z])|\\(?:top|intercal|prime)(?![A-Za-z]))"
_TURNED = rf"(?:\s|{_FONT}|\\(?:rm|sf|!|scriptscriptstyle))*+(?:{_T}|\{{\s*{_T}\s*\}})"
_THIN = r"(?:\s|\\[,;:! ])*+"
TO_THE_LIMIT = re.compile(
    rf"{EPSILON}{_THIN}(?:{_TO}|\\downarrow|\\searrow|[↓↘]){_THIN}0(?:\s*(?:\^?\+|\^\{{\+\}}|⁺))?"
    rf"|(?:\\?rho|ρ){_THIN}(?:{_TO}|\\uparrow|\\nearrow|[↑↗]){_THIN}1(?:\s*(?:\^?-|\^\{{-\}}|⁻))?"
)
_LIMIT = rf"\s*(?:{TO_THE_LIMIT.pattern})\s*"
_LIM = (
    r"(?:\\(?:over|under)line\s*\{\\lim\}|\\(?:mathop|operatorname\*?)\s*\{\\?lim(?:\\,| )?(?:inf|sup)?\}"
    r"|\\?(?:var)?lim(?:(?:\s|\\,)*\\?(?:inf|sup))?)"
)
INDEXED = re.compile(r"_\s*(?:[i-l]|\{(?:[as][_,]\{?)?[i-l, ]+\}+)")
IN_TIME = re.compile(rf"\\?lim(?:\\limits)?\s*_\s*\{{\s*([tk])\s*{_TO}\s*\+?{_INFINITY}\s*\}}")
OF_EPSILON = re.compile(rf"(?:\\left)?\(\s*(?:{EPSILON}|{_INFINITY})\s*(?:\\right)?\)")
LABELLED = re.compile(rf"\\(?:under|over)brace\s*({BRACED})\s*[_^]\s*({BRACED}|\\?\w)")
BOXED = re.compile(rf"\\(?:boxed|fbox)\s*({BRACED})")
DECORATED = re.compile(
    rf"\\(?:stackrel|overset|underset)\s*(?P<mark>{BRACED}|\\?\w+)\s*(?:\{{(?P<sign>[^{{}}]*)\}}|(?P<bare>\\[a-z]+|[=<>]))"
    rf"|\\xrightarrow\s*(?P<marks>(?:\[[^\]]*\])?\s*{BRACED})"
)
_DECORATION = (
    r"\s+|~|\\[,;:! ]|\\(?:q?quad|(?:display|text|script)style|(?:no)?limits|nonumber|notag|allowbreak|boxed|qedhere"
    r"|substack|mathop|mathrel|thinspace|enspace|rm|bf|sf|it|cal)(?![A-Za-z])"
    r"|\\(?:left|right)\.|\\(?:left|right|[bB]igg?[lr]?)(?![A-Za-z])|\{\}"
    rf"|\\(?:tag\*?|label|hspace\*?|[hv]?phantom|(?:text)?color)\s*{BRACED}"
    r"|\\(?:begin|end)\{(?:aligned|split|gathered|multlined)\}"
    rf"|\^\s*\{{\s*(?:{OF_EPSILON.pattern}|{EPSILON})\s*\}}|\^\\(?:var)?epsilon|\^\(eps\)"
    # A bar marks the steady state or a vector, which is understood. On other letters it would make a new name.
    rf"|\\(?:overline|bar)(?![A-Za-z])(?=(?:[\s{{]|{_FONT}|\\bf)*+(?:[quyasQUASZw]|\\(?:nu|mu|sigma))(?![A-Za-z]))"
    rf"|(?<=[quyaQ])[\u0304\u0305]"
)
RELATIONS = {
    spelling: same.split()[0]
    for same in (
        r"= == \equiv",
        r"-> --> → ⟶ \to \rightarrow \longrightarrow",
        r"<= ≤ ⩽ \le \leq \leqslant \leqq",
        r">= ≥ ⩾ \ge \geq \geqslant \geqq",
        r"< \lt",
        r"> \gt",
        r"~ ∼ \sim \thicksim",
        r"~= ≈ ≃ \approx \simeq \cong \approxeq \thickapprox",
        r"<~ ≲ \lesssim \lessapprox",
        r">~ ≳ \gtrsim \gtrapprox",
        r"≍ \asymp",
        r"≪ \ll",
        r"≫ \gg",
        r"!= ≠ \ne \neq \not=",
        r"∈ \in",
    )
    for spelling in same.split()
}
_RULES = {
    "LIM": rf"{_LIM}(?:\\(?:no)?limits)?\s*_\s*[{{(]{_LIMIT}[}})]|\\underset\s*\{{{_LIMIT}\}}\s*\{{{_LIM}\}}"
    rf"|{_LIM}(?![A-Za-z0-9]|\s*_|\\limits)",
    "DECORATED": DECORATED.pattern,
    "LANGLE": r"\\langle(?![A-Za-z])|\\left\s*<|[⟨〈]",
    "RANGLE": r"\\rangle(?![A-Za-z])|\\right\s*>|[⟩〉]",
    "ONES": rf"{_BOLD}\s*(?:\{{\s*[1e]\s*\}}|1|e(?![A-Za-z]))|\{{\\bf\s*[1e]\}}|[𝟏𝟙]",
    "REL": "|".join(
        re.escape(x) + "(?![A-Za-z])" * x[-1].isalpha() for x in sorted(RELATIONS, key=len, reverse=True) if x != "~"
    ),
    "SKIP": _DECORATION,
    "BEGIN": rf"\\begin(?:\{{array\}}\s*\{{[lcr ]*\}}|{_MATRIX})",
    "END": rf"\\end{_MATRIX}",
    "ROW": r"\\\\\*?(?:\[\s*-?(?:[\d.]+\s*[a-z]{2}|[\d.]*\\(?:jot|[a-z]*skip[a-z]*))\s*\])?",
    "AMP": r"&",
    "NEXT": r"\^\s*\+|\^\s*\{\s*\+\s*\}|⁺",
    "TRANSPOSE": rf"\^\s*(?:{_TURNED}|\{{{_TURNED}\s*\}})|['′ᵀ]",
    "PARALLEL": r"\\parallel(?![A-Za-z])|\\perp(?![A-Za-z])|[⊥⟂]",
    "NORM": r"\\[lr]?Vert(?![A-Za-z])|\\\||\|(?:\\right)?\||\|\\left\||[∥‖]",
    "ABS": r"\\[lr]?vert(?![A-Za-z])|\|",
    "DOTS": DOTS,
    "NUMBER": r"(?:[0-9]+\.[0-9]+|\.[0-9]+|[0-9]+)(?:[eE][+-]?[0-9]+)?",
    "FRAC": r"\\(?:[tdcs]|nice)?frac(?![A-Za-z])",
    "OVER": r"\\over(?![A-Za-z])",
    "SQRT": r"\\sqrt(?![A-Za-z]|\s*\[)|√",
    "SUM": r"\\(?:sum|prod)(?![A-Za-z])|\\(?:max|min)(?=\s*_|\\limits)|sum(?=_)|[∑∏]|(?:Σ|\\Sigma)(?=\s*_\{[^}]*=)",
    "SET": r"\\(?:cup|setminus|backslash)(?![A-Za-z])|[∪∖]",
    "CARET": r"\^|\*\*",
    "STAR": r"[*·×⋅∗∘⊙]|\\(?:cdot|times|circ|odot|bullet)(?![A-Za-z])",
    "SIGN": r"[-+−–]",
    "SLASH": r"[/⁄∕]",
    "UNDER": r"_",
    "COMMA": r",",
    "JOINT": r"\\(?:mid|cap|wedge|land)(?![A-Za-z])|[∩∧]",
    "PERCENT": r"\\%",
    "STOP": r"[.;:]",
    "LPAR": r"\(|\\\{|\\lbrace",
    "RPAR": r"\)|\\\}|\\rbrace",
    "LSQB": r"\[|\\lbrack",
    "RSQB": r"\]|\\rbrack",
    "LBRACE": r"\{",
    "RBRACE": r"\}",
    "RAISED": r"⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+",
    "LOWERED": r"[₀-₉]+(?:,[₀-₉]+)*",
    "VULGAR": r"[¼½¾⅐-⅞]",
    "VARIANCE": rf"\\mathbb\s*\{{V\}}\s*(?:{_FONT}\s*\{{ar\}}|ar\b)",
    "WORD": rf"{_FONT}\s*\{{\s*[A-Za-z][A-Za-z0-9]*\s*\}}|{_FONT}\s+[A-Za-z]",
    "FONT": rf"{_BOLD}|\\math(?:rm|it|sf)(?![A-Za-z])",
    "COMMAND": r"\\[A-Za-z]+|∞",
    "LETTER": r"[Α-Ωα-ωϵµ𝔼ℙ][0-9]*",
    "NAME": r"[A-Za-z][A-Za-z0-9]*",
}
SCANNER = re.compile("|".join(f"(?P<{kind}>{rule})" for kind, rule in _RULES.items()))
