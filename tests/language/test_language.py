"""Reading what people write."""

import random
from contextlib import suppress

import pytest

import driftwork as dw

NAMED = dw.schedules([[1] * 7], load=1, variance=["E", "S", "N", "I", "lambda", "beta", "gamma"])


def lines(review):
    return [(claim.line, "unreadable" if claim.problem else claim.verdict) for claim in review.claims]


@pytest.mark.parametrize(
    "claim",
    [
        "eps E(q1 + q2 + q3 + q4) == 0.75 (sigma1**2 + sigma2**2 + sigma3**2 + sigma4**2).",
        "ε·E[q₂+q₃] − ⅜(σ₁² + σ₂² + σ₃² + σ₄²) ≤ 0,",
        "eps*E[q_{1,2} + q_{21}] = 3/8*(Var(a1) + Var[a_2] + Cov(a3, a3) + sigma_{a_4}^2)",
        r"\varepsilon\,\mathbb{E}\left[{q}_{2} + \bar q_3\right] &= \tfrac{3}{8}\sum_{i=1}^{4}\sigma_i^2"
        r" \tag{8}\label{x}",
        r"\lim_{\epsilon \to 0^+} \epsilon \mathbb E\big[\overline{q}^{(\epsilon)}_2\big] \geq 0",
        r"$\mathbb{E}[\overline{q}_1^+ \bar u_2] \le \mathbb{E}[\bar{q}_3^{+}\bar u_2]$",
        "E[q1u2] <= E[q3 u2]",
        "0.1 + 0.2 = 0.3",
        "sigma1(sigma2-sigma3) = sigma1*sigma2 - sigma3 sigma1",
        "-2^2 = -4",
        "1/2 sigma1^2 = sigma1^2/2",
    ],
)
def test_spellings(claim):
    assert dw.check("switch-2x2", claim).verdict == "proved"


def test_names_that_other_parsers_reserve():
    assert dw.check(NAMED, r"2 eps E[q1+q2+q3+q4+q5+q6+q7] = E + S + N + I + \lambda + beta + γ").verdict == "proved"
    assert dw.check(NAMED, "E(S - N) + I^2 = E*S - N*E + I*I").verdict == "proved"


@pytest.mark.parametrize(
    ("claim", "phrase"),
    [
        ("eps*E[q1] = sigam1^2", "Did you mean 'sigma1'"),
        ("eps*E[q1] = 1 )", "Did not expect ')'"),
        ("eps*E[q1] = 1 @ 2", "Cannot read '@'"),
        ("eps*E[q1] = 1. + 2", "Did not expect"),
        ("eps*E[q1] = 0,5", "Did not expect ','"),
        ("eps*E[q1] = 1 2", "side by side"),
        (r"eps*E[q1] = \frac{3}{32} \qquad (2)", "wide space"),
        (r"eps*E[q1] = 1\frac12", "mixed number"),
        (r"eps*E[q1] = \sigma_1^23/4", "braces"),
        ("q1^+ = q1", "inside E"),
        ("eps*E[q1] =", "ends too soon"),
        ("eps*E[q1]", "claims nothing"),
        ("eps*E[q7] = 1", "no queue '7'"),
        ("q1*E[q2] = 1", "linear"),
        ("1/E[q1] = 1", "division"),
        ("q1 = 3/16", "eps*E[q1]"),
        ("E[y1] = 0", "u1, u2"),
        ("eps*E[q1] = exp(1)", "not supported"),
        ("eps*E[q1] = 1/(1-1)", "divides by zero"),
        ("eps*E[q1] = 9^999999", "exponent may be 100"),
        ("eps*E[q1] = ((9^99)^99)^99", "limit"),
        ("eps^50*E[q1^50] = 1", "limit"),
        ("eps*E[q1] = " + "(" * 500 + "1" + ")" * 500, "nested 40 deep"),
        ("eps*E[(q1+q2+q3+q4+u1+u2+u3)^90] = 1", "limit"),
        (r"\sum_{i=1}^{9999}\sum_{j=1}^{9999} i j = 1", "steps"),
        ("1 = " + "1+" * 200_000 + "1", "200,000 characters"),
        (r"\newcommand{\x}{\x\x} \x = 1", "refer to itself"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(claim, phrase):
    with pytest.raises(dw.DriftworkError) as caught:
        dw.check("switch-2x2", claim)
    assert phrase in str(caught.value)


def test_the_caret_points_at_the_name():
    with pytest.raises(dw.DriftworkError) as caught:
        dw.check("switch-2x2", "eps*E[q1] = tau + 1")
    *_, excerpt, caret = str(caught.value).split("\n")
    assert excerpt[caret.index("^") :].startswith("tau")


def test_a_file_of_lines(write):
    text = """# a comment
v_1 := eps*E[q1]
v_1 = 3/16   # and another

eps*E[q2 + q3] = 1/8
    + 1/4
v1 = 1/5
what is this?
let w = v_1 + w
w = 1
"""
    found = lines(dw.check("switch-2x2-bernoulli", file=write(text, "claims.txt")))
    assert found == [(3, "proved"), (5, "proved"), (7, "refuted"), (8, "unreadable"), (10, "unreadable")]


def test_a_latex_draft(write):
    text = r"""\documentclass{article}
\newcommand{\E}[1]{\mathbb{E}\left[#1\right]}
\def\eps{\varepsilon}\DeclareMathOperator{\V}{Var}
% driftwork: v_1 := eps*E[q1]
\begin{document} Inline $1 = 2$ is prose, and 5\% too. % \[ 1 = 2 \]
\begin{equation}\label{a}
  \eps \E{q_1} = \frac34 \V(a_1).
\end{equation}
\begin{align}
  v_1 &= \frac{1}{16} \nonumber \\
      &\quad + \frac18 \\
      &= 0.1875, \\[2pt]
  -v_1 &= \frac{3}{16} \\
  v_1 &\le 1 & v_1 &\ge 1
\end{align}
\begin{multline*} v_1 = \frac14 \\ - \frac{1}{16} \end{multline*}
\begin{equation}\begin{split} v_1 &= \left(\frac14 \right. \\ &\left. - \frac1{16}\right) \end{split}\end{equation}
\[ v_1 \ge 0, \qquad v_1 \le 0 \] $$ \int_0^1 f = 1 $$
\begin{verbatim} \[ 1 = 2 \] \end{verbatim}
\begin{equation} v_1 = 1
\end{document}
"""
    assert lines(dw.check("switch-2x2-bernoulli", file=write(text, "draft.tex"))) == [
        *[(7, "proved"), (10, "proved"), (13, "refuted"), (14, "proved"), (14, "refuted"), (16, "proved")],
        *[(17, "proved"), (18, "proved"), (18, "refuted"), (18, "unreadable"), (20, "unreadable")],
    ]


def test_habits_of_real_drafts(write):
    text = r"""\newcommand{\be}{\begin{equation}}\newcommand{\ee}{\end{equation}}\newcommand{\eq}[1]{\be #1 \ee}
\be \epsilon E[q_1] = 99 \ee
\eq{1 = 1}
\begin{gather} \epsilon E[q_1] = 3/16 \\
  \epsilon E[q_1 + q_2] \\ = 3/8 \end{gather}
\begin{align} \epsilon E[q_1] &= \frac14 - \\ &\quad - \frac1{16} \end{align}
\iffalse \[ 1 = 2 \] \fi
\end{document} \[ 1 = 2 \]
"""
    found = lines(dw.check("switch-2x2-bernoulli", file=write(text, "draft.tex")))
    assert found == [(2, "refuted"), (3, "proved"), (4, "proved"), (5, "proved"), (6, "proved")]


def test_a_markdown_draft(write):
    text = "# Notes\n\n$$\n\\epsilon E[q_1] = 3/16\n$$\n\n```\n$$1 = 2$$\n```\n\n```math\n1 = 3\n```\n"
    assert lines(dw.check("switch-2x2-bernoulli", file=write(text, "notes.md"))) == [(4, "proved"), (12, "refuted")]


@pytest.mark.parametrize(
    ("text", "phrase"),
    [("1 = 1\n" * 3000, "limit 'claims'"), ("x" * 6_000_000, "5,000,000 bytes"), ("", "no claim")],
    ids=["many", "large", "empty"],
)
def test_oversized_and_empty_files(cli, write, text, phrase):
    run = cli("check", "ad-hoc", "--file", write(text, "claims.txt"))
    assert run.status == 2 and phrase in run.err


def test_fuzz_gives_only_clean_errors():
    atoms = r"""0 1 2 0.5 1e3 eps q1 q2 u1 y1 a1 sigma1 sigma2^2 E[q1] E[q1*y2] E[u1] H H_{1,2}
        q∥1 i N Var(a1) [[1,0],[0,1]]
        \begin{pmatrix}1&0\\0\end{pmatrix} sqrt(2)""".split()
    forms = r"""(#+#) (#-#) #*# #/# #^# #\,# E[#] \frac{#}{#} \sqrt{#} \sum_{i=1}^{2}# \lim\,# Cov(#,#) {#}_{#} (#)^+
        (#)^2 (#)^{-1} [#,#]""".split()
    noise = [
        *"()[]{}^_&,.=<$%#",
        r"\\",
        r"\frac",
        r"\[",
        r"\]",
        ":=",
        "\n",
        "²",
        "₁",
        "\0",
        r"\begin{align}",
        r"\end{align}",
    ]
    draw, model = random.Random(0), dw.load("ad-hoc")

    def formula(depth):
        if not depth or draw.random() < 0.3:
            return draw.choice(atoms)
        first, *rest = draw.choice(forms).split("#")
        return first + "".join(formula(depth - 1) + piece for piece in rest)

    judged = 0
    for _ in range(500):
        text = formula(draw.randint(0, 3)) + draw.choice(["=", "<=", ">"]) + formula(draw.randint(0, 2))
        if draw.random() < 0.3:
            at = draw.randrange(len(text))
            text = text[:at] + draw.choice(noise) + text[at + draw.randint(0, 2) :]
        print(repr(text))
        with suppress(dw.DriftworkError):
            judged += bool(dw.check(model, text).render(draw.choice(["text", "latex", "json"])))
    assert judged > 20
