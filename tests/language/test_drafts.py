"""Which formulas a draft holds, and what qualifies them."""

import json
import random
import re
import subprocess
from contextlib import suppress
from itertools import count

import pytest

import driftwork as dw
from driftwork.language import drafts


def squeezed(text):
    return "".join(text.replace("&", "").split())


def read(text, layout="latex"):
    return [
        (squeezed(e.text), [squeezed(x) for x in e.conditions], list(e.unread)) for e in drafts.entries(text, layout)
    ]


@pytest.mark.parametrize(
    ("tail", "conditions", "unread"),
    [
        (r"\quad\text{if }\sigma_1=\sigma_2", [r"\sigma_1=\sigma_2"], []),
        (r", \qquad \mbox{whenever $a=b$ and $c<1$.}", ["a=b", "c<1"], []),
        (r"\text{ provided that } a=b,\ c \le 1.", ["a=b", r"c\le1"], []),
        (r"\quad \text{if} \quad a=b \quad\text{and}\quad c=d", ["a=b", "c=d"], []),
        (" when sigma1 = sigma2 and p=1/2", ["sigma1=sigma2", "p=1/2"], []),
        (" (assuming a=b, c=d)", ["a=b", "c=d"], []),
        (r"\quad (\sigma_1=\sigma_2)", [r"\sigma_1=\sigma_2"], []),
        (r", \quad \sigma_1=\sigma_2", [r"\sigma_1=\sigma_2"], []),
        (r"&& \text{for } p \in (0,1)", [r"p\in(0,1)"], []),
        (r"\quad \forall p>0", ["p>0"], []),
        (r"\tag{if $a=b$}", ["a=b"], []),
        (r"\quad\text{as }\epsilon\to0 \text{ if } a=b", [r"\epsilon\to0", "a=b"], []),
        (r"\quad\text{(by Theorem 1)}", [], []),
        (r"&&\text{by (3) and (4)}", [], []),
        (r"\quad\text{as $\epsilon\downarrow0$}.", [r"\epsilon\downarrow0"], []),
        (r"\quad\text{in the symmetric case}", [], ["in the symmetric case"]),
        (r"\quad\text{(symmetric case)}", [], ["symmetric case"]),
        (r"\quad\text{heuristically}", [], ["heuristically"]),
        (" for small loads", [], ["for small loads"]),
        (" approximately", [], ["approximately"]),
        (" if a=1 or a=2", [], ["if a=1 or a=2"]),
        (" unless a=1", [], ["unless a=1"]),
        (" only if a=1", [], ["only if a=1"]),
        (" if and only if a=1", [], ["if and only if a=1"]),
        (" for some a>1", [], ["for some a>1"]),
        (" by assuming symmetry", [], ["by assuming symmetry"]),
    ],
)
def test_remarks(tail, conditions, unread):
    expected = [("E[q_1]=x", conditions, unread)]
    assert read(rf"\[ E[q_1] = x{tail} \]") == expected
    assert read(f"E[q_1] = x{tail}", "lines") == expected


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (r"\text{If } a=b \text{, then } E[q]=1", [("E[q]=1", ["a=b"], [])]),
        (r"\text{if } a=b,\ c=d, E[q]=1", [("E[q]=1", ["a=b", "c=d"], [])]),
        (r"\text{hence } E[q]=1 \text{ and } E[u]=2", [("E[q]=1", [], []), ("E[u]=2", [], [])]),
        (r"E[q]=1 \text{ if } a=b, \quad E[q]=2 \text{ if } a<b", [("E[q]=1", ["a=b"], []), ("E[q]=2", ["a<b"], [])]),
        (r"E[q] &= x && \text{by (3)} \\ &= y && \text{if } a=b", [("E[q]=x=y", ["a=b"], [])]),
        (r"E[q] &= x \\ &\text{where } a=b", [("E[q]=x", ["a=b"], [])]),
        (r"E[q] &= x \text{ if } \\ & a=b", [("E[q]=x", ["a=b"], [])]),
        (r"E[q]=\text{Cov}(a_1,a_2)+x_{\text{in}}", [(r"E[q]=\text{Cov}(a_1,a_2)+x_{\text{in}}", [], [])]),
        (r"E[q_i]=1 \text{ for } i=1,\dots,4 \text{ if } a=b", [(r"E[q_i]=1\quadi=1,\dots,4", ["a=b"], [])]),
        (
            r"E[q]=\begin{cases} 1, & \text{if } a=b, \\ 2 & a<b \\ 3 & \text{otherwise}. \end{cases}",
            [("E[q]=1", ["a=b"], []), ("E[q]=2", ["a<b"], []), ("E[q]=3", [], ["otherwise"])],
        ),
    ],
)
def test_rows_and_their_conditions(body, expected):
    assert read(rf"\begin{{align}} {body} \end{{align}}") == expected


@pytest.mark.parametrize(
    ("text", "context", "unread"),
    [
        (r"So $c=d$. If $a=b$, then \[x=1\] and $e=f$.", ("a=b",), ()),
        (r"We get \[x=1\] when $p=1/2$ and \(a<1\). If $c=d$, stop.", ("p=1/2", "a<1"), ()),
        (r"Suppose that $a=b$. Then, as $\epsilon\to0$, \[x=1.\] When $c=d$, stop.", (r"\epsilon\to0", "a=b"), ()),
        ("Suppose that $a=b$.\n\nNow \\[x=1\\]", (), ()),
        (r"\[x=1\] unless $a=b$.", (), ("unless $a=b",)),
    ],
)
def test_the_sentence_around_a_display(text, context, unread):
    (entry,) = drafts.entries(text, "latex")
    assert (entry.context, tuple(x.rstrip("$") for x in entry.unread), entry.latex) == (context, unread, True)


def test_a_condition_on_the_next_line():
    assert read("E[q1] = 1\nif a = b\nE[q2] = 2", "lines") == [("E[q1]=1", ["a=b"], []), ("E[q2]=2", [], [])]


@pytest.mark.parametrize(
    ("text", "verdict"),
    [
        (r"\[ E[u_1] = 0 \quad\text{as } \epsilon\to0 \]", "proved"),
        (r"As $\epsilon\to0$, \[ E[u_1] = 0. \]", "proved"),
        (r"\[ E[u_1] = 1 \quad\text{as } \epsilon\to0 \]", "refuted"),
        (r"\[ E[u_1] = 0 \]", "refuted"),
    ],
)
def test_a_limit_in_words(write, text, verdict):
    assert dw.check("switch-2x2-bernoulli", file=write(text, "draft.tex")).verdict == verdict


FILES = {
    "macros.tex": r"\newcommand{\be}{\begin{equation}}\newcommand{\ee}{\end{equation}}\newcommand{\ignore}[1]{}",
    "local.sty": r"\ProvidesPackage{local}\def\my@eq#1{\[#1\]}\newcommand\eq{\@ifstar\@gobble\my@eq}",
    "parts/one.tex": "\\[x=9001\\]\\endinput \\[x=9002\\]\n\\[x=9003\\]",
}
PREAMBLE = r"""\documentclass{article}\usepackage{mathtools,verbatim,ifthen,etoolbox,local}\input{macros}
\newif\iflong \newif\ifshort \longtrue \def\blind{1} \newtoggle{full} \newtheorem{result}{Result}
\newcommand\pick[2][a]{\ifx a#1#2\fi} \let\drop\ignore \def\upto#1\stop{} \def\both#1,#2.{\[x=#2#1\]}
\newenvironment{shown}[1][x]{\begin{equation}#1=}{\end{equation}} \newenvironment{hidden}{\comment}{\endcomment}
\NewDocumentEnvironment{gone}{+b}{}{} \NewDocumentEnvironment{kept}{+b}{#1}{} \newenvironment{al}{\align}{\endalign}
\NewDocumentCommand\maybe{s o m}{\IfBooleanF{#1}{\IfNoValueTF{#2}{#3}{}}} \newcommand\rev[1]{#1}
\DeclarePairedDelimiter\of{.}{.} \expandafter\def\csname my eq\endcsname#1{$$#1$$}
\begin{document}
"""
# @ stands for a new number, and ? for a smaller draft.
DISPLAYS = r"""\[x=@\] | $$x=@$$ | \be x=@ \ee | \eq{x=@} | \eq*{x=@} | \begin{shown}@\end{shown} | $a$$b$
| \begin{xalignat}{2}x&=@&y&=@\end{xalignat} | \begin{xxalignat}{1}x&=@\end{xxalignat} | \begin{al}x&=@\end{al}
| \begin{flalign*}x&=@\\y&=@\end{flalign*} | \begin {gather}x=@\end {gather} | \begin{multline}x\\=@\end{multline}
| \begin{eqnarray}x&=&@\end{eqnarray} | \[\begin{alignedat}{1}x&=@\end{alignedat}\] | \[x=\mathchoice{@}{@}{@}{@}\]
| \csname my eq\endcsname{x=@} | \def\v{@}{\def\v{@}}\[x=\v\] | \def\v{@}{\gdef\v{@}}\[x=\v\] | \both 0,@.
| \def\v{@}\let\w\v\def\v{@}\[x=\w\] | \def\v{@}\edef\w{\v}\def\v{@}\[x=\w\] | \def\v{@}\providecommand\v{@}\[x=\v\]
| \def\v{@}\[\def\v{@}x=\v\]\[x=\v\]
| \[x=\ifmmode @\else @\fi\] | \upto \[x=@\] \stop | {\renewcommand\ignore[1]{\[x=@\]}\ignore{}}"""
WRAPPERS = r"""\ignore{?} | \drop{?} | \rev{?} | \pick{?} | \pick[b]{?} | \maybe{?} | \maybe*{?} | \maybe[1]{?} | {?}
| \iffalse ?\else ?\fi | \iflong ?\else ?\fi | \ifshort ?\fi | \unless\ifshort ?\fi | {\shorttrue ?} | \if0 ?\fi
| \if1\blind ?\else ?\fi | \ifnum\blind>1 ?\else ?\fi | \iftoggle{full}{?}{?} | \ifthenelse{\boolean{long}}{?}{?}
| \begin{result}?\end{result} | \begin{gone}?\end{gone} | \begin{kept}?\end{kept} | \ifdefined\rev ?\else ?\fi"""
ONCE = r"""\input{parts/one} \input parts/one.tex \include{parts/one} \verb|\[x=@\]| 5\% \[x=@\] % \[x=@\]
\begin{comment}
\[x=@\]
\end{comment}
\begin{hidden}
\[x=@\] }
\end{hidden}
\begin{verbatim}
\iffalse \[x=@\] %\end{verbatim}
\[x=@\] \end{document} \[x=@\]"""


def draft(folder, text, files=FILES):
    for name, content in {**files, "draft.tex": text}.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(content, encoding="utf-8")
    return folder / "draft.tex"


@pytest.mark.parametrize("seed", range(2))
def test_the_displays_are_those_that_pdflatex_prints(tex, tmp_path, seed):
    draw, numbers = random.Random(seed), count(1000)
    displays, wrappers = ([x.strip() for x in text.split("|")] for text in (DISPLAYS, WRAPPERS))

    def filled(form, depth):
        def inner(_):
            usable = [x for x in wrappers if "gone" not in x and "kept" not in x]
            return filled(draw.choice(usable if depth and draw.random() < 0.6 else displays), depth - 1) + " "

        return re.sub(r"\?", inner, form)

    body = "\n\n".join([*displays, *(filled(form, 2) for form in wrappers * 3), ONCE])
    path = draft(tmp_path, PREAMBLE + r"\showoutput " + re.sub("@", lambda _: str(next(numbers)), body))
    command = ["pdflatex", "-interaction=batchmode", "-halt-on-error", "-no-shell-escape", "-draftmode", path.name]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True)
    log = path.with_suffix(".log").read_text(errors="replace")
    assert done.returncode == 0, log[-1500:]
    expected = re.findall(r"=(\d{4})", "".join(re.findall(r"^\.+\\OT1/cmr/m/n/10 (.)$", log, re.MULTILINE)))
    found = drafts.read_file(path)
    assert [e for e in found if e.problem] == [] and len(expected) > 50
    assert [re.search(r"\d{4}", e.text)[0] for e in found] == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"\DeclarePairedDelimiter\p{(}{)} \[\p*{a}=\p[\big]{b}\]", "(a)=(b)"),
        (r"\DeclarePairedDelimiterXPP\E[1]{E}{[}{]}{}{#1} \[\E*{q}=1\]", "E[q]=1"),
        (r"\NewDocumentCommand\q{e{_^} D(){0}}{#1+#2+#3} \[\q^a_b=\q_c^d(e)\]", "b+a+0=c+d+e"),
        (r"\def\E#1{E\mathchoice{\big[#1\big]}{[#1]}{[#1]}{[#1]}} \[{\E q}=1\]", r"{E\big[q\big]}=1"),
        (r"\begin{tikzpicture}\draw (0,0) node {x = 1};\end{tikzpicture}\[a=1\]", "a=1"),
        (r"\def\a{1+x}\def\b{2} \[\frac\a\b=1\]", r"\frac{1+x}{2}=1"),
        (r"\let\old\epsilon \renewcommand\epsilon{2\old} \[\epsilon=1\]", r"2\epsilon=1"),
        (r"\def\[#1\]{\begin{align}#1\end{align}} \[a&=1\]", "a=1"),
        (r"\newcommand\e{\ensuremath{x}\xspace} \e is \[\e=1\phantom{0}\]", "x=1"),
        (r"\begin{IEEEeqnarray*}[\relax]{r'C'l} a&=&1 \IEEEyesnumber\end{IEEEeqnarray*}", "a=1"),
        (r"\begin{dgroup}\begin{dmath}[label={x}] a=1 \end{dmath}\end{dgroup}", "a=1"),
        (r"\begin{empheq}[box=\fbox]{align} a&=1 \end{empheq}", "a=1"),
        (r"\NewEnviron{big}{\[\BODY\]}\excludecomment{old}\begin{old}\[b\]\end{old}\begin{big}a=1\end{big}", "a=1"),
        ("% driftwork: \\newcommand{\\added}[1]{#1}\n\\added{\\[a=1%\n  2\\]}", "a=12"),
        (r"\hypersetup{colorlinks=true}\parindent=0pt \url{a%b=c} \foo $b=2$ \textbf{\[a=1\]}", "a=1"),
    ],
)
def test_macros_and_environments(text, expected):
    assert [(squeezed(e.text), e.problem) for e in drafts.entries(text, "latex")] == [(expected, "")]


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        (r"\begin{mymath} E[q]=1 \end{mymath}", "may open a display"),
        (r"\beq \epsilon \le 1 \eeq", "may open a display"),
        (r"\eqn{1=2}", "may open a display"),
        (r"\begin{aside}\[1=2\]\end{aside}", "may hide"),
        (r"\replaced[id=me]{new}{\[1=2\]}", "may hide"),
        (r"\ifpdf \[1=2\] \fi", "cannot be decided"),
        (r"\ifpdf \def\x{1} \else \def\x{2} \fi \[\x=2\]", "two definitions"),
        (r"\newif\ifa \ifpdf\atrue\fi \ifa\[1=2\]\fi", "cannot be decided"),
        (r"\ifpdf \def\x{1}\fi \providecommand\x{2} \[\x=2\]", "two definitions"),
        (r"\ifpdf \renewcommand\epsilon{1}\fi \[\epsilon=2\]", "two definitions"),
        (r"\[\frac{\mathchoice{1}{2}{3}{4}}{1}=2\]", "depends on the style"),
        (r"\iftoggle{unset}{\[1=2\]}{}", "may hide"),
        (r"\input{absent}", "not in the draft's folder"),
        (r"\input{../outside}", "not in the draft's folder"),
        (r"\input{link}", "not in the draft's folder"),
        (r"\input{loop}", "include itself"),
        (r"\def\x{\x\x}\x", "refer to itself"),
        (r"\def\x#1{\x{#1#1}}\[\x a\]", "refer to itself"),
        (r"\def\x{\csname\x\endcsname}\x", "refer to itself"),
        (r"\def\x#1\stop{}\x", "never ends"),
        (r"\[1=2", "never closed"),
    ],
)
def test_what_cannot_be_followed_is_listed(tmp_path, text, phrase):
    (tmp_path / "outside.tex").write_text(r"\[3=4\]")
    path = draft(tmp_path / "paper", text + "\n\n\\[a=1\\]", {"loop.tex": r"\input{draft}"})
    (path.parent / "link.tex").symlink_to(tmp_path / "outside.tex")
    unread, after = drafts.read_file(path)
    assert phrase in unread.problem and (after.text, after.problem) == ("a=1", "")


def test_findings_give_file_line_and_label(cli, tmp_path):
    part = "\\begin{align}\n1&=1\\\\\n\\label{b}\n2&=3\\\\ 3&=3\\label{c}\n\\end{align}"
    path = draft(tmp_path, "\\input{macros}\n\\input{parts/a}\n\\be\\label{d}\n4=4\\ee", FILES | {"parts/a.tex": part})
    run = cli("check", "ad-hoc", "--file", path)
    assert run.status == 1 and "Line 4 of parts/a.tex (b): refuted" in run.out
    claims = json.loads(dw.check("ad-hoc", file=path).render("json"))["claims"]
    places = [("parts/a.tex", 2, None), ("parts/a.tex", 4, "b"), ("parts/a.tex", 4, "c"), (None, 4, "d")]
    assert [(c["file"], c["line"], c["label"]) for c in claims] == places


def test_damaged_drafts_give_only_clean_errors(tmp_path):
    draw = random.Random(0)
    pieces = re.findall(r"\\[A-Za-z]+|.", PREAMBLE + DISPLAYS + WRAPPERS + ONCE, re.DOTALL)
    path, read = draft(tmp_path, ""), 0
    for _ in range(300):
        starts = (draw.randrange(len(pieces)) for _ in range(12))
        text = "".join(x for k in starts for x in pieces[k : k + draw.randint(1, 15)])
        with suppress(dw.DriftworkError):
            read += len(drafts.entries(text, draw.choice(["latex", "latex", "lines", "markdown"]), path))
    assert read > 300


def test_a_preamble_in_other_files(tmp_path):
    files = {
        "head.tex": r"\documentclass{own}\def\x{1}",
        "own.cls": r"\newif\if@old\@oldtrue\if@old\newcommand\comment[1]{\@gobble{#1}}\fi"
        r"\def\equation{$$\@tagged}\AtBeginDocument{\@margin=1pt}",
    }
    path = draft(tmp_path, r"\input{head}\begin{document}\comment{\[b=2\]}\begin{equation}a=\x\end{equation}", files)
    assert [(e.text, e.problem) for e in drafts.read_file(path)] == [("a=1", "")]


def test_words_between_rows():
    text = r"\begin{align} a&=1 \intertext{where $p=1$. If $q=2$, then} b&=2 \\ &=3 \\ c&=4\end{align}"
    found = [(squeezed(e.text), e.context) for e in drafts.entries(text, "latex")]
    assert found == [("a=1", ("p=1",)), ("b=2=3", ("q=2",)), ("c=4", ("q=2",))]


def test_a_subfile_gives_only_its_document(tmp_path):
    part = "\\documentclass[draft]{subfiles}\n\\def\\x{3}\\begin{document}\\[a=\\x\\]\\end{document}\\[b=1\\]"
    path = draft(tmp_path, r"\def\x{1}\subfile{part}\[c=1\]", {"part.tex": part})
    assert [(e.text, e.file) for e in drafts.read_file(path)] == [("a=1", "part.tex"), ("c=1", "")]
