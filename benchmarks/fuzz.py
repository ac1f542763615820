"""Seeded fuzzers for every parser that is ours, and the growth of time and memory with a draft's length.

python benchmarks/fuzz.py [inputs of each kind] [first seed]. An input may give a result or a DriftworkError, promptly.
"""

import random
import re
import signal
import sys
import tempfile
import time
import traceback
import warnings
from contextlib import contextmanager, suppress
from pathlib import Path

import driftwork as dw

PROMPT = 10  # seconds of processor time
PAPER = 138_000  # the characters of Hurtado-Lange and Maguluri (2022)
MODELS = ["switch-2x2-bernoulli", "n-system", "n-system", "ad-hoc", "tandem", "downlink-p", "brownian", "switch-nxn"]
NUMBERS = ["0", "1", "2", "3", "-1", "1/2", "0.1", "1e9", "1e-400", "10^{99}", "99999999999999999999", "1/0", ".5"]
NAMES = r"q_1 q2 q_{12} q_i q \bar{q} Q_2 u_1 y1 a_1 \epsilon eps \sigma_1 \sigma \Sigma_a H C N n i \nu w \rho \mu_1 v"
NAMES = [*NAMES.split(), r"\mathbf{1}", r"q_{\parallel 1}", "q_1^+", r"\lambda", "I", r"\infty", "H_{1,2}"]
TAME = [r"\epsilon E[q_1]", "E[q_1+q_2]", "E[u_1]", r"\epsilon", r"\sigma_1^2", "(2)", "(1)", r"\frac38"]
FORMS = r"""@+@;@-@;@ @;@*@;@/@;-@;(@);\frac{@}{@};{@\over @};{@}^{@};@^2;@^T;@^{-1};{@}_{@};\sqrt{@};E[@];\epsilon E[@]
E @;\sum_{i=1}^{@} @;\sum_i @;\sum_{i,j} @;\sum_{j\ne i} @
\sum_{i\in[@]} @;\lim_{\epsilon\to0} @;\limsup @;Var(@);Cov(@,@)
\langle @,@\rangle;\|@\|;\|@\|_1;|@|;\operatorname{tr}(@);@\circ @;@\cdot @;o(@);O(@);\Theta(@);P(@=@);P\{@>@\}
[[@,@],[@,@]];\begin{pmatrix}@&@\\@&@\end{pmatrix};\boxed{@}
{\color{red}@};\textcolor{red}{@};\mbox{$@$};{\rm @};\mathbf{@};\mathop{@}\limits^{@};\overset{@}{@}
\kern1pt @;\overline{@};\mathbb{E}_{@}[@];a_1(@);\delta_{@};\sum_{i=@:@}@;\sum_{i\in\mathcal{N}}@
\sum_@^@ @;@+\dots+q_{@};P(@|@)"""
FORMS = re.split("[;\n]", FORMS)
RELATIONS = ["=", "=", "=", "<=", r"\ge ", "<", r"\to ", r"\sim ", r"\approx ", ":="]
REMARKS = [r"\quad\text{if }@=@", r"\quad\forall i\in[@]", r",\quad i=1,\dots,n", " where @ > @", r"\tag{@}"]
REMARKS += [r"\qquad(@)", r"\implies @=@", "=:@", r"\eqno @"]
TEX = r"""\def\a{@};\def\a#1{@#1};\def\b#1.#2{#2@};\edef\b{@};\gdef\c{\a\b};\let\a\b;\let\c=;\a;\b;\c;\a{@};\b[@];{@};#1
##
\newcommand{\a}[2][@]{#1@#2};\renewcommand\b{@};\newenvironment{e}{@}{@};\begin{e}@\end{e};\NewEnviron{e}{@\BODY}
\NewDocumentCommand\c{s o m e{^_} d()}{@};\DeclarePairedDelimiter\a{@}{@};\mathchoice{@}{@}{@}{@};\ensuremath{@}
\newif\ifa;\atrue;\ifa @\else @\fi;\iffalse @\fi;\ifx\a\b @\fi;\ifnum 1<@\fi;\ifdefined\a @\fi;\unless;\fi;\else
\ifthenelse{@}{@}{@};\expandafter@;\csname @\endcsname;\makeatletter;\begingroup @\endgroup;\global
\verb|@|;\endinput;\input{part};\input{@};\include{draft};\usepackage{own};\documentclass{@};\begin{document};\end{document}
\AtBeginDocument{@};\[@\];$$@$$;$@$;\begin{align}@\\@\end{align};\begin{verbatim}@\end{verbatim};\label{@};\intertext{@};\frac@"""
TEX = re.split("[;\n]", TEX)
DISPLAYS = r"""\[@\];$$@$$;\begin{equation}\label{x}@\end{equation};\begin{align*}@\\&@\intertext{if $@$}@\end{align*}
Let $@$. Then \[@,\qquad @\];\begin{proof}\[@\]\end{proof};\[v=\begin{cases}@&@\\@&@\end{cases}\];% driftwork: @
% driftwork: skip;<!-- driftwork: skip -->;% driftwork: model n-system;% driftwork: model ad-hoc sigma1=@;@;# Proof"""
DISPLAYS = re.split("[;\n]", DISPLAYS)
UNITS = r""" ;q_1;q_;q^;1;1,;a;\,;\quad;&;(;{};$a$;if ;for all ;. ;=;\\;|;E[;\text{a};^2;-;\bar;i,;\forall ;';#;P(;$$"""
UNITS = [*UNITS.split(";"), "\n"]
PLACES = [r"\[E[q_1]=@1\]", r"\[@=1\]", r"\[E[q_1]=1\quad\text{if }@\]", r"Let $@$ \[E[q_1]=1\] where @"]
VALUES = [*NUMBERS, *"[] [[]] {} true nan inf 1979-05-27 [1,[2]] [0,0] [[0]] 600 {a=1}".split()]
VALUES += [f'"{x}"' for x in ("", "x", "N", "1-x", "sqrt(2)", "x^99", "1/(x-x)", "q1", "part.csv", "poisson", "-x")]
GRAPHS = [
    "1 2\n2 3\n# a path\n3 4\n",
    'source,target,weight\n"a b",c,1\nc,d,2.5\n',
    "0 1 0\n1 0 1\n0 1 0\n",
    "c a path\np edge 3 2\ne 1 2\ne 2 3\n",
    'graph G { a [label="x"]; a -- b -- c; {a b} -- d }',
    'graph [ node [ id 0 label "a" ] node [ id 1 label "b" ] edge [ source 0 target 1 ] ]',
    '<graphml xmlns="http://graphml.graphdrawing.org/xmlns"><key id="d" for="node" attr.name="name"/>'
    '<graph edgedefault="undirected"><node id="n0"><data key="d">a</data></node><node id="n1"><data key="d">b</data>'
    '</node><edge source="n0" target="n1"/></graph></graphml>',
]


def filled(form, make):
    return re.sub("@", lambda _: make(), form)


def mutated(draw, text, extra=(), most=3):
    """With a few pieces dropped, repeated, swapped or replaced."""
    pieces = re.findall(r"\\?\w+|.", text, re.DOTALL) or [""]
    for _ in range(draw.randint(0, most)):
        k, other = draw.randrange(len(pieces)), draw.choice(pieces)
        stray = draw.choice([*"{}[]()\\$%&#^_,;\"'\n\t\0é²٣∞\u202e", *extra])
        pieces[k] = draw.choice(["", other, stray, pieces[k] + stray, pieces[k][:50] * draw.choice([2, 50, 2000])])
    return "".join(pieces)


def term(draw, depth, wild=1.0):
    """The less wild, the likelier it is to be read and so to reach a verdict."""
    tame = draw.random() > wild
    if depth <= 0 or draw.random() < 0.2:
        return draw.choice(TAME if tame else draw.choice([NUMBERS, NAMES, NAMES])) + " "
    return filled(draw.choice(FORMS[:8] if tame else FORMS), lambda: term(draw, depth - 1, wild))


def formula(draw):
    wild = draw.choice([0.1, 0.3, 1])
    text = draw.choice(RELATIONS).join(term(draw, draw.randint(0, 3), wild) for _ in range(draw.choice([2, 2, 2, 3])))
    text += filled(draw.choice(REMARKS), lambda: term(draw, 0)) if draw.random() < 0.2 else ""
    return mutated(draw, text, NAMES) if draw.random() < 0.3 else text


def tex(draw, depth=3):
    if depth <= 0 or draw.random() < 0.2:
        return draw.choice(["", "1=1", "x ", "\n\n", r"\a", r"\b "])
    return "".join(filled(draw.choice(TEX), lambda: tex(draw, depth - 1)) for _ in range(draw.randint(1, depth + 1)))


def saved(folder, name, text):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def formulas(draw, folder):
    text = saved(folder, "input", formula(draw)).read_text(encoding="utf-8")
    return dw.check(draw.choice(MODELS), text)


def macros(draw, folder):
    for name in ("part.tex", "own.sty"):
        saved(folder, name, mutated(draw, tex(draw)))
    return dw.check("n-system", file=saved(folder, "draft.tex", mutated(draw, tex(draw, 4) + r"\[1=1\]")))


def drafts(draw, folder):
    parts = (filled(draw.choice(DISPLAYS), lambda: formula(draw)) for _ in range(draw.randint(1, 5)))
    name = "draft" + draw.choice([".tex", ".tex", ".md", ".txt"])
    return dw.check("n-system", file=saved(folder, name, mutated(draw, "\n".join(parts))))


def repeats(draw, folder):
    """One short piece many times over, which shows up any pattern whose time grows faster than its text."""
    unit, length = draw.choice(UNITS), draw.choice([100, 100, 1_000, 3_000, 50_000])
    text = draw.choice(PLACES).replace("@", unit * (length // len(unit)))
    return dw.check("n-system", file=saved(folder, "draft" + draw.choice([".tex", ".md"]), text))


def models(draw, folder):
    """The examples cover every kind. Values are replaced, lines are borrowed from others, and the text is damaged."""
    texts = list(dw.examples().values())
    lines = draw.choice(texts).splitlines()
    for _ in range(draw.randint(1, 2)):
        k, way = draw.randrange(len(lines)), draw.random()
        if way < 0.2:
            lines.insert(k, draw.choice(draw.choice(texts).splitlines()))
        elif way < 0.4:
            lines[k] = re.sub("=.*", lambda _: f"= {draw.choice(VALUES)}", lines[k])
        elif spans := [m.span() for m in re.finditer(r'"[^"]*"|(?<!\w)[\d.]+|\[[^][]*\]', lines[k])]:
            start, end = draw.choice(spans)
            lines[k] = lines[k][:start] + draw.choice(VALUES) + lines[k][end:]
    saved(folder, "part.csv", mutated(draw, "1,0\n0,1\n", NUMBERS))
    model = dw.load(saved(folder, "model.toml", mutated(draw, "\n".join(lines), most=draw.choice([0, 0, 2]))))
    with dw.limits(queues=30, equations=60):
        return dw.derive(model) if hasattr(model, "derive") else None


def graphs(draw, folder):
    name = "graph" + draw.choice([".txt", ".txt", ".csv", ".dot", ".gml", ".graphml"])
    saved(folder, name, mutated(draw, draw.choice(GRAPHS), NUMBERS))
    dw.load(saved(folder, "model.toml", f'kind = "random-access"\nattempt = "1/9"\ngraph = "{name}"'))


FUZZERS = [formulas, macros, drafts, repeats, models, graphs]


class Slow(BaseException):
    pass


@contextmanager
def deadline(seconds):
    def stop(*_):
        raise Slow

    previous = signal.signal(signal.SIGVTALRM, stop)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)


def attempt(fuzzer, seed, folder):
    """Whether the input was accepted. Its files stay in the folder."""
    with warnings.catch_warnings(action="ignore", category=UserWarning), suppress(dw.DriftworkError):
        if result := fuzzer(random.Random(f"{fuzzer.__name__} {seed}"), folder):
            for style in ("text", "latex", "json"):
                result.render(style, full=seed % 2 == 0)
        return True
    return False


def campaign(fuzzer, seeds):
    accepted, faults, slowest = 0, 0, 0.0
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder:
            start = time.process_time()
            try:
                with deadline(PROMPT):
                    accepted += attempt(fuzzer, seed, Path(folder))
            except (Exception, Slow) as error:
                faults += 1
                frames = [x for x in traceback.extract_tb(error.__traceback__) if "driftwork" in x.filename][-3:]
                inputs = [path.read_text(encoding="utf-8")[:400] for path in Path(folder).iterdir()]
                where = [f"{Path(x.filename).name}:{x.lineno}" for x in frames]
                print(fuzzer.__name__, seed, repr(error)[:150], where, inputs, file=sys.stderr)
            slowest = max(slowest, time.process_time() - start)
    return fuzzer.__name__, len(seeds), accepted, faults, slowest


def long_draft(characters):
    """Prose, macros, and about one display in a thousand characters: true, false, unreadable or no claim."""
    prose = r"The queue $q_i$ is served at rate $\mu_i$, as in \cite{a} and \eqref{b}. % a remark" + "\n"
    displays = [r"@\E{q_1+q_2} = @\frac38", r"\E{q_1} = \frac{1}{@}", r"\int_0^@ f = 1", "q(k+1) = q(k) + @", "v_@ = 1"]
    text, k = r"\newcommand{\E}[1]{\epsilon\mathbb{E}\left[#1\right]}", 0
    while len(text) < characters:
        k += 1
        display = displays[k % 5].replace(r"@\frac38", r"\frac{3 \cdot @}{8}").replace("@", str(k))
        text += f"{prose * 11}\n\\begin{{equation}}\\label{{e{k}}} {display} \\end{{equation}}\n"
    return text


def growth():
    from measure import fresh

    with tempfile.TemporaryDirectory() as folder:
        runs = {}
        for times in (0.05, 1, 10):
            path = saved(Path(folder), "draft.tex", long_draft(PAPER * times))
            setup = "import driftwork as dw; dw.check('switch-2x2-bernoulli', 'eps*E[q1] = 1').render()"
            work = f"dw.check('switch-2x2-bernoulli', file={str(path)!r}).render()"
            runs[times] = fresh(work, setup, 1, clock="process_time")
    return [(k, runs[k][0], runs[k][0] / runs[1][0], runs[k][1] - runs[0.05][1]) for k in (1, 10)]


if __name__ == "__main__":
    from measure import table

    count, first = (*map(int, sys.argv[1:]), *(2000, 0)[len(sys.argv) - 1 :])
    rows = [campaign(fuzzer, range(first, first + count)) for fuzzer in FUZZERS]
    table(["Input", "Tried", "Accepted", "Faults", "Slowest, seconds"], rows)
    table(["Length, in papers", "Seconds", "Against one paper", "MiB above a short draft"], growth())
    sys.exit(any(row[3] for row in rows))
