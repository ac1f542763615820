"""A formula without its typography: what only spaces, sizes, colours or boxes it is gone, and fonts are not nested.

What is printed counts, so the braces of a colour or a box group nothing. A command that is not known here stays.
"""

import re
from collections.abc import Iterator

from driftwork.language.outline import RELATION, has_relation
from driftwork.language.spellings import BRACED, RELATIONS

_Item = str | list["_Item"]  # a token, or a group in braces
_MAX_DEPTH = 60
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\s+|.", re.DOTALL)


def _table(**entries: str) -> dict[str, str]:
    return {f"\\{name}": value.strip("_") for value, names in entries.items() for name in names.split()}


# Their arguments: s is a star, o is optional, m is mandatory and d is a length. None is printed as part of the formula.
_DROPPED = _table(
    _="strut hfill hfil relax protect nobreak allowbreak aftergroup adjustlimits unboldmath mathversion centering "
    "noindent tiny scriptsize footnotesize small normalsize large Large LARGE huge upshape itshape slshape scshape "
    "mdseries rmfamily sffamily ttfamily normalfont scriptscriptstyle nonscript middle checkmark footnotemark qed "
    "qedhere qedsymbol QED IEEEQED IEEEQEDhere IEEEQEDhereeqn IEEEQEDoff Halmos / smallskip medskip bigskip",
    d="kern mkern mskip vskip penalty",
    m="mspace stepcounter refstepcounter noalign",
    sm="vspace",
    om="color",
    mm="addtocounter setcounter setlength",
    omm="rule",
)
# These print one more argument, as it is.
_WRAPPERS = _table(
    _="mathop mathrel mathbin mathord mathopen mathclose mathpunct mathinner mathlarger mathsmaller medmath "
    "ensuremath num hl lowercase vcenter",
    o="smash cramped smashoperator mathclap mathllap mathrlap crampedclap mathmbox",
    oo="mathmakebox",
    om="textcolor mathcolor",
)
# The same, of an argument that is text.
_BOXES = _table(
    _="mbox hbox fbox llap rlap clap textsc texttt textsl textmd",
    oo="makebox framebox",
    om="colorbox",
    omm="fcolorbox",
    mo="scalebox",
    moo="raisebox",
    smm="resizebox",
)
_TEXTS = _table(_="text textrm textit textbf textsf textup textnormal emph")
_FONTS = _table(
    mathrm="mathrm mathtt mathup symup symrm",
    mathit="mathit mathnormal symit",
    mathsf="mathsf symsf",
    mathbf="mathbf bold symbf symbfit symbfup mathbfit mathbold",
    mathbb="mathbb Bbb symbb varmathbb mathbbmss mathbbold",
    vec="vec vv overrightarrow",
    **{name: name for name in "boldsymbol bm pmb mathbbm mathds mathcal mathscr operatorname".split()},
)
_SWITCHES = _table(mathrm="rm tt sc", mathit="it sl", mathsf="sf", mathbf="bf bfseries boldmath", mathcal="cal")
_SAME = {
    **_table(frac="mfrac", overline="widebar overbar", cdot="centerdot cdotp", times="ast", rho="varrho"),
    **_table(xrightarrow="xlongrightarrow", epsilon="upepsilon upvarepsilon", left="mleft", right="mright"),
    **{f"\\up{name}": name for name in "alpha gamma theta lambda mu nu rho sigma".split()},
}
_SAME = {old: f"\\{new}" for old, new in _SAME.items()} | {
    **dict.fromkeys((r"\>", r"\medspace", r"\thickspace", r"\enskip"), r"\,"),
    **dict.fromkeys((r"\negthinspace", r"\negmedspace", r"\negthickspace"), r"\!"),
    **dict.fromkeys((r"\div", r"\slash"), "/"),
    r"\lparen": "(",
    r"\rparen": ")",
    r"\llbracket": "[",
    r"\rrbracket": "]",
    r"\sb": "_",
    r"\sp": "^",
    r"\cr": r"\\",
    r"\atop": ",",
    r"\colon": ":",
    r"\eqqcolon": "=:",
    r"\coloneq": ":=",
    r"\vcentcolon": ":",
}
_VERBATIM = re.compile(r"\\(?:label|tag|[a-zC]*ref|cite[a-z]*|begin|end|hspace|(?:short)?intertext)")
_ARGUMENTS = {
    **dict.fromkeys(_table(_="frac tfrac dfrac cfrac sfrac nicefrac binom"), 2),
    **dict.fromkeys(_table(_="sqrt overline bar underline underbrace overbrace substack hat tilde xrightarrow"), 1),
}
_STACKED = {r"\overset": "^", r"\stackrel": "^", r"\underset": "_"}
_LENGTH = re.compile(r"\s*(-?)\s*([\d.]*)\s*(?:(pt|em|ex|mu|mm|cm|in)|\\[a-z]+)?(?:\s*(?:plus|minus)\s*[\d.]+\s*\w+)*")
_STYLE = r"(?:\s|\\(?:display|text|script)style(?![A-Za-z])|\\[,;:! ])"
_SCRIPTS = rf"(?:\s*(?:\\(?:no)?limits|[_^]\s*(?:{BRACED}|\\[A-Za-z]+|\w)))*+\s*"
_OPERATOR = rf"{_STYLE}*+\\(?:sum|prod|lim(?:sup|inf)?|max|min)(?![A-Za-z]){_SCRIPTS}"
_FONT = re.compile(rf"\\(?:{'|'.join(sorted(set(_FONTS.values())))}|text[a-z]*)\s*\{{(\s*[A-Za-z0-9]*\s*)\}}")
_IS_OPEN = re.compile(rf"{_STYLE}*+(?:[-+,.]|\\cdot|\\circ|\\times)|.*[-+]\s*\Z", re.DOTALL)
_IS_NORM = re.compile(r"\s*(?:\\left|\\[bB]igg?l?)?\s*\\(?:\||l?Vert|langle).*\\(?:\||r?Vert|rangle)\s*", re.DOTALL)


def plain(text: str) -> str:
    """Text that is no LaTeX, or whose braces do not match, stays as it is."""
    groups: list[list[_Item]] = [[]]
    for token in _TOKEN.findall(text) if "\\" in text else ():
        if token == "{":
            groups[-1].append(group := list[_Item]())
            groups.append(group)
        elif token == "}":
            groups.pop()
        else:
            groups[-1].append(token)
        if not 0 < len(groups) <= _MAX_DEPTH:
            return text
    try:
        return _Group(groups[0]).math() if len(groups) == 1 and groups[0] else text
    except RecursionError:  # a long run of commands, each the argument of the one before
        return text


def _spelled(items: list[_Item]) -> str:
    return "".join(item if isinstance(item, str) else f"{{{_spelled(item)}}}" for item in items)


def _joined(pieces: Iterator[str]) -> str:
    """With a space wherever a command's name would run into a letter."""
    kept = [""]
    for piece in filter(None, pieces):
        is_glued = piece[0].isalpha() and kept[-1][-1:].isalpha() and re.search(r"\\[A-Za-z]+\Z", kept[-1][-30:])
        kept.append(" " + piece if is_glued else piece)
    return "".join(kept)


def _font(name: str, inside: str) -> str:
    """A font marks a word, a letter or a 1. Around anything else it is typography."""
    word = re.sub(r"\s|\\!", "", _FONT.sub(r"\1", inside))
    if word in ("IE", "IP") and r"\!" in inside:
        return rf"\mathbb{{{word[1]}}}"
    if re.fullmatch(r"[A-Za-z][A-Za-z0-9]*|1", word):
        return inside if word == "1" and word != inside.strip() else rf"\{name}{{{word}}}"
    is_words = name in ("mathrm", "operatorname") and re.search(r"(?<![\\A-Za-z])[A-Za-z]{2}", inside)
    is_letter = name not in ("mathrm", "operatorname") and re.fullmatch(r"\s*\\[A-Za-z]+\s*", inside)
    return rf"\{name}{{{inside}}}" if is_words or (is_letter and not _IS_OPEN.match(inside)) else inside


class _Group:
    def __init__(self, items: list[_Item]) -> None:
        self._items, self._at = items, 0

    def _next(self) -> _Item:
        """The one that comes next, spaces apart."""
        while isinstance(item := self._peek(), str) and item.isspace():
            self._at += 1
        return item

    def _peek(self) -> _Item:
        return self._items[self._at] if self._at < len(self._items) else ""

    def _argument(self) -> list[_Item]:
        item, self._at = self._next(), self._at + 1
        if isinstance(item, str) and (item in _FONTS or item in _TEXTS):
            return [item, self._argument()]
        return item if isinstance(item, list) else [item]

    def _inner(self) -> str:
        return _Group(self._argument()).math()

    def _until(self, ending: str) -> list[_Item]:
        start = self._at
        while self._peek() not in (ending, ""):
            self._at += 1
        self._at += 1
        return self._items[start : self._at - 1]

    def _length(self) -> re.Match[str]:
        ahead = self._items[self._at : self._at + 40]
        ahead = ahead[: next((k for k, item in enumerate(ahead) if isinstance(item, list)), None)]
        length = _LENGTH.match(_spelled(ahead))
        assert length
        self._at += len(_TOKEN.findall(length[0]))
        return length

    def _skip(self, arguments: str) -> None:
        for letter in arguments:
            if letter == "m":
                self._argument()
            elif letter == "d":
                self._length()
            elif self._next() == {"s": "*", "o": "["}[letter]:
                self._until("*" if letter == "s" else "]")

    def math(self) -> str:
        return _joined(iter(lambda: self._piece(), None))

    def _piece(self) -> str | None:
        item, self._at = self._peek(), self._at + 1
        if isinstance(item, list):
            return self._braces(item)
        item = _SAME.get(item, item)
        if item in ("_", "^"):
            return "" if (script := self._script()) == "{}" else item + script
        if item in RELATIONS or item in (r"\sum", r"\lim"):
            return self._scripted(item)
        return self._command(item) if item.startswith("\\") else item or None

    def _braces(self, items: list[_Item]) -> str:
        inside = _Group(items).math()
        is_whole = next((x for x in items if not (isinstance(x, str) and x.isspace())), "") in (*_SWITCHES, *_DROPPED)
        if re.search(r"\\(?:over|choose)(?![A-Za-z])", re.sub(BRACED, "", inside)):
            return f"{{{inside}}}"
        if inside.strip() in RELATIONS:
            return self._scripted(inside.strip())
        is_open = _IS_OPEN.match(inside) or has_relation(inside) or r"\\" in items
        is_bare = is_whole or is_open or re.fullmatch(_OPERATOR, inside) or _IS_NORM.fullmatch(inside)
        return self._unwrapped(inside) if is_bare else f"{{{inside}}}"

    def _unwrapped(self, inside: str) -> str:
        """A script that follows is printed on the last of it, unless that has such a script already."""
        script = self._peek()
        if inside.strip() in RELATIONS:
            return self._scripted(inside.strip())
        if script in ("_", "^") and (last := re.search(rf"(?=[_^]){_SCRIPTS}\Z", inside[-200:])):
            return f"{{{inside}}}" if str(script) in re.sub(BRACED, "", last[0]) else inside
        return inside

    def _script(self) -> str:
        """Thin spaces and doubled braces mean nothing in one."""
        item = self._next()
        if isinstance(item, str) and item not in (*_FONTS, *_TEXTS):
            return ""
        items = self._argument()
        while len(items) == 1 and isinstance(items[0], list):
            items = items[0]
        inside = _Group(items[1:] if items[:1] == ["_"] else items).math()
        return (
            "{"
            + _joined(" " if re.fullmatch(r"\\[,;:!]|\\scriptstyle", x) else x for x in _TOKEN.findall(inside))
            + "}"
        )

    def _scripted(self, sign: str) -> str:
        """A relation with scripts, as one under a mark."""
        start, marks = self._at, []
        while sign in RELATIONS and (item := self._next()) in ("_", "^", r"\limits", r"\nolimits"):
            self._at += 1
            marks += [self._inner()] if item in ("_", "^") else []
        self._at = self._at if marks else start
        return rf"\overset{{{' '.join(marks)}}}{{{sign}}}" if marks else sign

    def _command(self, name: str) -> str:
        if name in (r"\kern", r"\mkern", r"\hskip"):
            sign, size, unit = self._length().groups()
            return r"\!" if sign else r"\quad " if unit in ("em", "cm", "in") and size[:1] not in "0." else r"\,"
        if name in _DROPPED:
            self._skip(_DROPPED[name])
            return ""
        if name in _WRAPPERS:
            self._skip(_WRAPPERS[name])
            return self._braces([r"\relax", *self._argument()])
        if name in _BOXES or name in _TEXTS:
            self._skip(_BOXES.get(name, ""))
            return self._text(name if name in _TEXTS else r"\text", self._argument())
        if name in _FONTS:
            self._skip("s")
            return self._unwrapped(_font(_FONTS[name], self._inner()))
        if name in _SWITCHES:
            return _font(_SWITCHES[name], _Group(self._until("")).math())
        if _VERBATIM.fullmatch(name):
            start = self._at
            self._skip("som")
            return name + _spelled(self._items[start : self._at])
        if name in _ARGUMENTS:
            return name + "".join(self._kept() for _ in range(_ARGUMENTS[name]))
        return self._stacked(name)

    def _kept(self) -> str:
        """An argument, in braces unless it is one token."""
        if (item := self._next()) == "[":
            return f"{_Group(self._until(']')).math()}]{self._kept()}"
        inside = self._inner()
        return (
            f"{{{inside}}}"
            if isinstance(item, list) or len(_TOKEN.findall(inside)) > 1
            else " " * inside.isalpha() + inside
        )

    def _stacked(self, name: str) -> str:
        if name in (r"\eqno", r"\leqno"):
            return rf"\tag{{{_spelled(self._until('')).strip('{} ')}}}"
        if name == r"\boxed":
            return inside if has_relation(inside := self._inner()) else f"{{{inside}}}"
        if name == r"\splitfrac":
            return self._inner() + self._inner()
        if name not in (*_STACKED, r"\buildrel", r"\xlongequal"):
            return name
        mark = _Group(self._until(r"\over")).math() if name == r"\buildrel" else self._inner()
        base = "=" if name == r"\xlongequal" else self._inner()
        if re.fullmatch(rf"\s*\\(?:under|over)brace{BRACED}\s*|{_OPERATOR}|\\[a-z]+\{{(?:[EP]|lim)\}}", base):
            return f"{base}{_STACKED.get(name, '^')}{{{mark}}}"
        if twice := re.fullmatch(rf"\\overset({BRACED})(\{{\s*{RELATION}\s*\}})", base):
            mark, base = f"{mark} {twice[1]}", twice[2][1:-1]
        return rf"\overset{{{mark}}}{{{base}}}"

    def _text(self, name: str, items: list[_Item]) -> str:
        """One formula in a text is that formula, and one word has one font."""
        pieces = list(_Group(items)._words())  # noqa: SLF001
        is_bold = name == r"\textbf" or re.search(r"\\(?:bf|boldmath|textbf)", _spelled(items))
        if (text := "".join(pieces)).count("$") == 2 and (formula := re.fullmatch(r"\s*\$(.*)\$\s*", text, re.DOTALL)):
            inside = plain(formula[1])
            return self._unwrapped(_font("mathbf", inside) if is_bold else inside)
        return (r"\textbf" if is_bold else name) + f"{{{text}}}"

    def _words(self) -> Iterator[str]:
        in_math = False
        while (item := self._peek()) != "":
            self._at += 1
            in_math ^= item == "$"
            if in_math or item == "$":
                yield _spelled([item])
            elif isinstance(item, list):
                yield from _Group(item)._words()  # noqa: SLF001
            elif item in _DROPPED or item in _BOXES or item in _WRAPPERS:
                self._skip({**_DROPPED, **_BOXES, **_WRAPPERS}[item])
                yield from ["$", _spelled(self._argument()), "$"] if item == r"\ensuremath" else ()
            elif _VERBATIM.fullmatch(item):
                yield self._command(item)
            elif item in _SWITCHES:
                self._next()
            elif item not in _TEXTS:
                yield item
